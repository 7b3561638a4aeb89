"""Gaussian noise, in bulk."""

import numpy as np


def unit_noise(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    """Real and imaginary parts, float32 `(rows, 2, columns)`, of unit-variance complex Gaussians.

    Box and Muller's method on NumPy's SIMD functions is several times quicker than
    `standard_normal`, which would dominate resets and bit-true BER. Its 32-bit radius reaches
    6.7 standard deviations: it leaves out a tail of probability 1e-10.
    """
    bits = rng.integers(2**64, size=(rows, columns), dtype=np.uint64).view(np.uint32)
    radius, angle = bits[:, :columns].astype(np.float32), bits[:, columns:].astype(np.float32)
    radius += np.float32(0.5)
    radius *= np.float32(2.0**-32)
    np.sqrt(np.abs(np.log(radius, radius), radius), radius)
    angle *= np.float32(2 * np.pi * 2.0**-32)
    parts = np.empty((rows, 2, columns), np.float32)
    np.multiply(np.cos(angle), radius, parts[:, 0])
    np.multiply(np.sin(angle, angle), radius, parts[:, 1])
    return parts
