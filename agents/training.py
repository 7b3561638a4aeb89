"""Training: Stable-Baselines3 learners take turns, one rollout each, on one shared network."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.utils import get_device, set_random_seed

from lofi_gym import _checks, _plugins
from lofi_gym._progress import progress_bar
from lofi_gym.channels import is_test_set, load_channels
from lofi_gym.channels.holdout import hold_out
from lofi_gym.channels.sources import Mixture
from lofi_gym.partition.objectives import get_objective
from lofi_gym.partition.settings import EnvSettings
from lofi_gym.policies.registry import resolve

from . import run_folder
from .agent import Agent, torch_threads
from .networks import make_network
from .sb3_policy import GraphPolicy
from .settings import TrainSettings
from .validation import Validation
from .vec_env import MuMimoSchedulingVecEnv

_VALUE_WEIGHT = 0.1
_USUAL_USERS = 16
_log = logging.getLogger("lofi_gym")


def train(
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    device: str = "auto",
    threads: int = 1,
    progress: bool = False,
    command: str | None = None,
    **settings: Any,
) -> Path:
    """Train an agent into the run folder `out`, which then serves as a scheduler.

    Args:
        out: A new folder, or with `resume` an existing run.
        resume: Go on from the last checkpoint, with the run's own settings and fresh channels.
            Only `steps` may differ. Objects that were passed as settings must be passed again.
        device: `auto` (a GPU where there is one), `cpu`, `cuda`, ...
        threads: torch's CPU threads. The network is too small to gain much from more than one.
        progress: Show a progress bar.
        command: The command line to record in the run folder.
        **settings: The flags of `train.py`, with `_` for `-` and `snr_db` for `--snr`.
    """
    folder = Path(out)
    chosen = _resumed(folder, settings) if resume else _checks.build(TrainSettings, settings)
    with torch_threads(_checks.integer("threads", threads, 1, 1024)):
        trainer = _Trainer(chosen, folder, _device(device))
        if resume:
            trainer.restore()
            if trainer.progress.steps < chosen.steps:
                run_folder.note_resume(folder, chosen.steps, command)
        else:
            run_folder.create(folder, chosen, command)
        trainer.run(progress)
    return folder


def _resumed(folder: Path, given: dict[str, Any]) -> TrainSettings:
    stored = run_folder.read_settings(folder)
    wanted = _checks.build(TrainSettings, _checks.fields_of(TrainSettings, stored) | given)
    before, now = run_folder.stored_settings(stored), run_folder.stored_settings(wanted)
    for name in before:
        if name != "steps" and before[name] != now[name]:
            raise ValueError(f"{folder} was started with {name} {before[name]}, not {now[name]}")
    for name in ("objective", "channels"):
        for part in _checks.several(before[name]):
            if name not in given and (_plugins.is_reference(part) or part.startswith("<")):
                raise ValueError(
                    f"{folder} was trained with your own {name} {part}. Nothing is imported on "
                    f"a run folder's word, so give {name} again"
                )
    return wanted


def _device(name: str) -> torch.device:
    try:
        return torch.empty(0, device=get_device(name) if name == "auto" else name).device
    except (RuntimeError, AssertionError, NotImplementedError) as error:
        raise ValueError(
            f"device {name!r} is not available: {str(error).splitlines()[0]}"
        ) from None


def _split_channels(settings: TrainSettings) -> tuple[Mixture, Mixture]:
    """The sources to train on and to validate on."""
    users = max(environment.users for environment in settings.environments())
    halves = []
    for name in settings.channels:
        if is_test_set(name):
            raise ValueError(f"{name} is a test set and is never trained on; use city, or your own")
        is_file = isinstance(name, str | os.PathLike) and os.path.isfile(name)
        options = (settings.key, settings.axes) if is_file or isinstance(name, np.ndarray) else ()
        halves.append(hold_out(load_channels(name, *options), users))
    training, validation = zip(*halves, strict=True)
    return Mixture(training), Mixture(validation)


class _Trainer:
    """Everything that can be refused is refused here, before a folder is made."""

    def __init__(self, settings: TrainSettings, folder: Path, device: torch.device) -> None:
        self.settings, self.folder, self.device = settings, folder, device
        self.progress = run_folder.Progress()
        get_objective(settings.objective)
        training, self.held_out = _split_channels(settings)
        set_random_seed(settings.seed % 2**32)
        self.network = make_network(settings).to(device)
        self.optimizer = torch.optim.Adam(self.network.parameters(), eps=1e-5)
        environments = settings.environments()
        learners = {
            key: self._learner(replace(key, channels=training))
            for key in dict.fromkeys(environments)
        }
        self.turns = [learners[environment] for environment in environments]

    def restore(self) -> None:
        self.progress = run_folder.load_last(self.folder, self.network, self.optimizer)
        if (self.folder / run_folder.BEST).is_file():  # it can be one checkpoint ahead
            best = run_folder.load_best(self.folder, make_network(self.settings))
            self.progress.best_gap = best.gap

    def _remaining(self) -> float:
        return max(1 - self.progress.steps / self.settings.steps, 0.0)

    def _learner(self, environment: EnvSettings) -> OnPolicyAlgorithm:
        settings = self.settings
        length = environment.budget - (environment.action == "swap")
        rollout = min(settings.rollout, settings.steps) * min(_USUAL_USERS / environment.users, 1)
        copies = max(round(rollout / settings.minibatches / length), 2)
        options: dict[str, Any] = {
            "n_steps": length,
            "learning_rate": lambda _: settings.learning_rate * self._remaining(),
            "gamma": settings.gamma,
            "gae_lambda": settings.gae_lambda,
            "vf_coef": _VALUE_WEIGHT,
            "normalize_advantage": True,
            "device": self.device,
        }
        algorithm: type[OnPolicyAlgorithm] = A2C  # one gradient step for each short rollout
        if settings.algo == "ppo":
            options |= {"batch_size": copies * length, "n_epochs": settings.epochs}
            algorithm, copies = PPO, copies * settings.minibatches
        env = MuMimoSchedulingVecEnv(copies, **_checks.fields_of(EnvSettings, environment))
        learner = algorithm(GraphPolicy, env, **options)
        learner.policy.network, learner.policy.optimizer = self.network, self.optimizer
        return learner

    def run(self, shown: bool) -> None:
        settings, progress = self.settings, self.progress
        if progress.steps >= settings.steps:
            _log.info("%s has done its %s steps", self.folder, f"{progress.steps:,}")
            return
        first = settings.environments()[0]
        count = round(settings.validation * min(_USUAL_USERS / first.users, 1) ** 2) or 1
        validation = Validation(first, self.held_out, count)
        rival = f"lofi++:{-(-first.budget // 2)}"
        rival_gap = validation.gap(resolve(rival))
        logger = Logger(None, [TensorBoardOutputFormat(str(self.folder / "tensorboard"))])

        # The step count is in the seed, so a resumed run meets fresh channels.
        seeds = np.random.default_rng([settings.seed, progress.steps])
        set_random_seed(int(seeds.integers(2**32)))
        for learner in self.turns:
            learner.set_logger(logger)
            assert learner.env is not None
            learner.env.seed(int(seeds.integers(2**62)))

        def checkpoint() -> None:
            self._checkpoint(validation)
            logger.record("validation/gap", progress.gap)
            logger.record("validation/gap_of_lofi++", rival_gap)
            logger.dump(progress.steps)

        try:
            with progress_bar("training", settings.steps, progress.steps, shown) as advance:
                if progress.gap is None:
                    checkpoint()
                while progress.steps < settings.steps:
                    steps = self._round()
                    logger.dump(progress.steps)
                    due = progress.steps % settings.checkpoint_steps < steps
                    if due or progress.steps >= settings.steps:
                        checkpoint()
                    advance(steps, f"validation gap {progress.gap:.2f}, {rival} {rival_gap:.2f}")
        finally:
            logger.close()

    def _round(self) -> int:
        learner = self.turns[self.progress.rounds % len(self.turns)]
        steps = learner.n_steps * learner.n_envs
        learner.ent_coef = self.settings.entropy * self._remaining()
        learner.learn(steps, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        learner.logger.record("rollout/reward", learner.rollout_buffer.rewards.sum(axis=0).mean())
        self.progress.steps += steps
        self.progress.rounds += 1
        return steps

    def _checkpoint(self, validation: Validation) -> None:
        progress = self.progress
        progress.gap = validation.gap(Agent(self.network, self.settings))
        if progress.best_gap is None or progress.gap < progress.best_gap:
            progress.best_gap = progress.gap
            run_folder.save_best(self.folder, self.network, progress)
        run_folder.save_last(self.folder, self.network, self.optimizer, progress)
        _log.debug("step %d: validation gap %.3f", progress.steps, progress.gap)
