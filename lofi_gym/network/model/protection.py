"""Beams that protect the users of other sectors, and what that costs a sector's own users.

For n users with the estimates Ĥ, and victims with the estimates g and the prices λ, the beams are
the columns of (Ĥ Ĥᴴ + Σ λ g gᴴ + r I)⁻¹ Ĥ. The *ridge* r is n times the rule `regularization`.
With A = [√λ g, Ĥ], these are the last n columns of A (AᴴA + r I)⁻¹, which needs only the Gram
matrix of the sounding. They are also R⁻¹Ĥ (G + r I)⁻¹, with R = I + Σ λ g gᴴ / r and the *whitened*
Gram matrix G = ĤᴴR⁻¹Ĥ.

One Cholesky factorization gives either. Each subcarrier of each sector has one SIMD lane.
"""

from typing import Any

import numpy as np

from lofi_gym._jit import inlined, kernel, part
from lofi_gym._simd import LANES, greater, lane_rows, load, splat, sqrt, store
from lofi_gym.phy.beams import adjoint


def whitened_gram(gram: np.ndarray, prices: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """`(M, F, U, U)` from the joint `gram` `(M, F, W, W)`, for the `ridge` `(M,)`."""
    (count, subcarriers, width, _), users = gram.shape, gram.shape[2] - prices.shape[1]
    own = np.tile(np.arange(users), (count * subcarriers, 1))
    columns, scale = _columns(prices, own, width)
    whitened = np.empty((count, subcarriers, users, users), np.complex128)
    ridge = ridge.repeat(subcarriers).astype(np.float64)
    _whiten(
        gram.reshape(-1, width, width), columns, scale, ridge, whitened.reshape(-1, users, users)
    )
    return whitened


def directions(
    gram: np.ndarray,
    estimate: np.ndarray,
    prices: np.ndarray | None,
    members: np.ndarray,
    factor: float,
) -> np.ndarray:
    """The beams `(M S, F/S, B, L)` of the `members` `(M S, L)`, before they get their power.

    `gram` and `estimate` `(M, F, W, B)` are the joint ones, and `prices` is `(M, victims)`.
    """
    count, subcarriers, width, antennas = estimate.shape
    seats = members.repeat(count * subcarriers // len(members), axis=0)
    columns, scale = _columns(np.empty((count, 0)) if prices is None else prices, seats, width)
    ridge = factor * np.maximum((seats >= 0).sum(axis=1), 1)
    mixtures = np.zeros((*seats.shape, width), np.complex128)
    _mix(gram.reshape(-1, width, width), columns, scale, ridge, mixtures)
    found = mixtures @ estimate.reshape(-1, width, antennas)
    return found.reshape(len(members), -1, *found.shape[1:]).swapaxes(2, 3)


def whitening(victims: np.ndarray, prices: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """A matrix T `(..., B, B)` with TᴴT = R⁻¹, for `victims` `(..., victims, B)`.

    Any precoder then protects: give it T Ĥ, and send Tᴴ times its beams.
    """
    weighted = victims * np.sqrt(prices / ridge[..., None])[..., None]
    covariance = weighted.swapaxes(-1, -2) @ weighted.conj() + np.eye(victims.shape[-1])
    return np.linalg.inv(np.linalg.cholesky((covariance + adjoint(covariance)) / 2))


def _columns(prices: np.ndarray, users: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """For each subcarrier, the columns of A in the joint estimate, and their factors."""
    victims = np.broadcast_to(
        np.arange(width - prices.shape[1], width), (len(users), prices.shape[1])
    )
    roots = np.sqrt(prices).repeat(len(users) // len(prices), axis=0)
    return np.hstack([victims, np.maximum(users, 0)]), np.hstack([roots, users >= 0])


@part
def _at(i: int, j: int) -> int:
    """The row of the real part of entry (i, j) in a packed lower triangle."""
    return i * (i + 1) + 2 * j


@part
def _gather(
    gram: np.ndarray, columns: np.ndarray, scale: np.ndarray, first: int, matrix: np.ndarray
) -> None:
    """AᴴA for the subcarriers from `first` on. Spare lanes repeat the last one."""
    for i in range(columns.shape[1]):
        for lane in range(LANES):
            p = min(first + lane, len(gram) - 1)
            row, at = gram[p, columns[p, i]], _at(i, 0)
            for j in range(i + 1):
                entry, factor = row[np.uint64(columns[p, j])], scale[p, i] * scale[p, j]
                matrix[np.uint64(at + 2 * j), lane] = entry.real * factor
                matrix[np.uint64(at + 2 * j + 1), lane] = entry.imag * factor


@inlined
def _factor(matrix: np.ndarray, size: int, pivots: int, ridge: Any) -> None:
    """Cholesky's method on the first `pivots` columns, with the `ridge` on their diagonal.

    That diagonal ends as its reciprocal. The other columns end as the Schur complement.
    """
    for i in range(size):
        for j in range(i + 1):
            re, im = load(matrix, _at(i, j)), load(matrix, _at(i, j) + 1)
            for k in range(min(j, pivots)):
                a, b = load(matrix, _at(i, k)), load(matrix, _at(i, k) + 1)
                x, y = load(matrix, _at(j, k)), load(matrix, _at(j, k) + 1)
                re, im = re - a * x - b * y, im - b * x + a * y
            if j == i and j < pivots:
                re = 1.0 / sqrt(greater(re, 0.0) + ridge)
            elif j < pivots:
                re, im = re * load(matrix, _at(j, j)), im * load(matrix, _at(j, j))
            store(matrix, _at(i, j), re)
            store(matrix, _at(i, j) + 1, im)


@inlined
def _lanes_of(values: np.ndarray, first: int, scratch: np.ndarray) -> Any:
    for lane in range(LANES):
        scratch[0, lane] = values[min(first + lane, len(values) - 1)]
    return load(scratch, 0)


@kernel
def _whiten(
    gram: np.ndarray, columns: np.ndarray, scale: np.ndarray, ridge: np.ndarray, out: np.ndarray
) -> None:
    size, users = columns.shape[1], out.shape[1]
    matrix, scratch, victims = lane_rows(_at(size, 0)), lane_rows(1), size - users
    for first in range(0, len(gram), LANES):
        _gather(gram, columns, scale, first, matrix)
        _factor(matrix, size, victims, _lanes_of(ridge, first, scratch))
        for lane in range(min(LANES, len(gram) - first)):
            for u in range(users):
                for v in range(u):
                    at = _at(victims + u, victims + v)
                    out[first + lane, u, v] = complex(matrix[at, lane], matrix[at + 1, lane])
                    out[first + lane, v, u] = out[first + lane, u, v].conjugate()
                out[first + lane, u, u] = max(matrix[_at(victims + u, victims + u), lane], 0.0)


@kernel
def _mix(
    gram: np.ndarray, columns: np.ndarray, scale: np.ndarray, ridge: np.ndarray, out: np.ndarray
) -> None:
    """`out` `(P, L, W)` gets how much of each estimate is in each beam."""
    size, layers = columns.shape[1], out.shape[1]
    matrix, solution = lane_rows(_at(size, 0)), lane_rows(2 * size)
    for first in range(0, len(gram), LANES):
        _gather(gram, columns, scale, first, matrix)
        _factor(matrix, size, size, _lanes_of(ridge, first, solution))
        for layer in range(layers):
            _solve(matrix, size, size - layers + layer, solution)
            for lane in range(min(LANES, len(gram) - first)):
                p = first + lane
                for i in range(size):
                    value = complex(solution[2 * i, lane], solution[2 * i + 1, lane])
                    out[p, layer, columns[p, i]] += value * scale[p, i]


@inlined
def _solve(factor: np.ndarray, size: int, column: int, solution: np.ndarray) -> None:
    """One `column` of (L Lᴴ)⁻¹."""
    for i in range(size):
        re, im = splat(1.0 if i == column else 0.0), splat(0.0)
        for k in range(column, i):
            a, b = load(factor, _at(i, k)), load(factor, _at(i, k) + 1)
            x, y = load(solution, 2 * k), load(solution, 2 * k + 1)
            re, im = re - a * x + b * y, im - a * y - b * x
        store(solution, 2 * i, re * load(factor, _at(i, i)))
        store(solution, 2 * i + 1, im * load(factor, _at(i, i)))
    for i in range(size - 1, -1, -1):
        re, im = load(solution, 2 * i), load(solution, 2 * i + 1)
        for k in range(i + 1, size):
            a, b = load(factor, _at(k, i)), load(factor, _at(k, i) + 1)
            x, y = load(solution, 2 * k), load(solution, 2 * k + 1)
            re, im = re - a * x - b * y, im - a * y + b * x
        store(solution, 2 * i, re * load(factor, _at(i, i)))
        store(solution, 2 * i + 1, im * load(factor, _at(i, i)))
