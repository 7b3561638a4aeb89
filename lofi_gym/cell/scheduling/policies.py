"""What a scheduler of the cell is."""

from abc import abstractmethod
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from lofi_gym import _notes
from lofi_gym.cell.model.queues import FULL_QUEUE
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
        self._handed_out: dict[str, Any] = {}
        """What `env_kwargs` last gave."""
        CellPolicy.prepare(self, Scenario())
        self.mode: str | None = None
        """The action mode of its last answer, if that may differ from `action`."""
        self.remarks: set[str] = set()

    @property
    def rules(self) -> dict[str, Any]:
        rules = asdict(Rules(self.action, self.backoff_db, self.layer_cap, self.fit_mcs))
        return {k: value for k, value in rules.items() if value is not None and value is not False}

    @property
    def env_kwargs(self) -> dict[str, Any]:
        self._handed_out = self.rules
        return self.rules

    @property
    def steps(self) -> int:
        return self._horizon

    def prepare(self, case: Scenario) -> None:
        self.link, self._has_checked = RateModel.of(case), False
        self._horizon, self._traffic = case.slots, _traffic(case.has_queues, bool(case.deadline))

    def cap_layers(self, share: float, case: Scenario) -> None:
        self.layer_cap = max(round(share * case.layers), 1) if share < 1 else None

    @abstractmethod
    def decide(self, observation: Observation, prediction: BatchPrediction) -> Any:
        """The actions `(N, U)`. Only a policy that `predicts` may use `prediction`."""

    def act(self, observation: Observation, deterministic: bool) -> Any:
        prediction = BatchPrediction.observed(observation, self.link) if self.predicts else None
        before = set(self.remarks)
        action = self.decide(observation, cast(BatchPrediction, prediction))
        _notes.warn(*(f"{self.name}: {remark}" for remark in self.remarks - before))
        return action

    def _answer(self, observation: Observation, deterministic: bool) -> Any:
        action = self.act(observation, deterministic)
        if not self._has_checked and "slots_done" in observation and observation["queue"].any():
            self._has_checked = True
            if warning := self._mismatch(observation):
                _notes.warn(f"{self.name} {warning}")
        return action

    def _mismatch(self, observation: Observation) -> str | None:
        """Why the environment of `observation` may not suit it."""
        has_queues = bool((observation["queue"] != FULL_QUEUE).any())
        traffic = _traffic(has_queues, bool(observation["time_left"].any()))
        if not self.runs_user_code and traffic != self._traffic:
            return (
                f"was set up for {self._traffic}, and this environment has {traffic}. It plays "
                "worse than it can: give make_policy the preset and the environment's keywords."
            )
        # No observation shows `action` or `fit_mcs`, so it is asked whether they were handed out.
        known = asdict(Rules()) | self._handed_out
        if self.layer_cap is not None:
            known["layer_cap"] = max(self.layer_cap, observation["layers"].max())
        if self.backoff_db is not None and not observation["slots_done"].any():
            is_equal = np.allclose(observation["backoff_db"], self.backoff_db)
            known["backoff_db"] = self.backoff_db if is_equal else None
        needed = self.rules | {"action": self.mode or self.action}
        if lacking := [f"{k}={value!r}" for k, value in needed.items() if known[k] != value]:
            return (
                f"answers for an environment with {', '.join(lacking)}, and plays worse in "
                "another. If yours lacks that, make it with **policy.env_kwargs."
            )
        return None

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


def _traffic(has_queues: bool, has_deadlines: bool) -> str:
    if not has_queues:
        return "full buffers"
    return "deadlines" if has_deadlines else "queues without deadlines"
