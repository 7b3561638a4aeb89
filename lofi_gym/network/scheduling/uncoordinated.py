"""A scheduler of the cell in every sector: full power, and no protection."""

import copy
from typing import Any

import numpy as np

from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.network.scheduling.policies import NetworkPolicy
from lofi_gym.policies.fingerprint import fingerprint
from lofi_gym.views.simulator import Observation

_TAKEN_OVER = "name learned training training_steps trained_on uncounted runs_user_code".split()


class Uncoordinated(NetworkPolicy):
    """Plays the sectors as so many drops of the cell, with the rules that `inner` chooses."""

    def __init__(self, inner: CellPolicy) -> None:
        super().__init__()
        self.inner = copy.copy(inner)
        for name in _TAKEN_OVER:
            setattr(self, name, getattr(inner, name))
        self._follow()
        for name, value in inner.own_rules.items():
            setattr(self, name, value)

    def __copy__(self) -> "Uncoordinated":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), inner=copy.copy(self.inner))
        return twin

    def _follow(self) -> None:
        inner = self.inner
        self.choose_rules(**{name: getattr(inner, name) for name in inner.default_rules})
        self.notes, self.predicts = inner.notes, inner.predicts

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        for name in self.own_rules.keys() & self.inner.default_rules:
            setattr(self.inner, name, getattr(self, name))
        self.inner.prepare(case)
        self._follow()

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.inner.set_random_seed(self._rng)

    def fingerprint(self) -> str | None:
        digest = self.inner.fingerprint()
        return digest and fingerprint(type(self), digest, self.rules)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> Any:
        return self.inner.decide(observation, prediction)

    def act(self, observation: Observation, deterministic: bool) -> Any:
        return self.inner.act(observation, deterministic)

    def same_as(self, case: Scenario) -> str | None:
        return None if self.own_rules else self.inner.same_as(case)
