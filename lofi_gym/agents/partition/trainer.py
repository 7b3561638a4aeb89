"""Training for the partition: the sizes take turns, one round each, on one shared network."""

import math
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from lofi_gym import _checks
from lofi_gym.agents.partition import networks, sampled_ppo, teacher
from lofi_gym.agents.partition.agent import Agent
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.agents.partition.validation import Validation
from lofi_gym.agents.sb3.vec_env import MuMimoSchedulingVecEnv
from lofi_gym.agents.sb3_policy import GraphPolicy
from lofi_gym.agents.training.run_folder import Progress
from lofi_gym.agents.training.soap import Soap
from lofi_gym.agents.training.trainer import Trainer
from lofi_gym.channels.sources import Mixture, Source
from lofi_gym.partition.comparison.settings import BASELINE
from lofi_gym.partition.environment.environments import PartitionSimulator
from lofi_gym.partition.model.objectives import get_objective
from lofi_gym.partition.settings import EnvSettings, Scenario
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import resolve

_VALUE_WEIGHT = 0.1
_DEFAULT_USERS = 16
_LESSON = 192  # episodes in a teacher's round, at 16 users; `learned` reads stored runs by it
_AFTER_A_TEACHER = 0.3  # a factor on the learning rate, so that noisy rewards do not undo it


def _scaled(amount: float, environment: EnvSettings) -> int:
    """A number of episodes, which is smaller above 16 users."""
    return max(round(amount * min(_DEFAULT_USERS / environment.users, 1)), 2)


def _length(environment: EnvSettings) -> int:
    return (environment.budget or 0) - (environment.action == "swap")


def _rival_budget(settings: TrainSettings) -> int:
    return max(settings.budget or 0, 2)


def _lofi(settings: TrainSettings) -> str:
    return f"lofi++:{math.ceil(_rival_budget(settings) / 2)}"


def _guided(settings: TrainSettings) -> str:
    """The rule that has the agent's inputs."""
    family = "guided-sum" if settings.objective == "sum-rate" else "guided+"
    return f"{family if settings.covariance else 'guided'}:{_rival_budget(settings)}"


class PartitionTrainer(Trainer):
    measure = "gap"
    make_network = staticmethod(networks.make_network)  # type: ignore[assignment, unused-ignore]
    make_agent = staticmethod(Agent)  # type: ignore[assignment, unused-ignore]

    def __init__(
        self,
        settings: TrainSettings,
        training: list[Source],
        held_out: list[Source],
        device: torch.device,
    ) -> None:
        super().__init__(settings, training, held_out, device)
        if settings.samples != 1 and (settings.gamma or settings.gae_lambda):
            raise ValueError("gamma and gae_lambda belong to the critic, which needs samples 1")
        if settings.forecasts and (settings.samples != 1 or settings.algo == "imitation"):
            self.optimizer = Soap(self.network.parameters())
        self._turns, self._learning_rate = settings.environments(), settings.learning_rate
        self.rival, self.more_rivals = _lofi(settings), (_guided(settings),)
        objective = get_objective(settings.objective, settings.modulation)
        kind = "Negative of" if settings.reference == "off" else "Gap in"
        self.quantity = f"{kind} {objective.name}"
        if objective.unit:
            self.quantity += f" ({objective.unit})"
        Mixture(held_out).check(self._turns[0].grid)
        self._firsts = [self._turns.index(turn) for turn in self._turns]  # of equal sizes
        self._lessons, self._samplers, self._learners = {}, {}, {}
        for k in dict.fromkeys(self._firsts):
            turn, rollout = self._turns[k], min(settings.rollout, settings.steps)
            if settings.teacher:
                self._lessons[k] = PartitionSimulator(_scaled(_LESSON, turn), self._keywords(turn))
            if settings.samples != 1:
                count = _scaled(rollout / (settings.samples or 1) / _length(turn), turn)
                self._samplers[k] = PartitionSimulator(count, self._keywords(turn))
            elif settings.teacher != 1:
                self._learners[k] = self._learner(turn, rollout)
        trial = PartitionSimulator(2, self._keywords(self._turns[0]) | {"channels": "rayleigh"})
        trial.reset(np.random.default_rng(0))
        Agent(self.network, settings).predict(trial.episodes.observation)  # a user's may not fit

    @staticmethod
    def learned(settings: TrainSettings, progress: Progress | None = None) -> str:
        if not settings.teacher:
            return settings.algo.upper()
        only_lessons = settings.teacher == 1
        if progress and not only_lessons:  # count the steps as if every round had been a lesson
            sizes = [_scaled(_LESSON, turn) * _length(turn) for turn in settings.environments()]
            cycles, more = divmod(progress.rounds, len(sizes))
            remaining = 1 - (progress.steps - sizes[more - 1]) / settings.steps  # at the last round
            only_lessons = (
                progress.steps == cycles * sum(sizes) + sum(sizes[:more])
                and 1 - remaining < settings.teacher
            )
        return "imitation" if only_lessons else f"imitation, then {settings.algo.upper()}"

    @staticmethod
    def most_users(settings: TrainSettings) -> int:
        return max(environment.users for environment in settings.environments())

    @staticmethod
    def comparison(settings: TrainSettings) -> dict[str, Any]:
        pairwise = f"pairwise:{min(_rival_budget(settings), 1000)}"
        rivals = ["random", _lofi(settings), BASELINE, pairwise, _guided(settings)]
        scenario = _checks.fields_of(Scenario, settings)
        for name in "channels", "key", "axes", "budget":
            del scenario[name]
        return scenario | {
            # With a range of SNRs, the verdict would be on the SNR for a bit error rate.
            "snr_db": float(np.mean(settings.snr_db)),
            "reference": settings.reference,
            "realizations": 200 if settings.users <= 20 else 20,
            "schedulers": list(dict.fromkeys(rivals)),
        }

    def _keywords(self, environment: EnvSettings) -> dict[str, Any]:
        return _checks.fields_of(EnvSettings, environment) | {"channels": Mixture(self.training)}

    def _learner(self, environment: EnvSettings, rollout: int) -> OnPolicyAlgorithm:
        settings, length = self.settings, _length(environment)
        copies = _scaled(rollout / settings.minibatches / length, environment)
        options: dict[str, Any] = {
            "n_steps": length,
            "learning_rate": lambda _: self._learning_rate,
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
        env = MuMimoSchedulingVecEnv(copies, **self._keywords(environment))
        learner = algorithm(GraphPolicy, env, **options)
        learner.policy.network, learner.policy.optimizer = self.network, self.optimizer
        return learner

    def begin(self, rng: np.random.Generator, logger: Logger) -> None:
        first, self._logger = self._turns[0], logger
        count = round(self.settings.validation * min(_DEFAULT_USERS / first.users, 1) ** 2) or 1
        self._validation = Validation(first, Mixture(self.held_out), count, self.settings.reference)
        for learner in self._learners.values():
            learner.set_logger(logger)
            assert learner.env is not None
            learner.env.seed(int(rng.integers(2**62)))
        simulators = [*self._lessons.values(), *self._samplers.values()]
        self._rngs = dict(zip(simulators, rng.spawn(len(simulators)), strict=True))

    def learn(self, number: int, remaining: float) -> int:
        settings, turn = self.settings, self._firsts[number % len(self._turns)]
        is_lesson = 1 - remaining < settings.teacher
        factor = _AFTER_A_TEACHER if settings.teacher and not is_lesson else 1
        self._learning_rate = settings.learning_rate * remaining * factor
        if not is_lesson and settings.samples == 1:
            return self._learn_with_critic(self._learners[turn], remaining)
        self.optimizer.param_groups[0]["lr"] = self._learning_rate
        self.network.train()
        simulator = (self._lessons if is_lesson else self._samplers)[turn]
        simulator.reset(rng := self._rngs[simulator])
        if is_lesson:
            loss = teacher.teach(simulator.episodes, self.network, self.optimizer, rng)
            self._logger.record("train/teacher_loss", loss)
            return simulator.count * _length(self._turns[turn])
        rollout = sampled_ppo.collect(simulator.episodes, self.network, settings)
        entropy = sampled_ppo.update(rollout, self.network, self.optimizer, settings)
        self._logger.record("train/entropy", entropy)
        return rollout.actions.numel()

    def _learn_with_critic(self, learner: OnPolicyAlgorithm, remaining: float) -> int:
        steps = learner.n_steps * learner.n_envs
        learner.ent_coef = self.settings.entropy * remaining
        learner.learn(steps, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        self._logger.record("rollout/reward", learner.rollout_buffer.rewards.sum(axis=0).mean())
        return steps

    def validate(self, scheduler: Policy | str) -> float:
        self.network.eval()
        return self._validation.gap(resolve(scheduler))


TRAINER = PartitionTrainer
