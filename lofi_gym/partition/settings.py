"""The environment's keywords."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lofi_gym import _checks
from lofi_gym.partition.objectives import DEFAULT_OBJECTIVE, ObjectiveLike
from lofi_gym.phy.link import LinkSettings
from lofi_gym.phy.modulation import DEFAULT_MODULATION, get_modulation

ACTIONS = ("swap", "select")
REWARDS = ("objective", "improvement")
DEFAULT_BUDGET = 8


def check_budget(budget: object, action: str) -> int:
    """Under swap the first evaluation goes to the starting schedule, so one step needs two."""
    least = 2 if _checks.known("action", action, ACTIONS) == "swap" else 1
    return _checks.integer(f"the budget under action={action!r}", budget, least, _checks.MAX_BUDGET)


@dataclass(frozen=True)
class EnvSettings(LinkSettings):
    channels: Any = "city"
    snr_db: float | tuple[float, float] = 20.0
    action: str = "swap"
    budget: int = DEFAULT_BUDGET
    objective: ObjectiveLike = DEFAULT_OBJECTIVE
    reward: str = "objective"
    revert: bool = False
    modulation: str = DEFAULT_MODULATION

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.store(self, budget=check_budget(self.budget, self.action))
        _checks.known("reward", self.reward, REWARDS)
        get_modulation(self.modulation)
        if not isinstance(self.revert, bool | np.bool_):
            raise ValueError(f"revert must be True or False, got {self.revert!r}")
        ends = _checks.snrs(self.snr_db)
        if len(ends) > 2 or ends[0] > ends[-1]:
            raise ValueError(f"snr_db must be a number or a range (low, high), got {self.snr_db}")
        _checks.store(self, snr_db=ends if len(ends) == 2 else ends[0], revert=bool(self.revert))
