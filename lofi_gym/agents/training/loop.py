"""The training loop, for every problem: rounds, checkpoints, logs and the run folder."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import get_device, set_random_seed
from typing_extensions import Unpack

from lofi_gym import _checks, _notes, _plugins, _problems
from lofi_gym._keywords import TrainKeywords, documented
from lofi_gym._progress import progress_bar
from lofi_gym.agents.training import run_folder
from lofi_gym.agents.training.curve import Curve
from lofi_gym.agents.training.settings import of_problem
from lofi_gym.agents.training.trainer import Trainer, torch_threads
from lofi_gym.channels import TEST_SETS, held_test_set, is_named, open_source
from lofi_gym.channels.sources import Source
from lofi_gym.channels.stored import identity

_MAY_BE_USER_CODE = ("objective", "channels", "estimator", "policy", "traffic", "reward")
_log = logging.getLogger("lofi_gym")


@documented(TrainKeywords)
def train(
    out: str | os.PathLike[str],
    *,
    resume: bool = False,
    device: str = "auto",
    threads: int = 1,
    progress: bool | None = None,
    command: str | None = None,
    preset: str | None = None,
    **settings: Unpack[TrainKeywords],
) -> Path:
    """Train an agent into the run folder `out`, which then serves as a scheduler.

    Args:
        out: A new folder, or with `resume` an existing run.
        resume: Go on from the last checkpoint, with the run's own settings and fresh channels.
            Only `steps` may differ. Objects that were passed as settings must be passed again.
        device: `auto` (a GPU where there is one), `cpu`, `cuda`, ...
        threads: torch's CPU threads. The network is too small to gain much from more than one.
        progress: Show a progress bar. By default it is shown in a notebook only.
        command: The command line to record in the run folder.
        preset: A preset of the cell or the network, such as `"deadlines"`. Settings override it.
        **settings: See below. `policy` also takes your own torch module, or what makes one.
    """
    folder = Path(out)
    problem, chosen, sources = (_resumed if resume else _new)(folder, preset, dict(settings))
    kind = of_problem(problem, "trainer").TRAINER
    halves = [source.hold_out(kind.most_users(chosen)) for source in sources]
    training, held_out = (list(half) for half in zip(*halves, strict=True))
    channels = [
        {
            "name": _plugins.plain(name),
            "digest": identity.digest(whole),
            "marks": identity.marks(trained_on),
        }
        for name, whole, trained_on in zip(
            _checks.several(chosen.channels), sources, training, strict=True
        )
    ]
    with torch_threads(_checks.integer("threads", threads, 1, 1024)):
        set_random_seed(chosen.seed % 2**32)
        loop = _Loop(kind(chosen, training, held_out, _device(device)), folder)
        with run_folder.locked(folder, resume):
            if resume:
                run_folder.check_channels(folder, channels)
                loop.restore()
                if loop.progress.steps < chosen.steps:
                    run_folder.note_resume(folder, chosen.steps, command)
            else:
                run_folder.create(folder, problem, chosen, channels, command)
            loop.run(progress)
    return folder


def _new(
    folder: Path, preset: str | None, overrides: dict[str, Any]
) -> tuple[str, Any, list[Source]]:
    problem, preset = _problems.of_preset(preset)
    module = of_problem(problem, "settings")
    if preset and preset not in module.PRESETS:
        raise ValueError(f"the preset {preset} is a test set and is never trained on")
    _checks.only_fields_of(module.SETTINGS, overrides, f"training for the {problem} problem")
    keywords = module.PRESETS.get(preset, {}) | overrides
    defaults = _checks.fields_of(module.SETTINGS) | keywords
    sources = _sources(defaults["channels"], defaults["key"], defaults["axes"])
    fitted = of_problem(problem, "trainer").TRAINER.fitted
    for source in sources:
        smaller, notes = fitted(source, defaults | keywords, overrides)
        keywords |= smaller
        _notes.warn(*notes)
    return problem, module.SETTINGS(**keywords), sources


def _resumed(
    folder: Path, preset: str | None, overrides: dict[str, Any]
) -> tuple[str, Any, list[Source]]:
    run = run_folder.read(folder)
    kind = type(run.settings)
    if preset is not None:
        presets = of_problem(run.problem, "settings").PRESETS
        chosen = presets[_checks.known("preset", preset, presets)]
        overrides = {name: value for name, value in chosen.items() if name == "traffic"} | overrides
    wanted = _checks.build(kind, _checks.fields_of(kind, run.settings) | overrides)
    before, now = run_folder.stored_settings(run.settings), run_folder.stored_settings(wanted)
    for name in before:
        if name != "steps" and before[name] != now[name]:
            raise ValueError(f"{folder} was started with {name} {before[name]}, not {now[name]}")
    for name in _MAY_BE_USER_CODE:
        for code in filter(_plugins.is_users, _checks.several(before.get(name))):
            if name not in overrides:
                raise ValueError(
                    f"{folder} was trained with your own {name} {code}. Run folders never import "
                    f"code, so give {name} again to resume"
                )
    return run.problem, wanted, _sources(wanted.channels, wanted.key, wanted.axes)


def _sources(channels: Any, key: str | None, axes: str | None) -> list[Source]:
    sources = []
    for entry in _checks.several(channels):
        if is_named(entry) and entry.lower() in TEST_SETS:  # before the paper's are downloaded
            raise _refusal(entry, entry.lower())
        is_path = isinstance(entry, str | os.PathLike) and not _plugins.is_reference(str(entry))
        is_stored = isinstance(entry, np.ndarray) or (is_path and not is_named(entry))
        sources.append(open_source(entry, key, axes) if is_stored else open_source(entry))
        if test_set := held_test_set(sources[-1]):
            raise _refusal(entry, test_set)
    return sources


def _refusal(channels: object, test_set: str) -> ValueError:
    return ValueError(
        f"{_plugins.plain(channels)} holds the test set {test_set}, which is never trained on; "
        "use city, city-sub6, dense-urban or dense-urban-network, or your own channels"
    )


def _device(name: str) -> torch.device:
    try:
        return torch.empty(0, device=get_device(name) if name == "auto" else name).device
    except (RuntimeError, AssertionError, NotImplementedError) as error:
        raise ValueError(
            f"device {name!r} is not available: {str(error).splitlines()[0]}"
        ) from None


class _Loop:
    def __init__(self, trainer: Trainer, folder: Path) -> None:
        self.trainer, self.settings, self.folder = trainer, trainer.settings, folder
        self.progress = run_folder.Progress()

    def restore(self) -> None:
        trainer = self.trainer
        self.progress = run_folder.load_last(self.folder, trainer.network, trainer.optimizer)
        if (self.folder / run_folder.BEST).is_file():  # it can be one checkpoint ahead
            self.progress.best_gap = run_folder.load_best(self.folder).gap

    def run(self, shown: bool | None) -> None:
        settings, progress, trainer = self.settings, self.progress, self.trainer
        if progress.steps >= settings.steps and progress.gap is not None:
            _log.info("%s has done its %s steps", self.folder, f"{progress.steps:,}")
            return
        logger = Logger(None, [TensorBoardOutputFormat(str(self.folder / "tensorboard"))])
        # The step count is in the seed, so a resumed run meets fresh channels.
        seeds = np.random.default_rng([settings.seed, progress.steps])
        set_random_seed(int(seeds.integers(2**32)))
        try:
            trainer.begin(seeds, logger)
            rivals = {
                name: trainer.validate(name) for name in (trainer.rival, *trainer.more_rivals)
            }
            curve = Curve(self.folder, trainer.measure, rivals, progress.steps)
            try:
                self._rounds(logger, curve, shown)
            finally:
                taught_steps = getattr(settings, "teacher", 0) % 1 * settings.steps
                curve.draw(
                    trainer.learned(settings), trainer.quantity or trainer.measure, taught_steps
                )
        except KeyboardInterrupt:
            if progress.steps:
                progress.gap = None  # a resumed run validates these weights first
                run_folder.save_last(self.folder, trainer.network, trainer.optimizer, progress)
            raise
        finally:
            logger.close()

    def _rounds(self, logger: Logger, curve: Curve, shown: bool | None) -> None:
        settings, progress, trainer = self.settings, self.progress, self.trainer
        with progress_bar("training", settings.steps, progress.steps, shown) as bar:
            if progress.gap is None:
                self._checkpoint(logger, curve)
            while progress.steps < settings.steps:
                steps = trainer.learn(progress.rounds, 1 - progress.steps / settings.steps)
                progress.steps, progress.rounds = progress.steps + steps, progress.rounds + 1
                logger.dump(progress.steps)
                is_due = progress.steps % settings.checkpoint_steps < steps
                if is_due or progress.steps >= settings.steps:
                    self._checkpoint(logger, curve)
                results = {trainer.measure: progress.gap} | curve.rivals
                said = ", ".join(f"{name} {result:.3g}" for name, result in results.items())
                bar.advance(steps, f"validation {said}")

    def _checkpoint(self, logger: Logger, curve: Curve) -> None:
        trainer, progress = self.trainer, self.progress
        progress.gap = trainer.validate(trainer.make_agent(trainer.network, self.settings))
        if progress.best_gap is None or progress.gap < progress.best_gap:
            progress.best_gap = progress.gap
            run_folder.save_best(self.folder, trainer.network, progress)
        curve.add(progress.steps, progress.gap)
        run_folder.save_last(self.folder, trainer.network, trainer.optimizer, progress)
        logger.record(f"validation/{trainer.measure}", progress.gap)
        for name, result in curve.rivals.items():
            logger.record(f"validation/{trainer.measure}_of_{name.partition(':')[0]}", result)
        logger.dump(progress.steps)
