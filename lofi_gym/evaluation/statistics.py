"""Means and 95% intervals, by a bootstrap over groups of realizations.

There are 1,000 resamples of whole groups. Repeats on one channel are one group. So are the frames
of one of several traces, and realizations of a file that are more alike than chance allows. Every
figure uses the same resamples, which makes differences paired.

- A mean has the bootstrap-t interval, widened to Student's where that reaches further. With fewer
  than eight groups, as in the network's 4 drops, it is Student's alone.
- The SNR at a target has the percentile interval, widened for few groups. An end outside the SNR
  grid is null.
- A share, such as `satisfied` or `ber`, may be the same in nearly all groups. If fewer than ten
  groups and fewer than half differ, it has the Clopper-Pearson interval, for the number of trials
  that gives the observed variance. If none differs, each user counts as one trial.
- A row of several training seeds has their mean. Student's interval over the seeds is added in
  quadrature. A note says if run folders share a seed, or differ in any other setting. For a user's
  own models, that check covers only the objective and the environment's keywords.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

_LEVEL = 0.95
_NORMAL = float(ndtri((1 + _LEVEL) / 2))
_RESAMPLES = 1000
_TAIL = round((1 - _LEVEL) / 2 * _RESAMPLES)
_MOST_GROUPS = 2000  # more are merged, which keeps them independent and bounds the cost
FEWEST_TO_STUDENTIZE = 8
_FEWEST_THAT_DIFFER = 10
_PAIRED = "_vs_baseline"
FEW_GROUPS = 30


def _student(count: int) -> float:
    return float(stdtrit(count - 1, (1 + _LEVEL) / 2))


def _clopper_pearson(share: float, trials: float) -> tuple[float, float]:
    hits, misses, tail = share * trials, (1 - share) * trials, (1 - _LEVEL) / 2
    low = betaincinv(hits, misses + 1, tail) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, 1 - tail) if misses > 0 else 1.0
    return min(low, share), max(high, share)


def finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def absent(name: str) -> dict[str, Any]:
    return {name: None, f"{name}_ci": None}


class Bootstrap:
    def __init__(self, groups: np.ndarray) -> None:
        numbers = np.unique(groups, return_inverse=True)[1]
        self.independent = int(numbers.max()) + 1
        self._group, self._count = numbers % _MOST_GROUPS, min(self.independent, _MOST_GROUPS)
        self._sizes = np.bincount(self._group).astype(float)
        picks = np.random.default_rng(0).integers(self._count, size=(_RESAMPLES, self._count))
        self._weights = np.array([np.bincount(row, minlength=self._count) for row in picks], float)
        self._held, self._held_squared = self._weights @ self._sizes, self._weights @ self._sizes**2
        self._limits: dict[str, tuple[float, ...]] = {}

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._group, values, self._count)

    def resampled(self, values: np.ndarray) -> np.ndarray:
        """The mean of `values` `(N,)`, followed by its mean in each resample."""
        return np.append(values.mean(dtype=float), self._weights @ self._sums(values) / self._held)

    def carriers(self, values: np.ndarray) -> float:
        """How many equal groups would spread the positive `values` as evenly as they are."""
        sums = self._sums(values / max(values.max(), 1e-300))
        return float(sums.sum() ** 2 / max(sums @ sums, 1e-300))

    def mean(self, name: str, values: np.ndarray, *limits: float) -> dict[str, Any]:
        """The fields `name` and `name_ci`. `limits` are the least and the most that can be.

        The interval is the bootstrap-t, which follows the skew of rare large errors, widened to
        Student's interval where that reaches further.
        """
        self._limits |= {name: limits} if limits else {}
        mean = finite(values.mean(dtype=float))
        if mean is None or self._count < 2:
            return absent(name) | {name: mean}
        count, sizes = self._count, self._sizes
        sums = self._sums(values.astype(float) - mean)
        error = np.sqrt(sums @ sums * count / (count - 1)) / len(values)
        low, high = -_student(count) * error, _student(count) * error
        if count >= FEWEST_TO_STUDENTIZE and error > 0:
            shift = self._weights @ sums / self._held
            squares = self._weights @ sums**2 - 2 * shift * (self._weights @ (sums * sizes))
            squares = np.maximum(squares + shift**2 * self._held_squared, 1e-12 * (sums @ sums))
            t = np.sort(shift * self._held / np.sqrt(squares * count / (count - 1)))
            extremes = sums / sizes  # resamples without any spread would reach infinitely far
            low = min(low, max(-t[-1 - _TAIL] * error, extremes.min()))
            high = max(high, min(-t[_TAIL] * error, extremes.max()))
        return self._fields(name, mean, mean + low, mean + high)

    def share(self, name: str, values: np.ndarray, trials: int) -> dict[str, Any]:
        """`mean` for values from 0 to 1, each of which is a share of `trials` users.

        Where nearly all groups have the same value, as near 0% and 100%, resamples show no spread
        or a wild one. The interval is then Clopper and Pearson's, for as many trials as would give
        the observed variance (after Korn and Graubard, 1998). Without any variance, it is for the
        number of users.
        """
        fields, count = self.mean(name, values, 0, 1), self._count
        means = self._sums(values) / self._sizes
        differing = np.sum(~np.isclose(means, np.median(means), 1e-9, 0))
        if not fields[f"{name}_ci"] or differing >= min(_FEWEST_THAT_DIFFER, count / 2):
            return fields
        share, effective = fields[name], float(trials * len(values))
        if differing:
            sums = self._sums(values.astype(float) - share)
            variance = sums @ sums * count / (count - 1) / len(values) ** 2
            effective = share * (1 - share) / variance * (_NORMAL / _student(count)) ** 2
        return self._fields(name, share, *_clopper_pearson(share, effective))

    def share_difference(
        self, name: str, values: np.ndarray, baseline: np.ndarray, trials: int
    ) -> dict[str, Any]:
        """The paired difference of two shares. Two constant ones do not make it certain."""
        fields = self.mean(name, values - baseline)
        if not fields[f"{name}_ci"] or max(np.ptp(values), np.ptp(baseline)) > 1e-12:
            return fields
        unseen = _clopper_pearson(0, trials * len(values))[1]
        return self._fields(name, fields[name], fields[name] - unseen, fields[name] + unseen)

    def percentiles(self, name: str, estimates: np.ndarray, *limits: float) -> dict[str, Any]:
        """The same fields for any statistic, from its value and its value in each resample.

        An end is null where it is infinite. Undefined resamples count against both ends.
        """
        self._limits |= {name: limits} if limits else {}
        value, others = finite(estimates[0]), estimates[1:]
        if value is None or self._count < 2:
            return absent(name) | {name: value}
        low, high = (np.sort(np.where(np.isnan(others), end, others)) for end in (-np.inf, np.inf))
        count = self._count  # with few groups the percentiles are too close; stretch them
        stretch = _student(count) / _NORMAL * np.sqrt(count / (count - 1))
        ends = min(low[_TAIL], value), max(high[-1 - _TAIL], value)
        return self._fields(name, value, *(value + stretch * (end - value) for end in ends))

    def over_seeds(self, mean: dict[str, Any], seeds: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """`mean`, with each interval widened by Student's interval over the training `seeds`."""
        widened = dict(mean)
        for name in (key[:-3] for key, ends in mean.items() if key.endswith("_ci") and ends):
            value, values = mean[name], [seed[name] for seed in seeds]
            if None in values:
                widened[f"{name}_ci"] = [None, None]
                continue
            half = _student(len(values)) * np.std(values, ddof=1) / np.sqrt(len(values))
            below, above = np.hypot(np.array(mean[f"{name}_ci"], float) - value, half)
            widened |= self._fields(name, value, value - below, value + above)
        return widened

    def _fields(self, name: str, value: float, low: float, high: float) -> dict[str, Any]:
        """The interval stays within what the figure, or a difference of two, can be."""
        least, most = self._limits.get(name.removesuffix(_PAIRED), (-np.inf, np.inf))
        if name.endswith(_PAIRED):
            least, most = least - most, most - least
        return {name: value, f"{name}_ci": list(map(finite, np.clip([low, high], least, most)))}
