"""Channels formed from the stored clusters, against Sionna's response from all 400 rays.

Both are computed, with `doppler="ray"`, for the first 1,710 positions of `dense-urban-validation`,
with 32 antennas in 4 rows and 13 subcarriers over 20 MHz. Sum rates are Shannon rates under
regularized zero-forcing, averaged over 1,000 groups of 8 random users. A correlation is the
magnitude of one user's correlation coefficient, averaged over the users.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from all_rays import NOISE, SPEED_KMH, full_response, velocities
from figures import Figure, require_sionna, within

from lofi_gym.channels import open_source
from lofi_gym.channels.drops import Drops
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.urban import multicell

GRID, MOTION, LAYOUTS = Grid(32, 57, 13, 20.0, 4), Motion(11, SPEED_KMH, "ray"), 30
LATER = 10
"""Slots, which are 5 ms."""


def sum_rate(sounded: np.ndarray, channels: np.ndarray) -> float:
    """Regularized zero-forcing with equal powers, on `(groups, F, B, L)` over the noise."""
    layers = sounded.shape[3]
    adjoint = sounded.conj().swapaxes(2, 3)
    beams = np.linalg.solve(adjoint @ sounded + layers * np.eye(layers), adjoint)
    beams /= np.sqrt(layers) * np.linalg.norm(beams, axis=3, keepdims=True)
    heard = np.abs(beams @ channels) ** 2
    wanted = np.einsum("nfuu->nfu", heard)
    return np.log2(1 + wanted / (heard.sum(axis=2) - wanted + 1)).sum(axis=2).mean()


def likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each user's mean of |aᴴb|² / (|a|² |b|²): the gain that a beam for a keeps at b."""
    inner = np.abs(np.sum(first.conj() * second, axis=1)) ** 2
    return (inner / (np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)) ** 2).mean(0)


def correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each user's correlation coefficient, over the subcarriers and the antennas."""
    norms = np.linalg.norm(first, axis=(0, 1)) * np.linalg.norm(second, axis=(0, 1))
    return np.abs(np.sum(first.conj() * second, axis=(0, 1))) / norms


def check() -> Iterator[Figure]:
    """the stored dense-urban-validation, against Sionna's full response at the same positions"""
    require_sionna()
    rng, pool = np.random.default_rng(0), open_source("dense-urban-validation")
    drawn, slots = [], range(0, LATER + 1, LATER)
    for layout in islice(multicell.layouts(pool.settings), LAYOUTS):
        serving, velocity = layout.gains().argmax(axis=0), velocities(rng, layout.indoor)
        channels = full_response(layout, serving, velocity, GRID, slots, int(rng.integers(2**32)))
        drawn.append((layout.positions().gain_db, channels))
    gain_db, full = np.vstack([d[0] for d in drawn]), np.concatenate([d[1] for d in drawn], axis=3)
    users, everyone = pool.positions.take(np.arange(len(gain_db))), np.arange(len(gain_db))[None]
    error_db = np.abs(gain_db - users.gain_db).max()
    yield Figure("Largest error of the stored gains when made again, dB", error_db, 0, (0, 0.01))
    drops = Drops([pool.drop_at(rng, users, GRID, MOTION)], GRID, MOTION.horizon)
    stored = np.array([drops.at(slot, everyone)[0] for slot in slots])

    serving = drops.gains.serving[0]
    others = drops.gains.neighbours[0].sum(axis=1) + drops.gains.rest[0]
    groups = np.array([rng.choice(len(serving), 8, replace=False) for _ in range(1000)])

    def rate(channels: np.ndarray, floor: Any, age: int) -> float:
        grouped = np.moveaxis((channels / np.sqrt(floor))[..., groups], 3, 1)
        return sum_rate(grouped[0], grouped[age])

    for name, floor, age in (
        ("with neighbours", others + NOISE, 0),
        ("without neighbours", NOISE, 0),
        ("with neighbours, 5 ms after the sounding", others + NOISE, 1),
    ):
        ours, outside = rate(stored, floor, age), rate(full, floor, age)
        yield within(f"Sum rate of 8 users {name}, bit/s/Hz", ours, outside, 0.05 * outside)
    ours, outside = (np.mean(np.abs(h) ** 2 / serving) for h in (stored, full))
    yield within("Mean power over the stored gain", ours, outside, 0.05)
    for name, measure in ("Correlation", correlation), ("Beam's gain kept", likeness):
        for place, chosen in ("indoors", users.indoor), ("outdoors", ~users.indoor):
            both = (measure(*h)[chosen].mean() for h in (stored, full))
            yield Figure(f"{name} after 5 ms, {place}", *both)
        for step in 1, 4:
            both = (measure(h[0, :-step], h[0, step:]).mean() for h in (stored, full))
            yield Figure(f"{name} over {step * GRID.spacing_hz / 1e6:.1f} MHz", *both)
