"""What a scheduler can see of an estimate: its Gram matrices, correlations and SNRs."""

from typing import Any

import numpy as np

from lofi_gym._jit import in_place_kernel, kernel, part
from lofi_gym._simd import LANES, lane_rows, load, splat, store

MAX_USER_SNR = 1e15
"""Past this, the I of I + G is lost to rounding."""
_ROWS = 4


def gram_matrices(
    estimate: np.ndarray, noise: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """G = ĤᴴĤ / noise, `(N, F, U, U)`, from estimates `(N, F, B, U)` and noise `(N,)`."""
    count, subcarriers, antennas, users = estimate.shape
    gram = np.empty((count, subcarriers, users, users), np.complex128) if out is None else out
    scratch = lane_rows(2 * (antennas + _ROWS) * -(-users // LANES))
    scratch.fill(0)
    real, imag = scratch.reshape(2, antennas + _ROWS, -1)
    flat = estimate.reshape(-1, antennas, users)
    strongest = _gram(flat, noise.repeat(subcarriers), real, imag, gram.reshape(-1, users, users))
    if not strongest <= MAX_USER_SNR:
        raise ValueError(
            f"a user's SNR is {10 * np.log10(strongest):.0f} dB, past the 150 dB that double "
            "precision resolves; give the noise on the channel's own scale"
        )
    return gram


@in_place_kernel
def _gram(
    estimate: np.ndarray, noise: np.ndarray, real: np.ndarray, imag: np.ndarray, gram: np.ndarray
) -> float:
    """Return the largest diagonal entry. `real` and `imag` have rows to spare, for the sums."""
    count, antennas, users = estimate.shape
    groups, strongest = real.shape[1] // LANES, 0.0
    for n in range(count):
        scale = 1 / np.sqrt(noise[n])
        for b in range(antennas):
            for u in range(users):
                real[b, u] = estimate[n, b, u].real * scale
                imag[b, u] = estimate[n, b, u].imag * scale
        for first in range(0, users, _ROWS):
            for group in range(first // LANES, groups):
                _sum_rows(real, imag, first, group)
            start = first // LANES * LANES  # G is Hermitian, so the earlier groups are mirrored
            for u in range(first, min(first + _ROWS, users)):
                row = antennas + u - first
                for v in range(start):
                    gram[n, u, v] = gram[n, v, u].conjugate()
                for v in range(start, users):
                    gram[n, u, v] = complex(real[row, v], imag[row, v])
                strongest = max(strongest, gram[n, u, u].real)
    return strongest


@part
def _sum_rows(real: np.ndarray, imag: np.ndarray, u: int, group: int) -> None:
    """One group of the rows u to u + 3 of G. Four at once keep the processor's pipelines full."""
    antennas, groups, zero = len(real) - _ROWS, real.shape[1] // LANES, splat(0.0)
    re0 = re1 = re2 = re3 = im0 = im1 = im2 = im3 = zero
    for b in range(antennas):
        x, y = load(real, b * groups + group), load(imag, b * groups + group)
        re0, im0 = _added(re0, im0, x, y, real[b, u], imag[b, u])
        re1, im1 = _added(re1, im1, x, y, real[b, u + 1], imag[b, u + 1])
        re2, im2 = _added(re2, im2, x, y, real[b, u + 2], imag[b, u + 2])
        re3, im3 = _added(re3, im3, x, y, real[b, u + 3], imag[b, u + 3])
    at = antennas * groups + group
    for re, im in (re0, im0), (re1, im1), (re2, im2), (re3, im3):
        store(real, at, re)
        store(imag, at, im)
        at += groups


@part
def _added(re: Any, im: Any, x: Any, y: Any, a: float, b: float) -> tuple[Any, Any]:
    """(re + j im) + conj(a + j b) (x + j y)."""
    return re + x * a + y * b, im + y * a - x * b


def user_snr(gram: np.ndarray) -> np.ndarray:
    """|ĥ_u|² / noise `(N, U)`, averaged over the subcarriers."""
    return gram.diagonal(axis1=2, axis2=3).real.mean(axis=1)


@kernel
def correlations(gram: np.ndarray) -> np.ndarray:
    """|ĥ_uᴴĥ_v| / (|ĥ_u| |ĥ_v|) as float32 `(N, U, U)`, and 0 beside an all-zero user.

    It is the root mean square over the subcarriers.
    """
    count, subcarriers, users, _ = gram.shape
    result = np.zeros((count, users, users), np.float32)
    inverse = np.empty(users)
    for n in range(count):
        for f in range(subcarriers):
            for u in range(users):
                inverse[u] = 1 / gram[n, f, u, u].real if gram[n, f, u, u].real > 1e-150 else 0.0
            for u in range(users):
                weight = inverse[u] / subcarriers
                for v in range(users):
                    power = gram[n, f, u, v].real ** 2 + gram[n, f, u, v].imag ** 2
                    result[n, u, v] = min(result[n, u, v] + power * weight * inverse[v], 1.0)
    return np.sqrt(result, result)


def observed_channel(
    estimate: np.ndarray, noise: np.ndarray, out: np.ndarray | None = None
) -> np.ndarray:
    """The parts of Ĥ/√noise as float32 `(N, F, 2, B, U)`, or `(N, 2, B, U)` for one subcarrier."""
    count, subcarriers, antennas, users = estimate.shape
    if out is None:
        out = np.empty((count, *observed_shape(subcarriers, antennas, users)), np.float32)
    parts = out.reshape(-1, 2, antennas * users)
    _split(estimate.reshape(-1, antennas * users), noise.repeat(subcarriers), parts)
    return out


def observed_shape(subcarriers: int, antennas: int, users: int) -> tuple[int, ...]:
    return (subcarriers, 2, antennas, users)[subcarriers == 1 :]


def from_observed(parts: np.ndarray) -> np.ndarray:
    """Ĥ/√noise `(N, F, B, U)` from what `observed_channel` gave."""
    wide = parts.reshape(len(parts), -1, *parts.shape[-3:]).astype(np.float64)
    return wide[:, :, 0] + 1j * wide[:, :, 1]


@in_place_kernel
def _split(flat: np.ndarray, noise: np.ndarray, parts: np.ndarray) -> None:
    count, entries = flat.shape
    for n in range(count):
        scale = 1 / np.sqrt(noise[n])
        for k in range(entries):
            parts[n, 0, k] = flat[n, k].real * scale
        for k in range(entries):  # one loop for both rows would not be vectorized
            parts[n, 1, k] = flat[n, k].imag * scale
