"""Channels drawn from a simple statistical model.

`geometric` has a line of sight and three Rayleigh paths, 6, 12 and 18 dB weaker, from uniform
angles within ±60°. The users' gains spread over 20 dB. The weaker paths have exponential delays of
mean 100 ns, and the carrier is 3.5 GHz.
"""

import numpy as np

from lofi_gym.channels.drops import Drop
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.sources import Source
from lofi_gym.channels.traced import paths

_PATHS = 4
_PATH_DECAY_DB = 6.0
_SECTOR_DEG, _ELEVATION_DEG = 60.0, 15.0
_GAIN_SPREAD_DB = 20.0
_MEAN_DELAY_S = 100e-9
_CARRIER_GHZ = 3.5


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular complex Gaussians of unit variance."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


class Rayleigh(Source):
    """Independent unit-variance complex Gaussian entries, on every subcarrier."""

    name = "rayleigh"

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        return complex_normal(rng, (count, *grid.shape))


class Geometric(Source):
    """A line of sight and three weaker Rayleigh paths a user, from uniform angles in a sector."""

    name = "geometric"

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        if grid.subcarriers > 1 or grid.antenna_rows > 1:
            return paths.snapshots(_rotations(rng, count, grid, 0.0), grid)
        vectors = paths.array_response(*_narrowband(rng, count, grid.users), grid.antennas)
        return np.ascontiguousarray(vectors.swapaxes(1, 2))[:, None]

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        azimuth = rng.uniform(-np.pi, np.pi, (grid.users, _PATHS))
        velocity = paths.velocities(rng, grid.users, motion)
        shift_hz = paths.doppler_hz(velocity, np.array(np.pi / 2), azimuth, _CARRIER_GHZ)
        return Drop(_rotations(rng, 1, grid, shift_hz)[0])


def _narrowband(rng: np.random.Generator, count: int, users: int) -> tuple[np.ndarray, np.ndarray]:
    shape = (count, users, _PATHS)
    gain = complex_normal(rng, shape)
    gain[..., 0] = np.exp(1j * np.angle(gain[..., 0]))
    loss_db = _PATH_DECAY_DB * np.arange(_PATHS)
    loss_db = loss_db + rng.uniform(0, _GAIN_SPREAD_DB, (count, users, 1))
    direction = np.sin(np.radians(rng.uniform(-_SECTOR_DEG, _SECTOR_DEG, shape)))
    return gain * 10 ** (-loss_db / 20), direction


def _rotations(
    rng: np.random.Generator, count: int, grid: Grid, shift_hz: np.ndarray | float
) -> np.ndarray:
    gain, direction = _narrowband(rng, count, grid.users)
    vertical = np.sin(np.radians(rng.uniform(-_ELEVATION_DEG, _ELEVATION_DEG, gain.shape)))
    delay_s = rng.exponential(_MEAN_DELAY_S, gain.shape) * (np.arange(_PATHS) > 0)
    return paths.rotations(gain, (direction, vertical), delay_s, shift_hz, grid)
