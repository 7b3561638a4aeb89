"""What a scheduler of the cell is."""

from abc import abstractmethod
from dataclasses import asdict
from typing import Any

import numpy as np

from lofi_gym import _notes
from lofi_gym.cell.environment.tagged import Tag, case_of, tagged
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.policies.base import Policy
from lofi_gym.views.simulator import Observation


class CellPolicy(Policy):
    problem = "cell"
    marker = "throughput"
    action = "weights"
    backoff_db: float | None = None
    layer_cap: int | None = None
    fit_mcs = False
    predicts = False
    """Whether `decide` uses its `prediction`."""
    one_drop_at_a_time = False
    """Whether it may keep a memory in itself, and so must see each drop whole and alone."""
    REMARKS: tuple[str, ...] = ()
    """The notes that its answers may call for. Those that they did call for are in `remarks`."""
    tuned_for: str | None = None
    """The preset for which its parameters were tuned or trained."""

    def __init__(self) -> None:
        super().__init__()
        self.link, self._horizon = RateModel.of(Scenario()), Scenario.horizon
        self._case = case_of(Scenario())
        self.mode: str | None = None
        """The action mode of its last answer, if that may differ from `action`."""
        self.remarks: set[str] = set()

    @property
    def rules(self) -> dict[str, Any]:
        rules = asdict(Rules(self.action, self.backoff_db, self.layer_cap, self.fit_mcs))
        return {k: value for k, value in rules.items() if value is not None and value is not False}

    @property
    def steps(self) -> int:
        return self._horizon

    def prepare(self, case: Scenario) -> None:
        self.link, self._horizon = RateModel.of(case), case.slots
        self._case = case_of(case)

    def cap_layers(self, share: float, case: Scenario) -> None:
        self.layer_cap = max(round(share * case.layers), 1) if share < 1 else None

    @abstractmethod
    def decide(self, observation: Observation, prediction: Any) -> Any:
        """The actions `(N, U)`. `prediction` is the slot's `BatchPrediction`."""

    def act(self, observation: Observation, deterministic: bool) -> Any:
        prediction = BatchPrediction.observed(observation, self.link) if self.predicts else None
        before = set(self.remarks)
        action = self.decide(observation, prediction)
        _notes.warn(*(f"{self.name}: {remark}" for remark in self.remarks - before))
        return action

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        single = isinstance(observation, dict) and np.ndim(observation.get(self.marker, 0)) == 1
        if single:
            observation = {key: np.asarray(value)[None] for key, value in observation.items()}
        action: Any = super().predict(observation, state, episode_start, deterministic)[0]
        row = 0 if single else ...
        if isinstance(action, dict):
            return {name: values[row] for name, values in action.items()}, state
        case = self._case if self.predicts or not self.runs_user_code else None
        rules = self.rules | {"action": self.mode or self.action}
        return tagged(action[row], Tag(self.name, rules, case)), state

    def same_as(self, case: Scenario) -> str | None:
        """The name of the rule that it comes to under this traffic, if there is one."""
        return None

    def take_rules(self, given: Any, learned: dict[str, Any]) -> None:
        """The attributes of a user's scheduler overrule what it `learned` with."""
        rules = Rules(
            **{
                name: getattr(given, name, learned.get(name, usual))
                for name, usual in asdict(Rules()).items()
            }
        )
        vars(self).update(asdict(rules))
