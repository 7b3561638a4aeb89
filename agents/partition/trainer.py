"""Training for the partition: the sizes take turns, one round each, on one shared network."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from lofi_gym import _checks
from lofi_gym.channels.sources import Mixture, Source
from lofi_gym.partition.comparison.settings import BASELINE
from lofi_gym.partition.environment.environments import PartitionSimulator
from lofi_gym.partition.settings import EnvSettings, Scenario
from lofi_gym.policies.registry import resolve

from ..sb3_policy import GraphPolicy
from ..trainer import Trainer
from ..vec_env import MuMimoSchedulingVecEnv
from . import networks, teacher
from .agent import Agent
from .settings import TrainSettings
from .validation import Validation

_VALUE_WEIGHT = 0.1
_USUAL_USERS = 16
_LESSON = 192  # episodes in a teacher's round, at 16 users
_AFTER_A_TEACHER = 0.3  # a factor on the learning rate, so that noisy rewards do not undo it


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
        self._turns, self._learning_rate = settings.environments(), settings.learning_rate
        self.rival = f"lofi++:{-(-(settings.budget or 0) // 2)}"
        Mixture(held_out).check(self._turns[0].grid)
        sizes = range(len(self._turns))
        self._firsts = [self._turns.index(self._turns[k]) for k in sizes]  # of equal sizes
        self._learners = {k: self._learner(self._turns[k]) for k in dict.fromkeys(self._firsts)}
        self._lessons = {
            k: PartitionSimulator(
                max(self._scaled(_LESSON, self._turns[k]), 2), self._keywords(self._turns[k])
            )
            for k in (self._learners if settings.teacher else ())
        }
        trial = PartitionSimulator(2, self._keywords(self._turns[0]) | {"channels": "rayleigh"})
        trial.reset(np.random.default_rng(0))
        Agent(self.network, settings).predict(trial.episodes.observation)  # a user's may not fit

    @staticmethod
    def most_users(settings: TrainSettings) -> int:
        return max(environment.users for environment in settings.environments())

    @staticmethod
    def comparison(settings: TrainSettings) -> dict[str, Any]:
        budget = max(settings.budget or 0, 2)
        rivals = ["random", f"lofi++:{-(-budget // 2)}", BASELINE, f"pairwise:{min(budget, 1000)}"]
        rivals.append(f"guided{'+' * settings.covariance}:{budget}")
        scenario = _checks.fields_of(Scenario, settings)
        for name in "channels", "key", "axes", "snr_db", "budget":
            del scenario[name]
        return scenario | {
            "reference": settings.reference,
            "realizations": 200 if settings.users <= 20 else 20,
            "schedulers": list(dict.fromkeys(rivals)),
        }

    def _keywords(self, environment: EnvSettings) -> dict[str, Any]:
        return _checks.fields_of(EnvSettings, environment) | {"channels": Mixture(self.training)}

    def _scaled(self, amount: float, environment: EnvSettings) -> int:
        return round(amount * min(_USUAL_USERS / environment.users, 1))

    def _learner(self, environment: EnvSettings) -> OnPolicyAlgorithm:
        settings = self.settings
        length = (environment.budget or 0) - (environment.action == "swap")
        rollout = min(settings.rollout, settings.steps)
        copies = max(self._scaled(rollout / settings.minibatches / length, environment), 2)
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
        count = round(self.settings.validation * min(_USUAL_USERS / first.users, 1) ** 2) or 1
        self._validation = Validation(first, Mixture(self.held_out), count, self.settings.reference)
        for learner in self._learners.values():
            learner.set_logger(logger)
            assert learner.env is not None
            learner.env.seed(int(rng.integers(2**62)))
        self._rngs = dict(zip(self._lessons, rng.spawn(len(self._lessons)), strict=True))

    def learn(self, number: int, remaining: float) -> int:
        settings, turn = self.settings, self._firsts[number % len(self._turns)]
        self._learning_rate = settings.learning_rate * remaining
        if 1 - remaining < settings.teacher:
            self.optimizer.param_groups[0]["lr"] = self._learning_rate
            self.network.train()
            steps, loss = teacher.teach(
                self._lessons[turn], self.network, self.optimizer, self._rngs[turn]
            )
            self._logger.record("train/teacher_loss", loss)
            return steps
        self._learning_rate *= _AFTER_A_TEACHER if settings.teacher else 1
        learner = self._learners[turn]
        steps, learner.ent_coef = learner.n_steps * learner.n_envs, settings.entropy * remaining
        learner.learn(steps, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        self._logger.record("rollout/reward", learner.rollout_buffer.rewards.sum(axis=0).mean())
        return steps

    def validate(self, scheduler: Any) -> float:
        self.network.eval()
        return self._validation.gap(resolve(scheduler))


TRAINER = PartitionTrainer
