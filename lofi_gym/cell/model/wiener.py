"""Our channel predictor: a Wiener filter of first order for each beam and delay of each user.

One beam and delay holds few clusters, so it has a narrow Doppler spectrum. That is taken to be
Gaussian. If ρ is the correlation from one sounding to the next, measured on the history, then
τ periods ahead the best linear prediction is |ρ|^(τ²) exp(jτ arg ρ) times the newest value.

The soundings give arg ρ only up to a whole turn. Where a user's angles lie close together, each
is read as the one nearest to their mean. Half a turn away, the two readings are blended.
"""

from collections import deque
from functools import cache

import numpy as np
from scipy import fft, linalg

from lofi_gym._jit import in_place_kernel
from lofi_gym.channels.grid import Grid

HISTORY = 8
CONCENTRATED, ALIAS_WIDTH = 0.5, 0.3
"""Chosen on the training positions of `dense-urban`."""
_LARGEST_MATRIX = 64
"""Up to this length, a product with the matrix of the Fourier transform is faster than the FFT."""


class Wiener:
    """For N drops. Channels are `(N, F, B, U)`, and their bins `(N, beams, U, delays)`."""

    def __init__(self, grid: Grid) -> None:
        self._array = grid.antenna_rows, grid.antennas // grid.antenna_rows
        self._bins: deque[np.ndarray] = deque(maxlen=HISTORY)

    def add(self, sounding: np.ndarray) -> None:
        """The first one fills the whole history."""
        self._sounding, bins = sounding, _to_bins(sounding, self._array)
        self._bins.extend([bins] if self._bins else [bins] * HISTORY)
        products, power = np.zeros_like(bins), np.zeros(bins.shape, np.float32)
        for k in range(1, HISTORY):
            _add_pair(
                *(array.ravel() for array in (self._bins[k - 1], self._bins[k], products, power))
            )
        sizes = np.abs(products)
        self._log_size = np.log((sizes / (power + 1e-30)).clip(1e-6, 1))
        total, most = (x.sum(axis=1).sum(axis=2)[:, None, :, None] for x in (products, sizes))
        centre = np.angle(total) * (np.abs(total) > CONCENTRATED * most)
        products *= np.exp(-1j * centre)
        offset = np.arctan2(products.imag.copy(), products.real.copy())  # vectorized if contiguous
        self._angle = centre + offset
        # The weight of the other reading, which lies a whole turn back from the offset's side.
        self._alias = np.sign(offset) / (1 + np.exp((np.pi - np.abs(offset)) / ALIAS_WIDTH))

    def __call__(self, ahead: float) -> np.ndarray:
        """The channels `ahead` periods after the newest sounding."""
        if not ahead:
            return self._sounding
        size, angle = np.exp(ahead**2 * self._log_size), ahead * self._angle
        bins = np.empty_like(self._bins[-1])
        arrays = self._bins[-1], size, np.cos(angle), np.sin(angle), self._alias, bins
        _advance(ahead, *(array.ravel() for array in arrays))
        return _from_bins(bins, self._array)


@in_place_kernel
def _add_pair(
    earlier: np.ndarray, later: np.ndarray, products: np.ndarray, power: np.ndarray
) -> None:
    for k in range(len(later)):
        a, b = earlier[k], later[k]
        products[k] += b * a.conjugate()
        power[k] += np.float32(0.5) * ((a * a.conjugate()).real + (b * b.conjugate()).real)


@in_place_kernel
def _advance(
    ahead: float,
    newest: np.ndarray,
    size: np.ndarray,
    cosine: np.ndarray,
    sine: np.ndarray,
    alias: np.ndarray,
    bins: np.ndarray,
) -> None:
    """Shrink and turn the `newest` bins, and blend in the other reading."""
    back_cosine = np.float32(np.cos(2 * np.pi * ahead) - 1)
    back_sine = np.float32(-np.sin(2 * np.pi * ahead))
    for k in range(len(bins)):
        blend = complex(np.float32(1) + back_cosine * abs(alias[k]), back_sine * alias[k])
        bins[k] = newest[k] * complex(size[k] * cosine[k], size[k] * sine[k]) * blend


def _to_bins(channels: np.ndarray, array: tuple[int, int]) -> np.ndarray:
    count, subcarriers, antennas, users = channels.shape
    values = channels.astype(np.complex64).reshape(count, subcarriers, -1).swapaxes(1, 2)
    if max(subcarriers, antennas) > _LARGEST_MATRIX:
        bins = fft.fftn(values.reshape(count, *array, users, -1), axes=(1, 2, 4), norm="ortho")
    else:
        bins = _fourier(*array) @ (values @ _fourier(subcarriers, 1)).reshape(count, antennas, -1)
    return np.ascontiguousarray(bins).reshape(count, antennas, users, subcarriers)


def _from_bins(bins: np.ndarray, array: tuple[int, int]) -> np.ndarray:
    count, antennas, users, subcarriers = bins.shape
    if max(subcarriers, antennas) > _LARGEST_MATRIX:
        values = fft.ifftn(bins.reshape(count, *array, users, -1), axes=(1, 2, 4), norm="ortho")
        channels = np.moveaxis(values, 4, 1)
    else:
        values = _fourier(*array).conj() @ bins.reshape(count, antennas, -1)
        by_delay = values.reshape(count, -1, subcarriers).swapaxes(1, 2)
        channels = _fourier(subcarriers, 1).conj() @ by_delay
    return channels.astype(np.complex128, order="C").reshape(count, subcarriers, antennas, users)


@cache
def _fourier(rows: int, columns: int) -> np.ndarray:
    """The unitary, symmetric matrix of the discrete Fourier transform over rows and columns."""
    return np.kron(linalg.dft(rows, "sqrtn"), linalg.dft(columns, "sqrtn")).astype(np.complex64)
