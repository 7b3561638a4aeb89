"""A comparison's extra curve: one figure at other loads or numbers of users."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lofi_gym.cell.comparison import rows
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import Scenario
from lofi_gym.cell.settings.traffic import MAX_LOAD
from lofi_gym.evaluation.chunks import Entry
from lofi_gym.evaluation.statistics import Bootstrap, absent

_SLOW_CURVE = 8, ("random", "tuned")


class Curve(NamedTuple):
    """A figure that is also measured at other values of a setting, on the first drops."""

    name: str
    field: str
    setting: str
    values: tuple[float, ...]
    most_drops: int = 50
    default_rows: tuple[str, ...] | None = None
    """Where it is slow, the rows that it has in a preset's own comparison."""


def curve_of(scenario: Scenario, most_users: int) -> Curve | None:
    """Its first value is the scenario's own."""
    if scenario.traffic == "xr":
        counts = (round(factor * scenario.users) for factor in (1, 2 / 3, 3 / 2))
        users = tuple(dict.fromkeys(count for count in counts if 2 <= count <= most_users))
        return Curve("satisfied_by_users", "satisfied", "users", users, *_SLOW_CURVE)
    if scenario.load_mbps:
        loads = _times(scenario.load_mbps, 1, 0.4, 0.7, 1.4)
        return Curve("upt_by_load", "upt_mbps", "load_mbps", loads, *_SLOW_CURVE)
    if scenario.deadline and scenario.load:
        return Curve(
            "misses_by_load", "miss_rate", "load", _times(scenario.load, 1, 0.7, 0.85, 1.15)
        )
    return None


def _times(load: float, *factors: float) -> tuple[float, ...]:
    return tuple(factor * load for factor in factors if factor * load <= MAX_LOAD)


class CurveResults:
    """What the rows gave at a curve's points. Point 0 is the comparison's own first block.

    Attributes:
        members: By the label of each row on the curve, the names of its training seeds.
        drops: How many of the first drops are played at each point.
    """

    def __init__(
        self, curve: Curve, scenarios: list[Scenario], members: dict[str, list[str]], drops: int
    ) -> None:
        self.curve, self.members, self.drops = curve, members, drops
        self._scenarios, self._points = scenarios, np.argsort(curve.values).tolist()
        self._entries: dict[tuple[str, int], Entry] = {}

    def add(self, point: int, entries: dict[str, Entry]) -> None:
        """A failure costs only that point."""
        self._entries |= {(name, point): entry for name, entry in entries.items()}

    def _error(self, label: str, point: int) -> str | None:
        errors = (self._entries[name, point].error for name in self.members[label])
        return next(filter(None, errors), None)

    def notes(self, labels: list[str]) -> Iterator[str]:
        curve = self.curve
        for label in labels:
            if failed := [point for point in self._points if self._error(label, point)]:
                where = ", ".join(f"{curve.values[point]:g}" for point in failed)
                yield (
                    f"The figure {curve.name} lacks {label} at {curve.setting} {where}, where it "
                    f"failed ({self._error(label, failed[0])}). Its row is not affected."
                )

    def summary(self, labels: list[str], groups: np.ndarray) -> dict[str, Any]:
        """The means and intervals of the rows `labels`. `groups` are those of all drops."""
        curve, bootstrap = self.curve, Bootstrap(groups[: self.drops])
        found = {label: [self._at(label, k, bootstrap) for k in self._points] for label in labels}
        return {curve.setting: sorted(curve.values), "drops": self.drops} | {
            key: {label: [entry[key] for entry in found[label]] for label in labels}
            for key in (curve.field, f"{curve.field}_ci")
        }

    def _at(self, label: str, point: int, bootstrap: Bootstrap) -> dict[str, Any]:
        field, users = self.curve.field, self._scenarios[point].users
        if self._error(label, point):
            return absent(field)
        played = (self._entries[name, point].values for name in self.members[label])
        firsts = ({k: v[: self.drops] for k, v in values.items()} for values in played)
        drops = [runner.pooled(values, field) for values in firsts]
        seeds = [rows.mean_of(field, values, users, bootstrap) for values in drops]
        mean = rows.mean_of(field, np.mean(drops, axis=0), users, bootstrap)
        return bootstrap.over_seeds(mean, seeds) if len(seeds) > 1 else mean
