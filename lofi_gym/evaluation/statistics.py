"""Means, the SNR at the target BER, and 95% intervals by a bootstrap over channels.

Repeats on one channel are averaged first, since they are not independent of each other. All
schedulers and SNRs share the same resamples, which is what makes the differences paired.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lofi_gym.evaluation.settings import BASELINE, TARGET_BER, TIME_UNIT

_RESAMPLES = 1000
_WEIGHTS_AT_A_TIME = 2**22
_WITH_INTERVALS = ("ber", "min_sinr_db", "gap", "sum_rate", "fairness")
_PAIRED = ("ber", "min_sinr_db")


def resampled_means(values: np.ndarray) -> np.ndarray:
    """Means over the last axis, `(..., 1 + resamples)`: the sample's own, then the bootstrap's."""
    count = values.shape[-1]
    rng, rows = np.random.default_rng(0), max(_WEIGHTS_AT_A_TIME // count, 1)
    means = [values.mean(axis=-1, keepdims=True)]
    for done in range(0, _RESAMPLES if count > 1 else 0, rows):
        picks = rng.integers(count, size=(min(rows, _RESAMPLES - done), count))
        weights = np.array([np.bincount(pick, minlength=count) for pick in picks]) / count
        # A product for each scheduler, so that not even rounding depends on the others.
        means.append(np.array([own @ weights.T for own in values]))
    return np.concatenate(means, axis=-1)


def snr_at_target(snr_db: Sequence[float], ber: np.ndarray) -> np.ndarray:
    """Where curves `(SNRs, ...)` first fall to the target, log-linear between grid points.

    It is inf for a curve that stays above, and -inf for one that starts below. It is NaN where
    the next point counted no error at all, which has no logarithm.
    """
    grid, under = np.asarray(snr_db), ber <= TARGET_BER
    after = under.argmax(axis=0)
    before = np.maximum(after - 1, 0)
    high, low = (np.take_along_axis(ber, at[None], axis=0)[0] for at in (before, after))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(high / TARGET_BER) / np.log(high / low)
        crossing = np.where(low > 0, grid[before] + share * (grid[after] - grid[before]), np.nan)
    crossing = np.where(under[0], np.where(ber[0] == TARGET_BER, grid[0], -np.inf), crossing)
    return np.where(under.any(axis=0), crossing, np.inf)


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _with_interval(name: str, estimates: np.ndarray) -> dict[str, Any]:
    """An end is null where the grid cannot tell it. Undefined resamples count against both."""
    value, others = _number(estimates[0]), estimates[1:]
    interval = None
    if value is not None and len(others):
        tail = round(0.025 * len(others))
        low, high = (np.sort(np.where(np.isnan(others), end, others)) for end in (-np.inf, np.inf))
        interval = [_number(low[tail]), _number(high[-1 - tail])]
    return {name: value, f"{name}_ci": interval}


def summarize(
    played: list[str],
    snr_db: Sequence[float],
    values: dict[str, np.ndarray],
    seconds: np.ndarray,
    reference_proven: np.ndarray,
    gap_unit: str,
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Rows and summaries from `values` `(schedulers, SNRs, repeats, channels)`.

    `seconds` is `(schedulers, SNRs)` for one decision, and `reference_proven` lacks the first axis.
    """
    means = {
        name: resampled_means(values[name].mean(axis=2, dtype=float)) for name in _WITH_INTERVALS
    }
    baseline, unit = played.index(BASELINE), played.index(TIME_UNIT)
    baseline_crossing = snr_at_target(snr_db, means["ber"][baseline])
    rows, summary = [], []
    for s, name in enumerate(played):
        for k, snr in enumerate(snr_db):
            row: dict[str, Any] = {"scheduler": name, "snr_db": snr}
            for metric in _WITH_INTERVALS:
                row |= _with_interval(metric, means[metric][s, k])
            in_db = means["gap"][s, k] if gap_unit == "dB" else np.full(1, np.nan)
            row |= _with_interval("gap_db", in_db)
            for metric in _PAIRED:
                difference = means[metric][s, k] - means[metric][baseline, k]
                row |= _with_interval(f"{metric}_vs_baseline", difference)
            row["evaluations"] = float(values["evaluations"][s, k].mean(dtype=float))
            row["seconds"] = float(seconds[s, k])
            row["relative_time"] = float(seconds[s, k] / seconds[unit].mean())
            row["proven"] = float(values["proven"][s, k].mean(dtype=float))
            row["reference_proven"] = float(reference_proven[k].mean())
            rows.append(row)
        crossing = snr_at_target(snr_db, means["ber"][s])
        with np.errstate(invalid="ignore"):
            difference = crossing - baseline_crossing
        where = {np.inf: "above", -np.inf: "below"}.get(crossing[0], "unresolved")
        summary.append(
            {
                "scheduler": name,
                **_with_interval("snr_at_1pct_db", crossing),
                **_with_interval("snr_vs_baseline_db", difference),
                "crossing": "crosses" if np.isfinite(crossing[0]) else where,
                "evaluations": float(values["evaluations"][s].mean(dtype=float)),
                "seconds": float(seconds[s].mean()),
                "relative_time": float(seconds[s].mean() / seconds[unit].mean()),
            }
        )
    return rows, summary
