"""The closing sentence: one scheduler against the strongest fixed rule, with a paired interval.

That scheduler is the user's best, or else the best agent, or else the best of all. A row that
uses what no real scheduler knows takes no part.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lofi_gym.report import styles
from lofi_gym.report.content import Quality
from lofi_gym.report.record import Record, is_not_counted, parts, presentation, swept, swept_labels

_BEATS, _LOSES, _TIES = "beats", "loses to", "cannot be told apart from"
_UNKNOWN = "has too few results, or too few SNRs, to be compared with"
_UNPAIRED = "has no saved paired difference to"


class Duel(NamedTuple):
    subject: dict[str, Any]
    rival: dict[str, Any]
    quality: Quality
    role: str
    """What the rival is, in words."""
    choice: str
    """What the subject was chosen as, if there were several."""

    @property
    def names(self) -> list[str]:
        return [self.subject["scheduler"], self.rival["scheduler"]]

    @property
    def field(self) -> str:
        return self.quality.difference or f"{self.quality.metric.field}_vs_baseline"


def duel(record: Record) -> Duel | None:
    overview, kinds = presentation(record).overview(record), styles.kinds(record)
    rows = [row for row in overview.rows if kinds[row["scheduler"]].family != "none"]
    rows = [row for row in rows if not kinds[row["scheduler"]].reference]
    yours = [row for row in rows if kinds[row["scheduler"]].is_yours]
    agents = [row for row in rows if kinds[row["scheduler"]].learned]
    rules = [row for row in rows if row not in yours + agents and row.get("seeds", 1) == 1]
    choice = ""
    if len(yours or agents) > 1:
        choice = "your best" if yours else "the best agent"
    for quality in overview.qualities:
        subject = _best(yours or agents or rows, quality)
        if subject is None:
            continue
        rivals, role = [row for row in rules if row is not subject], "the best fixed rule here"
        if subject in rules:
            role = "the next best here"
        elif overview.same_cost and (cheap := [r for r in rivals if _costs_no_more(r, subject)]):
            rivals, role = cheap, f"{role} with at most {subject['evaluations']:,.4g} evaluations"
        if not rivals:
            rivals = [row for row in rows if row is not subject and row.get("seeds", 1) == 1]
            role = "the best of the others"
        if rival := _best(rivals, quality):
            return Duel(subject, rival, quality, role, choice)
    return None


def _best(rows: list[dict[str, Any]], quality: Quality) -> dict[str, Any] | None:
    field, sign = quality.metric.field, 1 if quality.lower_is_better else -1
    known = [row for row in rows if row.get(field) is not None]
    return min(known, key=lambda row: sign * row[field], default=None)


def _costs_no_more(rule: dict[str, Any], subject: dict[str, Any]) -> bool:
    if rule.get("uncounted") or is_not_counted(subject, "evaluations"):
        return False
    return rule["evaluations"] <= subject["evaluations"]


def paired(record: Record, against: Callable[[str, str], dict[str, Any]]) -> dict[str, Any] | None:
    """What `about["paired"]` stores. `against` gives a row's figures with another baseline."""
    found = duel(record)
    if found is None:
        return None
    interval = against(*found.names).get(f"{found.field}_ci")
    return {"schedulers": found.names, "field": found.field, "interval": interval}


def _interval(record: Record, found: Duel) -> tuple[list[Any] | None, bool]:
    """Of the subject's metric minus the rival's, and whether it is paired."""
    stored, field = record.about.get("paired") or {}, found.quality.metric.field
    if (stored.get("schedulers"), stored.get("field")) == (found.names, found.field):
        return stored["interval"], True
    if found.names[1] == record.about["baseline"] and f"{found.field}_ci" in found.subject:
        return found.subject[f"{found.field}_ci"], True
    if found.names[0] == record.about["baseline"] and (
        ends := found.rival.get(f"{found.field}_ci")
    ):
        return [None if end is None else -end for end in ends[::-1]], True
    # Older results and selections lack that pairing. The two separate intervals give a wider one.
    first, second = (row.get(f"{field}_ci") or [None] for row in found[:2])
    return None if None in first + second else [first[0] - second[1], first[1] - second[0]], False


def _verdict(record: Record, found: Duel) -> str:
    """An unpaired interval is so wide that it can show a difference, but not a tie."""
    ends, is_paired = _interval(record, found)
    low, high = ends or (None, None)
    if high is not None and high < 0:
        return _BEATS if found.quality.lower_is_better else _LOSES
    if low is not None and low > 0:
        return _LOSES if found.quality.lower_is_better else _BEATS
    return _UNKNOWN if None in (low, high) else _TIES if is_paired else _UNPAIRED


def sentence(record: Record) -> str:
    """Empty if there are no two schedulers to compare."""
    if name := swept(record):
        return _of_sweep(record, name)
    found = duel(record)
    if found is None:
        return ""
    (subject, rival), verdict = found.names, _verdict(record, found)
    if found.choice:
        subject += f", {found.choice},"
    said = f"{_title(found)}: {subject} {verdict} {rival}, {found.role}"
    if verdict == _UNPAIRED:
        return f"{said}; for a verdict, compare them again with {rival} as the baseline."
    if verdict != _UNKNOWN:
        said += ": the difference is " if verdict == _TIES else ", by "
        said += _amount(record, found, verdict)
    return f"{said}, and it takes {_time(found)}."


def _title(found: Duel) -> str:
    return found.quality.metric.axis.split(" (")[0]


def _amount(record: Record, found: Duel, verdict: str) -> str:
    """The margin of a win or a loss, or else the signed difference."""
    metric, (ends, is_paired) = found.quality.metric, _interval(record, found)
    low, high = ends or (None, None)
    numbers = np.array([found.subject[metric.field] - found.rival[metric.field], low, high], float)
    numbers = metric.scale * (
        numbers if verdict == _TIES or numbers[0] > 0 else -numbers[[0, 2, 1]]
    )
    sizes = np.log10([abs(number) for number in numbers if abs(number) > 0] or [1])
    # Two digits of the largest, and more if an end would then read as zero.
    decimals = 1 - math.floor(sizes.max())
    decimals = max(min(-math.floor(sizes.min()), decimals + 2), decimals, 0)
    style = f"{'+' if verdict == _TIES else ''}.{decimals}f"
    value, low, high = (format(n + 0.0, style) if np.isfinite(n) else "?" for n in numbers)
    unit = metric.axis.partition(" (")[2].removesuffix(")").replace("%", "percentage points")
    kind = "95% interval" if is_paired else "unpaired 95% interval"
    return f"{value} {unit}".strip() + f" ({kind} {low} to {high})"


def _time(found: Duel) -> str:
    ratio = found.subject["seconds"] / found.rival["seconds"]
    return f"{float(f'{ratio:.2g}'):,g} times as long"


def _of_sweep(record: Record, name: str) -> str:
    values: dict[tuple[str, str, str, str], list[str]] = {}
    for value, at_value in zip(swept_labels(record), parts(record), strict=True):
        if found := duel(at_value):
            key = _title(found), found.names[0], _verdict(at_value, found), found.names[1]
            values.setdefault(key, []).append(value)
    clauses, last_title = [], None
    for (title, *words), listed in values.items():
        clause = f"{' '.join(words)} at {name} {', '.join(listed)}"
        clauses.append(clause if title == last_title else f"{title}: {clause}")
        last_title = title
    return "; ".join(clauses) + "." if clauses else ""
