"""What a scheduler of the cell is."""

from abc import abstractmethod
from typing import Any, ClassVar, cast

import numpy as np

from lofi_gym import _checks, _notes, _plugins
from lofi_gym.cell.model.queues import FULL_QUEUE
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.policies.base import Policy, unused_notes
from lofi_gym.views.simulator import Observation


class CellPolicy(Policy):
    """Each field of `Rules` is an attribute. One that the user sets outlasts `prepare`."""

    problem = "cell"
    marker = "throughput"
    rules_kind: ClassVar[type[Rules]] = Rules
    default_rules: ClassVar[dict[str, Any]] = _checks.fields_of(Rules)
    action = "weights"
    backoff_db: float | None
    layer_cap: int | None
    fit_mcs: bool
    genie: bool
    _set_by_user: tuple[str, ...] = ()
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
        self.choose_rules(**self.default_rules | {"action": self.action})
        self._handed_out: dict[str, Any] = {}
        """What `env_kwargs` last gave."""
        CellPolicy.prepare(self, Scenario())
        self.mode: str | None = None
        """The action mode of its last answer, if that may differ from `action`."""
        self.remarks: set[str] = set()

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.default_rules:
            self._set_by_user = tuple(sorted({*self._set_by_user, name}))
        super().__setattr__(name, value)

    def choose_rules(self, **rules: Any) -> None:
        """Its own choice of rules, which holds for those that the user has not set."""
        if "action" in self._set_by_user and rules.get("action", self.action) != self.action:
            raise ValueError(
                f"{self.name} answers with action={rules['action']!r}, and cannot play "
                f"action={self.action!r}; leave its action as it is"
            )
        vars(self).update({k: value for k, value in rules.items() if k not in self._set_by_user})

    def take_rules(self, scheduler: object, learned: dict[str, Any]) -> dict[str, Any]:
        """Return what a user's `scheduler` states, which overrules what it `learned` with."""
        stated = _plugins.stated(scheduler, self.default_rules)
        chosen = {k: v for k, v in (learned | stated).items() if k in self.default_rules}
        self.choose_rules(**self._checked(chosen))
        self.notes = tuple(unused_notes(stated, self.default_rules))
        return stated

    def _checked(self, rules: dict[str, Any]) -> dict[str, Any]:
        """All rules, with the defaults of those that `rules` lacks."""
        return _checks.fields_of(self.rules_kind, self.rules_kind(**rules))

    @property
    def knows(self) -> str:
        return "truth" if self.genie else super().knows

    @property
    def own_rules(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._set_by_user}

    @property
    def rules(self) -> dict[str, Any]:
        checked = self._checked(_checks.fields_of(self.rules_kind, self))
        return {k: v for k, v in checked.items() if k == "action" or v != self.default_rules[k]}

    def fingerprint(self) -> str | None:
        names_code = any(map(_plugins.is_users, self.rules.values()))
        return None if names_code else super().fingerprint()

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
        self.choose_rules(layer_cap=max(round(share * case.layers), 1) if share < 1 else None)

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
        known = self.default_rules | self._handed_out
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


def _traffic(has_queues: bool, has_deadlines: bool) -> str:
    if not has_queues:
        return "full buffers"
    return "deadlines" if has_deadlines else "queues without deadlines"
