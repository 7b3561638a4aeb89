"""Which slots carry data, and when the base station hears from its users."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lofi_gym.phy.numerology import SYMBOLS_IN_A_SLOT

_DATA_SHARE = {"D": 1.0, "S": 10 / SYMBOLS_IN_A_SLOT, "U": 0.0}
_LONGEST_PATTERN = 40


def checked_pattern(tdd: Any) -> str | None:
    if tdd is None or (isinstance(tdd, str) and tdd.lower() in ("off", "none")):
        return None
    pattern = tdd.upper() if isinstance(tdd, str) else ""
    if not re.fullmatch(f"[DSU]{{1,{_LONGEST_PATTERN}}}", pattern) or set(pattern) in (
        {"D"},
        {"U"},
    ):
        raise ValueError(
            f"tdd is a pattern of up to {_LONGEST_PATTERN} letters D, S and U, such as DDDSU. It "
            f"needs a D or S for the data, and an S or U for the feedback; got {tdd!r}"
        )
    return pattern


@dataclass(frozen=True)
class Timetable:
    """Without a `pattern` of time-division duplex (TDD), every slot has both directions."""

    pattern: str | None
    feedback_delay: int

    def data_share(self, slot: int) -> float:
        """The share of the slot's symbols that the base station can send in."""
        return _DATA_SHARE[self.pattern[slot % len(self.pattern)]] if self.pattern else 1.0

    def has_uplink(self, slot: int) -> bool:
        return not self.pattern or self.pattern[slot % len(self.pattern)] != "D"

    def next_uplink(self, slot: int) -> int:
        """This slot or the first later one in which a user can send."""
        while not self.has_uplink(slot):
            slot += 1
        return slot

    def next_downlink(self, slot: int) -> int:
        """This slot or the first later one that carries data."""
        while not self.data_share(slot):
            slot += 1
        return slot

    def waiting_for(self, slot: int) -> range:
        """The slots whose `next_uplink` is `slot`."""
        if not self.has_uplink(slot):
            return range(0)
        first = slot
        while not self.has_uplink(first - 1):
            first -= 1
        return range(first, slot + 1)

    def reported_in(self, slot: int) -> list[int]:
        """The slots whose feedback the base station has at the end of `slot`, and not before."""
        delay = self.feedback_delay
        if not self.pattern:
            return [slot - delay] if slot >= delay else []
        return [ready - delay for ready in self.waiting_for(slot) if ready >= delay]

    def first_unreported(self, slots: int) -> int:
        """The first slot whose feedback has not come when an episode of `slots` ends."""
        return self.waiting_for(self.next_uplink(slots)).start - self.feedback_delay

    @cached_property
    def longest_delay(self) -> int:
        """The most slots from a block until its feedback."""
        slots = range(len(self.pattern or "D"))
        return self.feedback_delay + max(self.next_uplink(slot) - slot for slot in slots)

    @cached_property
    def round_trip(self) -> int:
        """The slots from a block until it is sent again, which is in a slot of the same kind."""
        period = len(self.pattern or "D")
        return (self.longest_delay // period + 1) * period
