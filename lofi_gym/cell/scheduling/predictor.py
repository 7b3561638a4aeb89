"""A user's model, as a scheduler of the cell."""

from typing import Any

import numpy as np

from lofi_gym import _checks
from lofi_gym.cell.environment import observations
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.policies.models import Model
from lofi_gym.views.encodings import Compact, Flat
from lofi_gym.views.simulator import Observation


class Predictor(CellPolicy):
    """Any object with Stable-Baselines3's `predict`."""

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, scheduler: Any) -> None:
        super().__init__()
        self.model = Model(scheduler)
        shape = getattr(self.model.action_space, "shape", None) or ()
        has_margins = self.model.is_stock and shape[:-1] == (2,)
        assumed = {"action": "weights+margin"} if has_margins else {}
        self._stated = set(self.take_rules(scheduler, self.model.rules or assumed))
        self.model.notes += self.notes
        self._starting: Any = True

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.model.seed(self._rng)

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.model.assume(_checks.fields_of(Rules, self), {*self._stated, *self.own_rules})
        self.model.compare(case, ("window", "csi_period", "feedback_delay", "overhead"))
        space = observations.observation_space(case, Rules(**self.rules))
        self.model.fit(space, [Flat(space), Compact(space, observations.compact)], truncates=True)
        self.notes, self.one_drop_at_a_time = tuple(self.model.notes), self.model.one_at_a_time

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        if episode_start is not None:
            self._starting = episode_start
        return super().predict(observation, state, episode_start, deterministic)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        """For `predict`. A comparison lets the model play the episodes itself."""
        starting, self._starting = self._starting, False
        if "slots_done" in observation:
            starting = observation["slots_done"][:, 0] == 0
        return self.model.act(observation, starting, True)
