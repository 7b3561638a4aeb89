"""The settings of link adaptation, feedback and retransmissions."""

from dataclasses import dataclass
from functools import cached_property

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.cell.settings.timetable import Timetable, checked_pattern

LINKS = ("shannon", "mcs")


@dataclass(frozen=True)
class LinkSettings:
    link: str = option("shannon", "shannon, or mcs for 5G NR schemes with block errors")
    feedback_delay: int = option(0, "slots until the base station learns if a block arrived")
    harq: int = option(1, "the maximum number of transmissions of one block")
    tdd: str | None = option(None, "a pattern of downlink, special and uplink slots, such as DDDSU")
    sinr_cap: bool | None = option(
        None, "cap each subcarrier's SINR by the block's modulation (default: with subbands)"
    )

    def __post_init__(self) -> None:
        _checks.choices(self, link=LINKS)
        _checks.counts(self, harq=32)
        _checks.store(
            self,
            feedback_delay=_checks.integer("feedback_delay", self.feedback_delay, 0, 256),
            tdd=checked_pattern(self.tdd),
            sinr_cap=_checks.flag("sinr_cap", self.sinr_cap),
        )

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(self.tdd, self.feedback_delay)

    @property
    def has_flight(self) -> bool:
        """Whether a block's fate can still be open at the end of a slot."""
        return self.timetable.longest_delay > 0 or self.harq > 1
