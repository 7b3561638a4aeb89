"""How long an episode is, and how it is shown and rewarded."""

from dataclasses import dataclass
from typing import NamedTuple

from lofi_gym import _checks
from lofi_gym._checks import option

MAX_HORIZON = 10**6
GEOMEAN_REWARDS = ("rise", "average", "running")


class Dimensions(NamedTuple):
    """What every stage may know beside its own settings."""

    users: int
    subbands: int
    warmup: int
    slots: int
    mbps: float
    """The Mbit/s that a rate of 1 stands for."""


@dataclass(frozen=True)
class Duration:
    horizon: int = option(200, "slots of 0.5 ms over which the metrics are measured")
    warmup: int = option(0, "slots simulated before the horizon; the metrics leave them out")

    @property
    def slots(self) -> int:
        """The steps of an episode."""
        return self.warmup + self.horizon


@dataclass(frozen=True)
class Measurement(Duration):
    window: int = option(50, "slots over which the observed throughput is averaged")
    show_slots_left: bool | None = option(
        None, "show the slots that are left in the observation (default: yes)"
    )
    geomean_reward: str | None = option(
        None, f"the headline reward of full buffers: {', '.join(GEOMEAN_REWARDS)} (default: rise)"
    )

    def __post_init__(self) -> None:
        _checks.counts(self, horizon=MAX_HORIZON, window=10**9)
        _checks.choices(self, geomean_reward=GEOMEAN_REWARDS)
        _checks.store(
            self,
            warmup=_checks.integer("warmup", self.warmup, 0, MAX_HORIZON - self.horizon),
            show_slots_left=_checks.flag("show_slots_left", self.show_slots_left),
        )
