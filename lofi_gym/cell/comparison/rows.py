"""From the drops of one row to its figures with their intervals, and what a reader must know."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from lofi_gym.cell.model.metrics import (
    FIGURES,
    LARGER_IS_BETTER,
    LEAST_THROUGHPUT,
    MOST_SATURATED,
    SATURATION_NOTE,
    drifting_field,
)
from lofi_gym.cell.scheduling.runner import Values, pooled
from lofi_gym.cell.settings import Scenario
from lofi_gym.evaluation.statistics import Bootstrap, absent

_UNPAIRED = ("bler", "layers", "evaluations", "utilization", "saturated_margins")
_MOST_DRIFT = {"geomean": 0.02, "geomean_mbps": 0.02}
_MOST_GROWTH, _PLAIN_GROWTH = 0.02, 0.2
_FEWEST_GIVEN_UP = 0.01
_CERTAINTY = 1.4
"""A change counts once it is this many times its interval's half width: many rows are tested."""


def row_of(seeds: list[Values], baseline: Values, bootstrap: Bootstrap) -> dict[str, Any]:
    """`seeds` has the values of each of the row's policies."""

    def drops(field: str) -> np.ndarray:
        return np.mean([pooled(values, field) for values in seeds], axis=0)

    row: dict[str, Any] = {}
    users = baseline["user_throughput"].shape[1]
    for field, figure in FIGURES.items():
        if figure.users is None:
            row |= mean_of(field, drops(field), users, bootstrap)
        elif figure.users in baseline:
            row |= _percentile(field, np.hstack([v[figure.users] for v in seeds]), bootstrap)
        else:
            row |= absent(field)
        if figure.users is None and field not in _UNPAIRED:
            name, ours, theirs = f"{field}_vs_baseline", drops(field), pooled(baseline, field)
            if figure.unit == "%":
                row |= bootstrap.share_difference(name, ours, theirs, users)
            else:
                row |= bootstrap.mean(name, ours - theirs)
    row |= bootstrap.mean("drift", drops("drift"))
    if "offered" in baseline and baseline["offered"].any():
        return row | bootstrap.mean(
            "queue_growth", drops("queue_growth") / baseline["offered"].mean()
        )
    return row | absent("queue_growth")


def mean_of(field: str, drops: np.ndarray, users: int, bootstrap: Bootstrap) -> dict[str, Any]:
    """A figure's mean over the drops, and its interval."""
    if FIGURES[field].unit == "%":
        return bootstrap.share(field, drops, users)
    return bootstrap.mean(field, drops, 0, FIGURES[field].most)


def _percentile(field: str, users: np.ndarray, bootstrap: Bootstrap) -> dict[str, Any]:
    """Woodruff's interval: that of the share of users below it, mapped back to their values."""
    known = users[np.isfinite(users)]
    if not known.size:
        return absent(field)
    value = float(np.quantile(known, FIGURES[field].quantile))
    excess = (users <= value).sum(axis=1) - np.mean(known <= value) * np.isfinite(users).sum(axis=1)
    ends = bootstrap.mean("share", excess * len(users) / known.size)["share_ci"]
    levels = ends and np.clip(FIGURES[field].quantile + np.array(ends), 0, 1)
    return {field: value, f"{field}_ci": ends and np.quantile(known, levels).tolist()}


def _is_clear(row: dict[str, Any], field: str, least: float) -> bool:
    value, ends = row[field], row[f"{field}_ci"]
    if value is None or not ends or None in ends:
        return False
    towards_zero = value - ends[0] if value > 0 else ends[1] - value
    return bool(abs(value) > max(least, _CERTAINTY * towards_zero))


def unsteady(rows: dict[str, dict[str, Any]], scenario: Scenario) -> Iterator[str]:
    """Notes on the rows whose queues still grow, or whose figure still drifts."""
    field, growing, drifting = drifting_field(scenario), [], []
    for label, row in rows.items():
        growth = row["queue_growth"] or 0
        if growth > _PLAIN_GROWTH or (growth > 0 and _is_clear(row, "queue_growth", _MOST_GROWTH)):
            growing.append(f"{label} ({growth:.0%})")
        elif row[field] and _is_clear(row, "drift", _MOST_DRIFT.get(field, 0.05) * row[field]):
            drifting.append(f"{label} ({row['drift'] / row[field]:+.0%})")
    if growing:
        yield (
            "Queues are still growing, so the delay and the throughput of a file depend on the "
            "horizon. This share of the second half's arrivals was added to them: "
            f"{', '.join(growing)}."
        )
    if drifting:
        yield (
            f"The metric still drifts: {field} changes from the horizon's first half to its second "
            f"for {', '.join(drifting)}. Use a longer warmup."
        )


def saturated(rows: dict[str, dict[str, Any]]) -> Iterator[str]:
    shares = {label: row["saturated_margins"] or 0 for label, row in rows.items()}
    listed = [f"{label} ({share:.0%})" for label, share in shares.items() if share > MOST_SATURATED]
    if listed:
        yield f"{', '.join(listed)}: {SATURATION_NOTE}"


def undefined(values: dict[str, Values], scenario: Scenario) -> Iterator[str]:
    for field in dict.fromkeys([scenario.headline, "fairness"]):
        labels = [label for label in values if np.isnan(values[label][field]).any()]
        if labels and not FIGURES[field].weight:
            yield (
                f"For {', '.join(labels)}, {field} is undefined in some drops, where nothing "
                "was due or delivered. Those drops are left out of it."
            )


def starved(values: dict[str, Values], scenario: Scenario) -> Iterator[str]:
    shares = {k: np.mean(v["user_throughput"] < LEAST_THROUGHPUT) for k, v in values.items()}
    listed = [f"{label} ({share:.1%})" for label, share in shares.items() if share]
    if listed and not scenario.has_queues:
        yield (
            f"Some users get next to nothing, and the geometric mean counts them as "
            f"{LEAST_THROUGHPUT} bit/s/Hz and not as 0: {', '.join(listed)}."
        )


def given_up(values: dict[str, Values], scenario: Scenario) -> Iterator[str]:
    """A scheduler can satisfy more users by giving up the weakest, and `satisfied` hides that."""
    listed = []
    for label, drops in values.items():
        rates = drops.get("user_miss_rate", np.empty(0))
        share = np.sum(rates > 0.5) / max(np.isfinite(rates).sum(), 1)
        if share >= _FEWEST_GIVEN_UP:
            listed.append(f"{label} ({share:.1%})")
    if listed:
        yield (
            "Starving some users can raise the share of satisfied users, so read it together with "
            f"{scenario.headline}. This share of the users missed more than half of their "
            f"packets: {', '.join(listed)}."
        )


def coinciding(values: dict[str, Values], same_as: dict[str, str | None]) -> Iterator[str]:
    """`same_as` has the rule that each row comes to under this traffic."""
    for rule in dict.fromkeys(filter(None, same_as.values())):
        labels = [label for label in values if same_as[label] == rule]
        yield f"With this traffic, {rule} is the same rule as {' and '.join(labels)}."
    for a, b in itertools.combinations([label for label in values if not same_as[label]], 2):
        if np.array_equal(values[a]["user_throughput"], values[b]["user_throughput"]):
            yield f"{a} and {b} gave every user the same throughput: here they coincide."


def beaten_oracle(rows: dict[str, dict[str, Any]], field: str) -> Iterator[str]:
    """An oracle is our best method on the truth, and away from the presets it may be a weak one."""
    sign = 1 if field in LARGER_IS_BETTER else -1
    scores = {label: sign * row[field] for label, row in rows.items() if row[field] is not None}
    for oracle in (label for label in scores if rows[label]["kind"] == "oracle"):
        if better := [label for label in scores if scores[label] > scores[oracle]]:
            yield (
                f"{oracle} does worse here than {', '.join(better)}. It is a method that was tuned "
                "for the presets, so its row does not show how much is left to gain."
            )
