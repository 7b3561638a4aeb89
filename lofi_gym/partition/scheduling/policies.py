"""The two kinds of scheduler: those that step through an episode, and those that work alone."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import MIN_SINR, Objective, as_keywords, is_built_in
from lofi_gym.partition.scheduling.other_rules import OtherRules
from lofi_gym.partition.search.evaluator import BatchEvaluator
from lofi_gym.phy.gram import from_observed, gram_matrices
from lofi_gym.phy.receivers import LMMSE, Receiver
from lofi_gym.policies.base import Policy
from lofi_gym.views.simulator import Observation


class Case(NamedTuple):
    """What is to be decided, apart from the channels."""

    subcarriers: int
    antennas: int
    users: int
    slots: int
    objective: Objective
    receiver: Receiver


class PartitionPolicy(Policy):
    """A scheduler that takes one step of the environment for each evaluation."""

    problem = "partition"
    marker = "sinr_db"
    start = "random"
    covariance = False
    own_objective: Objective | None = None
    """Set for a scheduler that pursues one objective, whatever it is asked for."""
    uses_objective = True
    """False for a fixed rule, which no objective changes."""
    seeks_proof = False
    asked_objective: Objective = MIN_SINR
    asked_receiver: Receiver = LMMSE
    """What it takes the environment to have when it is played through `predict`."""

    def __init__(self) -> None:
        super().__init__()
        self._other_rules = OtherRules()

    @property
    def objective(self) -> str | None:
        return self.own_objective.name if self.own_objective else None

    @property
    def rules(self) -> dict[str, Any]:
        rules: dict[str, Any] = {
            "action": self.action,
            "budget": self.budget,
            "revert": self.revert,
        }
        if self.start != "random":
            rules["start"] = self.start
        if self.covariance:
            rules["covariance"] = True
        return rules

    @property
    def steps(self) -> int:
        return self.budget - (self.action == "swap")

    @property
    def env_kwargs(self) -> dict[str, Any]:
        keywords = self.rules | as_keywords(self.own_objective or self.asked_objective)
        return keywords | (
            {} if self.asked_receiver == LMMSE else {"receiver": self.asked_receiver.name}
        )

    def observed_case(self, observation: Observation) -> Case:
        shape = observation["channel"].shape
        sizes = shape[1] if len(shape) == 5 else 1, *shape[-2:], observation["schedule"].shape[2]
        return Case(*sizes, self.own_objective or self.asked_objective, self.asked_receiver)  # type: ignore[call-arg, arg-type]

    def _answer(self, observation: Observation, deterministic: bool) -> np.ndarray:
        select, other_rules = partial(self.act, observation, deterministic), self._other_rules
        may_differ = self.action == "select" and "tried" in observation
        if not (may_differ and other_rules.is_under_swap(observation)):
            return select()
        other_rules.warn_once(self.name, "it selects schedules, and can only swap towards them")
        return other_rules.follow(observation, select, selects_once=self.budget == 1)

    def checked_observation(
        self, observation: Observation, objective: Objective | None
    ) -> Observation:
        """Check the environment's rules against this policy's, and fill in a missing input."""
        if self.action == "swap" and not observation["evaluations"].all():
            raise ValueError(
                f"{self.name} needs an environment with {self.rules}; make it with "
                "**policy.env_kwargs"
            )
        if self.revert and objective and is_built_in(objective):
            score = objective.function(10 ** (observation["sinr_db"].astype(float) / 10))
            if not np.allclose(score, observation["best_score"][:, 0], rtol=1e-3, atol=1e-2):
                difference = f"it expects a step that lowers {objective.name} to be undone"
                self._other_rules.warn_once(self.name, difference)
        if self.covariance and "error_correlation" not in observation:
            self._other_rules.warn_once(self.name, "the observation has no error_correlation")
            return with_covariance(observation)
        return observation


def with_covariance(observation: Observation) -> Observation:
    """Where the errors' correlation is missing, the users' stands in. For two users they agree."""
    return {"error_correlation": observation["correlation"]} | observation


@dataclass(frozen=True)
class Task:
    """N decisions for a `Solver`. `channel` is Ĥ/√noise, `(N, F, B, U)`."""

    channel: np.ndarray
    evaluator: BatchEvaluator
    objective: Objective
    rng: np.random.Generator
    proven: np.ndarray
    """`(N,)`, all False: a solver sets it where it has proven its schedule best for `objective`."""

    @classmethod
    def of(
        cls, estimate: np.ndarray, noise: np.ndarray, case: Case, rng: np.random.Generator
    ) -> "Task":
        evaluator = BatchEvaluator(gram_matrices(estimate, noise), case.slots, case.receiver)
        channel = estimate * (1 / np.sqrt(noise))[:, None, None, None]
        return cls(channel, evaluator, case.objective, rng, np.zeros(len(noise), bool))

    @property
    def shape(self) -> tuple[int, int, int]:
        """N, U and T."""
        return len(self.channel), self.channel.shape[3], self.evaluator.slots


class Solver(PartitionPolicy):
    """A scheduler that works with a counted evaluator of its own, and then selects once."""

    budget = 1

    @abstractmethod
    def solve(self, task: Task) -> np.ndarray:
        """The schedules `(N, U)`."""

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        channel, case = from_observed(observation["channel"]), self.observed_case(observation)
        self.prepare(case)
        task = Task.of(channel, np.ones(len(channel)), case, self._rng)
        return schedules.to_scores(self.solve(task), case.slots)
