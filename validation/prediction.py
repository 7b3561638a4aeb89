"""How the stored channels change over time, against Sionna's response from all 400 rays.

The first 684 positions of `dense-urban-validation` are sounded every 5 ms for 1.2 s, on 4 antennas
and 5 subcarriers. Sionna's users have the same positions and headings. 543 are indoors at 3 km/h,
and 141 outdoors at 30 km/h.

The correlation is the magnitude of a user's autocorrelation. Each user has one linear predictor of
order 8 for all its antennas and subcarriers. It is fitted by least squares to the noisy soundings
of the first half, and tested against the true channel in the second. The noise and the error are
relative to the user's mean power. The figures are means over the users, of the error in dB.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from all_rays import SPEED_KMH, full_response, velocities
from figures import Figure, require_sionna, within
from numpy.lib.stride_tricks import sliding_window_view

from lofi_gym.channels import open_source
from lofi_gym.channels.drops import Drops
from lofi_gym.channels.grid import DOPPLERS, Grid, Motion
from lofi_gym.channels.urban import multicell

GRID, LAYOUTS = Grid(4, 57, 5, 20.0, 2), 12
PERIOD_MS, SOUNDINGS = 5, range(0, 2400, 10)
AHEAD_MS = 5, 20, 100


def correlation(channels: np.ndarray, ahead_ms: int) -> np.ndarray:
    """Each user's magnitude of the autocorrelation of `channels` `(U, series, soundings)`."""
    lag = ahead_ms // PERIOD_MS
    first, later = channels[..., :-lag], channels[..., lag:]
    norms = np.linalg.norm(first, axis=(1, 2)) * np.linalg.norm(later, axis=(1, 2))
    return np.abs(np.sum(first.conj() * later, axis=(1, 2))) / norms


def prediction_error(
    channels: np.ndarray, order: int, ahead_ms: int, noise_db: float
) -> np.ndarray:
    """Each user's squared error over its power, with a predictor fitted by least squares.

    One predictor serves all series of a user. It is fitted to the noisy soundings of the first
    half, and tested against the true channel in the second.
    """
    rng, lag, errors = np.random.default_rng(0), ahead_ms // PERIOD_MS, []
    for true in channels:
        true = true / np.sqrt(np.mean(np.abs(true) ** 2))
        noise = rng.normal(size=(*true.shape, 2)) @ [1, 1j] * np.sqrt(10 ** (noise_db / 10) / 2)
        early, late = (
            sliding_window_view(half, order + lag, axis=1).reshape(-1, order + lag)
            for half in np.split(true + noise, 2, axis=1)
        )
        weights = np.linalg.lstsq(early[:, :order], early[:, -1], rcond=None)[0]
        wanted = np.split(true, 2, axis=1)[1][:, order + lag - 1 :].ravel()
        errors.append(np.mean(np.abs(late[:, :order] @ weights - wanted) ** 2))
    return np.array(errors)


def _series(channels: np.ndarray) -> np.ndarray:
    """From `(soundings, F, B, U)` to `(U, F B, soundings)`."""
    return channels.reshape(len(channels), -1, channels.shape[3]).T


def _traces() -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Sionna's series and ours, for the same positions and headings, and who is indoors."""
    pool, everyone = open_source("dense-urban-validation"), np.arange(GRID.users)
    traces: dict[str, list[np.ndarray]] = {name: [] for name in ("sionna", *DOPPLERS)}
    for index, layout in enumerate(islice(multicell.layouts(pool.settings), LAYOUTS)):
        velocity = velocities(np.random.default_rng(index), layout.indoor)
        serving = layout.gains().argmax(axis=0)
        full = full_response(layout, serving, velocity, GRID, SOUNDINGS, index)
        traces["sionna"].append(_series(full))
        users = pool.positions.take(index * GRID.users + everyone)
        for doppler in DOPPLERS:
            motion = Motion(SOUNDINGS.stop, SPEED_KMH, doppler)
            drop = pool.drop_at(np.random.default_rng(index), users, GRID, motion)
            drops = Drops([drop], GRID, motion.horizon)
            stored = np.array([drops.at(slot, everyone[None])[0] for slot in SOUNDINGS])
            traces[doppler].append(_series(stored))
    indoor = pool.positions.indoor[: LAYOUTS * GRID.users]
    return {name: np.concatenate(parts) for name, parts in traces.items()}, indoor


def check() -> Iterator[Figure]:
    """dense-urban-validation over time, against Sionna's full response at the same positions"""
    require_sionna()
    traces, indoor = _traces()

    def figures(name: str, found: dict[str, float], tolerance: float | None) -> Iterator[Figure]:
        if tolerance is None:
            yield Figure(f"{name}: ray", found["ray"], found["sionna"])
        else:
            yield within(f"{name}: ray", found["ray"], found["sionna"], tolerance)
        yield Figure(f"{name}: cluster", found["cluster"], found["sionna"])

    for speed_kmh, chosen in zip(SPEED_KMH, (indoor, ~indoor), strict=True):
        group = {name: channels[chosen] for name, channels in traces.items()}
        users = f"{chosen.sum()} users at {speed_kmh:g} km/h"
        for ahead_ms in AHEAD_MS:
            found = {name: correlation(h, ahead_ms).mean() for name, h in group.items()}
            yield from figures(f"{users}, correlation after {ahead_ms} ms", found, 0.05)
        predictors = [(8, ms, noise_db, 2) for noise_db in (-20, -40) for ms in AHEAD_MS]
        predictors += [(8, ms, -np.inf, None) for ms in AHEAD_MS] + [(32, 100, -np.inf, None)]
        for order, ahead_ms, noise_db, tolerance in predictors:
            found = {
                name: np.mean(10 * np.log10(prediction_error(h, order, ahead_ms, noise_db)))
                for name, h in group.items()
            }
            name = f"{users}, error in dB of order {order} at {ahead_ms} ms, noise {noise_db} dB"
            yield from figures(name, found, tolerance)
