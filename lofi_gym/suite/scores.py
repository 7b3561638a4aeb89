"""Scores, their interquartile mean, paired differences, and the 95% intervals of all three."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from lofi_gym.suite.reference import Reference

_TAILS = (0.025, 0.975)


class TaskScores:
    """One entry on one task.

    A score is a ratio of two means over the same drops. For the ratio s of the means of x and y,
    drop i gets s + (x_i - s y_i) / mean y (the delta method). The mean of these is s, and their
    spread is that of s, with the spread of `random` and `oracle` included.

    Attributes:
        of_seeds: The score of each seed.
        distinct: The seeds that are no copy of an earlier one. Only they count in an interval.
    """

    def __init__(self, seeds: Sequence[np.ndarray], reference: Reference) -> None:
        span, self._bootstrap = reference.oracle - reference.random, reference.bootstrap
        gains = np.array(seeds) - reference.random
        shares = np.array([[gain.mean() / span.mean()] for gain in gains])
        self._by_drop = 100 * (shares + (gains - shares * span) / span.mean())
        self.of_seeds: np.ndarray = 100 * shares[:, 0] + 0.0
        self.distinct = np.sort(np.unique(gains, axis=0, return_index=True)[1])

    def score(self) -> dict[str, Any]:
        """`score` and `score_ci`."""
        over_drops = self._bootstrap.mean("score", self._by_drop.mean(axis=0))
        return self._over_seeds("score", over_drops)

    def minus(self, other: "TaskScores") -> dict[str, Any]:
        """`difference` and `difference_ci`. The drops are paired, and the seeds are not."""
        paired = self._by_drop.mean(axis=0) - other._by_drop.mean(axis=0)
        over_drops = self._bootstrap.mean("difference", paired)
        return other._over_seeds("difference", self._over_seeds("difference", over_drops))

    def _over_seeds(self, name: str, fields: dict[str, Any]) -> dict[str, Any]:
        seeds = [{name: score} for score in self.of_seeds[self.distinct]]
        return self._bootstrap.over_seeds(fields, seeds) if len(seeds) > 1 else fields

    def resampled(self, rows: int) -> np.ndarray:
        """`(resamples, rows)`: the seeds' scores, with both the seeds and the drops drawn again.

        All entries get the same draws of the drops. The bootstrap of a few drops has too little
        spread, so it is stretched to that of Student's t.
        """
        count = self._bootstrap.independent
        stretch = stdtrit(count - 1, _TAILS[1]) / ndtri(_TAILS[1]) * np.sqrt(count / (count - 1))
        means = np.array([self._bootstrap.resampled(drops) for drops in self._by_drop]).T
        scores = means[0] + stretch * (means[1:] - means[0])
        rng = np.random.default_rng(zlib.crc32(np.round(self.of_seeds, 3).astype("<f8").tobytes()))
        picks = rng.choice(self.distinct, (len(scores), len(self.distinct)))
        return np.take_along_axis(scores, picks[:, np.arange(rows) % len(self.distinct)], axis=1)


def seeds_by_tasks(tasks: Sequence[TaskScores]) -> np.ndarray:
    """The array of scores. A task with one seed repeats it, so that all tasks count equally."""
    if not tasks:
        return np.zeros((1, 0))
    return np.stack(np.broadcast_arrays(*(task.of_seeds for task in tasks)), axis=1)


def check_seed_counts(counts: dict[str, int]) -> None:
    if len(set(counts.values()) - {1}) > 1:
        listed = ", ".join(f"{task} has {count}" for task, count in counts.items() if count > 1)
        raise ValueError(
            f"every task needs the same number of seeds, or only one, so that all count equally; "
            f"{listed}"
        )


def iqm_estimates(tasks: Sequence[TaskScores]) -> np.ndarray:
    """The interquartile mean, followed by its value in each resample of a stratified bootstrap."""
    scores = seeds_by_tasks(tasks)
    resampled = np.hstack([task.resampled(len(scores)) for task in tasks])
    ordered = np.sort(np.vstack([scores.ravel(), resampled]), axis=1)
    cut = scores.size // 4
    return ordered[:, cut : scores.size - cut].mean(axis=1)


def with_interval(name: str, estimates: np.ndarray) -> dict[str, Any]:
    """`name` and `name_ci`, from a value and its value in each resample."""
    value, (low, high) = float(estimates[0]), np.quantile(estimates[1:], _TAILS).tolist()
    return {name: value, f"{name}_ci": [min(low, value), max(high, value)]}
