"""The scenario that the environment, training and evaluation share, and the rules of an episode."""

from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.partition.model.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from lofi_gym.phy.beaches import PROTOCOLS
from lofi_gym.phy.modulation import DEFAULT_MODULATION, MODULATIONS
from lofi_gym.phy.receivers import RECEIVERS, get_receiver
from lofi_gym.phy.setup import Setup

PROBLEM = "the partition problem"
ACTIONS = ("swap", "select")
REWARDS = ("objective", "improvement")
STARTS = ("random", "pairwise")
REFERENCES = ("auto", "off")
DEFAULT_BUDGET = 8


def check_budget(budget: object, action: str) -> int:
    """Under swap the first evaluation goes to the starting schedule, so one step needs two."""
    least = 2 if _checks.known("action", action, ACTIONS) == "swap" else 1
    return _checks.integer(f"the budget under action={action!r}", budget, least, _checks.MAX_BUDGET)


@dataclass(frozen=True)
class Scenario(Setup):
    slots: int = option(2, "time slots, T")
    receiver: str = option("lmmse", "linear receiver: lmmse or zf")
    protocol: str = option("physical", "physical, or paper to follow the authors' simulator")
    objective: Any = option(DEFAULT_OBJECTIVE, f"{', '.join(OBJECTIVES)}, or module:function")
    modulation: str = option(DEFAULT_MODULATION, f"constellation: {', '.join(MODULATIONS)}")
    budget: int | None = option(
        None,
        "evaluations per decision (default: a scheduler's own; in training 8, or 1 under select)",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.store(self, slots=_checks.integer("slots", self.slots, 2, self.users))
        _checks.choices(self, receiver=RECEIVERS, protocol=PROTOCOLS, modulation=MODULATIONS)
        get_receiver(self.receiver).check(self.antennas, self.users, self.slots)
        if isinstance(self.objective, str) and not _plugins.is_users(self.objective):
            _checks.choices(self, objective=OBJECTIVES)
        if self.budget is not None:
            _checks.counts(self, budget=_checks.MAX_BUDGET)


@dataclass(frozen=True)
class EnvSettings(Scenario):
    budget: int = option(DEFAULT_BUDGET, "evaluations in an episode")
    action: str = option("swap", "swap exchanges two users; select gives each user a score")
    reward: str = option("objective", "objective, or improvement for the rise of the best so far")
    revert: bool = option(False, "return to the best schedule after a step that does worse")
    start: str = option("random", "the first schedule under swap: random or pairwise")
    covariance: bool = option(False, "add error_correlation to the observation")

    def __post_init__(self) -> None:
        _checks.choices(self, action=ACTIONS, reward=REWARDS, start=STARTS)
        check_budget(self.budget, self.action)
        super().__post_init__()
        low, high = self.snr_range_db
        _checks.store(
            self,
            snr_db=low if len(self.snr_db) == 1 else (low, high),
            revert=_checks.flag("revert", self.revert),
            covariance=_checks.flag("covariance", self.covariance),
        )
        if self.start != "random" and self.action != "swap":
            raise ValueError("only action='swap' has a starting schedule; leave start out")
