"""A user's model, as a scheduler of the cell."""

from typing import Any

import numpy as np

from lofi_gym.cell.environment import observations
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.settings import Scenario
from lofi_gym.policies.models import Model
from lofi_gym.views.simulator import Observation


class Predictor(CellPolicy):
    """Any object with Stable-Baselines3's `predict`."""

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, given: Any) -> None:
        super().__init__()
        self.model = Model(given)
        self.take_rules(given, self.model.rules or {})
        self.model.assume({"action": self.action}, given)
        self.notes = tuple(self.model.notes)

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.model.seed(self._rng)

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.model.fit(observations.observation_space(case), observations.compact)
        self.notes = tuple(self.model.notes)

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        return self.model.act(observation, observation["slots_done"][:, 0] == 0, True)
