"""Gaussian noise, in bulk."""

import math

import numpy as np
from numpy import float32, int32

from lofi_gym._jit import kernel, part

# Taylor coefficients in x², highest first, to float32's precision on the ranges used below.
_SINE = tuple(float32((-1) ** k / math.factorial(2 * k + 1)) for k in range(6, -1, -1))
_COSINE = tuple(float32((-1) ** k / math.factorial(2 * k)) for k in range(6, -1, -1))
_ATANH = tuple(float32(1 / (2 * k + 1)) for k in range(6, -1, -1))
_ROOT_HALF_BITS = int(float32(math.sqrt(0.5)).view(int32))


def unit_noise(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Real and imaginary parts, float32 `(rows, 2, columns)`, of unit-variance complex Gaussians.

    Box and Muller's method, in arithmetic that compiles to SIMD, is many times quicker than
    `standard_normal`, which would dominate resets and bit-true BER. Its 32-bit radius reaches
    6.7 standard deviations: it leaves out a tail of probability 1e-10.
    """
    return noise_from(rng.integers(2**64, size=(rows, columns), dtype=np.uint64))


def noise_from(bits: np.ndarray) -> np.ndarray:
    """`unit_noise` from random uint64 `(rows, columns)`."""
    parts = np.empty((len(bits), 2, bits.shape[1]), float32)
    _box_muller(bits.view(np.uint32).reshape(parts.shape), parts)
    return parts


@kernel
def _box_muller(bits: np.ndarray, parts: np.ndarray) -> None:
    imag = np.empty(bits.shape[2], float32)  # a loop that writes two rows of `parts` stays scalar
    for n in range(len(bits)):
        for k in range(bits.shape[2]):
            uniform = (float32(bits[n, 0, k]) + float32(0.5)) * float32(2.0**-32)
            radius = np.sqrt(abs(_log(uniform)))
            half = float32(int32(bits[n, 1, k])) * float32(np.pi * 2.0**-32)  # within ±π/2
            sine, cosine = half * _series(_SINE, half), _series(_COSINE, half)
            parts[n, 0, k] = radius * (cosine * cosine - sine * sine)
            imag[k] = radius * float32(2) * sine * cosine
        for k in range(bits.shape[2]):
            parts[n, 1, k] = imag[k]


@part
def _log(x: float32) -> float32:
    """With x = m 2^e and m between √½ and √2, log x = 2 atanh((m - 1) / (m + 1)) + e log 2."""
    bits = float32(x).view(int32)
    exponent = int32(bits - _ROOT_HALF_BITS) >> 23
    mantissa = int32(bits - (exponent << 23)).view(float32)
    ratio = (mantissa - float32(1)) / (mantissa + float32(1))
    return float32(2) * ratio * _series(_ATANH, ratio) + float32(exponent) * float32(math.log(2))


@part
def _series(coefficients: tuple[float32, ...], x: float32) -> float32:
    total = float32(0)
    for coefficient in coefficients:
        total = total * (x * x) + coefficient
    return total
