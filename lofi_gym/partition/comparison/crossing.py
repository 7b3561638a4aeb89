"""The SNR at which a BER curve falls to its target, and the SNRs to simulate in order to find it.

A line between points 5 dB apart misses by about 0.2 dB, so whole dB near the crossing are simulated
too, until two points at most 1 dB apart enclose it.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

_FINE_DB = 1.0
_NEAR_DB = 5.0  # the interval's ends need points no further than this from the crossing's
_STEP_DB = 0.25


def snr_at_target(snr_db: Sequence[float], ber: np.ndarray, target: float) -> np.ndarray:
    """Where curves `(SNRs, ...)` first fall to the target, log-linear between their points.

    It is inf for a curve that stays above, and -inf for one that starts below. It is NaN where
    the next point counted no error at all, which has no logarithm.
    """
    grid, reached = np.asarray(snr_db), ber <= target
    after = reached.argmax(axis=0)
    before = np.maximum(after - 1, 0)
    high, low = (np.take_along_axis(ber, at[None], axis=0)[0] for at in (before, after))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(high / target) / np.log(high / low)
        crossing = np.where(low > 0, grid[before] + share * (grid[after] - grid[before]), np.nan)
    crossing = np.where(reached[0], np.where(ber[0] == target, grid[0], -np.inf), crossing)
    return np.where(reached.any(axis=0), crossing, np.inf)


def smooth_crossing(snr_db: Sequence[float], ber: np.ndarray, target: float) -> np.ndarray:
    """`snr_at_target`, with gaps of more than 1 dB filled by a monotone cubic in log BER."""
    grid = np.asarray(snr_db, float)
    wide = [(a, b) for a, b in pairwise(grid) if b - a > _FINE_DB]
    if not wide or not (ber > 0).all():
        return snr_at_target(snr_db, ber, target)
    fine = np.unique(np.concatenate([grid, *(np.arange(a, b, _STEP_DB) for a, b in wide)]))
    filled = np.exp(PchipInterpolator(grid, np.log(ber))(fine))
    filled[np.searchsorted(fine, grid)] = ber
    return snr_at_target(fine.tolist(), filled, target)


def next_points(snr_db: Sequence[float], ber: np.ndarray, target: float) -> list[float]:
    """The SNRs to add to one curve. None once its crossing is enclosed, or if it has none."""
    after = int(np.argmax(ber <= target))
    if after == 0:
        return []
    low, high = snr_db[after - 1], snr_db[after]
    if high - low > _FINE_DB + 1e-9:
        guess = float(smooth_crossing(snr_db, ber, target))
        guess = guess if math.isfinite(guess) else (low + high) / 2
        inside = np.clip(
            [math.floor(guess), math.floor(guess) + 1], math.floor(low) + 1, math.ceil(high) - 1
        )
        return sorted(set(inside.astype(float).tolist()))
    points = []
    if after > 1 and low - snr_db[after - 2] > _NEAR_DB:
        points.append(float(math.ceil(low - 3)))
    if after + 1 < len(snr_db) and snr_db[after + 1] - high > _NEAR_DB:
        points.append(float(math.floor(high + 3)))
    return points
