"""The two kinds of scheduler: those that step through an episode, and those that work alone."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from lofi_gym import _checks
from lofi_gym.partition import schedules
from lofi_gym.partition.episodes import Observation
from lofi_gym.partition.evaluator import BatchEvaluator
from lofi_gym.partition.objectives import MIN_SINR, Objective
from lofi_gym.partition.settings import DEFAULT_BUDGET
from lofi_gym.phy import lmmse


class Policy(ABC):
    """A scheduler with Stable-Baselines3's `predict`. `make_policy` returns one.

    Attributes:
        name: Its label in tables.
        action: The action mode that it plays, `"swap"` or `"select"`.
        budget: The evaluations of the episode that it needs.
        revert: Whether it expects the environment to undo a step that does worse.
    """

    name: str = ""
    action: str = "select"
    budget: int = DEFAULT_BUDGET
    revert: bool = False
    _own_objective: Objective | None = None
    """Set by a scheduler that pursues one objective, whatever it is asked for."""
    _asked_objective: Objective = MIN_SINR
    _proves = False
    _compiled = True
    """Ours load kernels at their first call, which is made once untimed."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng()

    @property
    def steps(self) -> int:
        """Calls of `step` in one of its episodes."""
        return self.budget - (self.action == "swap")

    @property
    def env_kwargs(self) -> dict[str, Any]:
        """The keywords of an environment that suits it."""
        keywords: dict[str, Any] = {"action": self.action, "budget": self.budget}
        objective = self._own_objective or self._asked_objective
        return keywords | {"revert": self.revert, "objective": objective}

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        self._rng = _checks.generator(seed)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """The action for one observation or a batch, and `state` unchanged.

        `deterministic=False` makes a learned agent sample. Fixed policies ignore it: those that
        are random by design draw from their own seed either way.
        """
        if not isinstance(observation, dict) or "sinr_db" not in observation:
            raise ValueError(
                f"predict takes the environment's Dict observation, got {observation!r}"
            )
        single = np.ndim(observation["sinr_db"]) == 1
        batch = {
            key: np.asarray(value)[None if single else ...] for key, value in observation.items()
        }
        action = self._act(batch, deterministic)
        return (action[0] if single else action), state

    @abstractmethod
    def _act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        """The actions for a batch of observations."""

    def _check(self, antennas: int, users: int, slots: int, objective: Objective) -> None:
        """Raise a ValueError for a problem that this scheduler cannot take."""
        return None


@dataclass(frozen=True)
class Task:
    """N decisions for a `Solver`. `channel` is Ĥ/√noise, `(N, B, U)`."""

    channel: np.ndarray
    evaluator: BatchEvaluator
    objective: Objective
    rng: np.random.Generator
    proven: np.ndarray
    """`(N,)`, all False: a solver sets it where it has proven its schedule best for `objective`."""

    @classmethod
    def of(
        cls,
        estimate: np.ndarray,
        noise: np.ndarray,
        slots: int,
        objective: Objective,
        rng: np.random.Generator,
    ) -> "Task":
        evaluator = BatchEvaluator(lmmse.gram_matrices(estimate, noise), slots)
        channel = estimate * (1 / np.sqrt(noise))[:, None, None]
        return cls(channel, evaluator, objective, rng, np.zeros(len(noise), bool))

    @property
    def shape(self) -> tuple[int, int, int]:
        """N, U and T."""
        return len(self.channel), self.channel.shape[2], self.evaluator.slots


class Solver(Policy):
    """A scheduler that works with a counted evaluator of its own, and then selects once."""

    budget = 1

    @abstractmethod
    def _solve(self, task: Task) -> np.ndarray:
        """The schedules `(N, U)`."""

    def _act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        parts = observation["channel"].astype(np.float64)
        channel, slots = parts[:, 0] + 1j * parts[:, 1], observation["schedule"].shape[2]
        objective = self._own_objective or self._asked_objective
        self._check(channel.shape[1], channel.shape[2], slots, objective)
        task = Task.of(channel, np.ones(len(channel)), slots, objective, self._rng)
        return schedules.to_scores(self._solve(task), slots)
