"""Channels drawn from a statistical model."""

import numpy as np

from lofi_gym import _checks

_PATHS = 4
_PATH_DECAY_DB = 6.0
_SECTOR_DEG = 60.0
_GAIN_SPREAD_DB = 20.0


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular complex Gaussians of unit variance."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def array_response(gain: np.ndarray, direction: np.ndarray, antennas: int) -> np.ndarray:
    """Sum paths `(..., P)` at a half-wavelength linear array: h_b = Σ_p g_p exp(jπ b d_p)."""
    step = np.exp(1j * np.pi * direction.astype(np.float64))
    term = gain.astype(np.complex128)
    response = np.empty((*gain.shape[:-1], antennas), np.complex128)
    for antenna in range(antennas):
        response[..., antenna] = np.einsum("...p->...", term)
        term *= step
    return response


class Rayleigh:
    """Independent unit-variance complex Gaussian entries."""

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        _checks.sizes(count, antennas, users)
        return complex_normal(rng, (count, antennas, users))


class Geometric:
    """A line of sight and three weaker Rayleigh paths a user, from uniform angles in a sector."""

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        _checks.sizes(count, antennas, users)
        shape = (count, users, _PATHS)
        gain = complex_normal(rng, shape)
        gain[..., 0] = np.exp(1j * np.angle(gain[..., 0]))
        loss_db = _PATH_DECAY_DB * np.arange(_PATHS)
        loss_db = loss_db + rng.uniform(0, _GAIN_SPREAD_DB, (count, users, 1))
        direction = np.sin(np.radians(rng.uniform(-_SECTOR_DEG, _SECTOR_DEG, shape)))
        vectors = array_response(gain * 10 ** (-loss_db / 20), direction, antennas)
        return np.ascontiguousarray(vectors.swapaxes(1, 2))
