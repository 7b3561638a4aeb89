"""The factorization behind the SINRs of a schedule, for one small matrix in each SIMD lane."""

import numpy as np

from lofi_gym._jit import inlined, part
from lofi_gym._simd import greater, load, splat, sqrt, store

PRECISION = 1e-15


@part
def entry(i: int, j: int) -> int:
    """The row that holds the real part of entry (i, j), j <= i. The imaginary part follows it."""
    return i * (i + 1) + 2 * j


@part
def invert_factor(work: np.ndarray, size: int, ridge: float, mse: np.ndarray) -> None:
    """Replace the lower triangle of A = ridge I + G by that of L⁻¹, where A = L Lᴴ.

    Rows 0 to `size` of `mse` receive the diagonal of A⁻¹.
    """
    for i in range(size):
        factor_row(work, i, ridge)
    for i in range(size):
        invert_row(work, work, i, mse)


@inlined
def factor_row(work: np.ndarray, i: int, ridge: float) -> None:
    """Replace row i of A by that of L, given the rows above. The diagonal holds 1 / L_ii."""
    row = entry(i, 0)
    pivot = load(work, row + 2 * i)
    # A pivot is at least the ridge, and rounding hides one below PRECISION of the diagonal.
    least = greater(pivot * PRECISION, ridge)
    for j in range(i):
        above = entry(j, 0)
        re, im = load(work, row + 2 * j), load(work, row + 2 * j + 1)
        for k in range(0, 2 * j, 2):
            a, b = load(work, row + k), load(work, row + k + 1)
            c, d = load(work, above + k), load(work, above + k + 1)
            re = re - a * c - b * d
            im = im - b * c + a * d
        scale = load(work, above + 2 * j)
        re, im = re * scale, im * scale
        store(work, row + 2 * j, re)
        store(work, row + 2 * j + 1, im)
        pivot = pivot - re * re - im * im
    store(work, row + 2 * i, 1.0 / sqrt(greater(pivot, least)))
    store(work, row + 2 * i + 1, 0.0)


@inlined
def invert_row(factor: np.ndarray, inverse: np.ndarray, i: int, mse: np.ndarray) -> None:
    """Write row i of L⁻¹ left of the diagonal, and add the row's squares to `mse`.

    `inverse` holds the rows above. Its diagonal is that of `factor`.
    """
    row = entry(i, 0)
    scale = load(factor, row + 2 * i)
    store(mse, i, scale * scale)
    for j in range(i):
        re, im = splat(0.0), splat(0.0)
        for k in range(j, i):
            a, b = load(factor, row + 2 * k), load(factor, row + 2 * k + 1)
            c, d = load(inverse, entry(k, j)), load(inverse, entry(k, j) + 1)
            re = re - a * c + b * d
            im = im - a * d - b * c
        re, im = re * scale, im * scale
        store(inverse, row + 2 * j, re)
        store(inverse, row + 2 * j + 1, im)
        store(mse, j, load(mse, j) + re * re + im * im)
