"""The whole inverse K = (r I + G_SS)⁻¹ of one slot, and what adding a user to it would do.

A complex matrix is held as float64 `(rows, 2, W)`: real and imaginary parts, with the columns in
SIMD lanes and W a multiple of `LANES`.
"""

from typing import Any

import numpy as np

from lofi_gym._jit import in_place_kernel, kernel, part
from lofi_gym._simd import LANES, greater, if_less, lane_rows, load, splat, store
from lofi_gym.phy.algebra.cholesky import PRECISION

_LANE = np.arange(float(LANES))


@part
def groups_of(columns: int) -> int:
    return -(-columns // LANES)


@part
def size_of(members: np.ndarray) -> int:
    """The number of users in a list that is filled up with -1."""
    size = 0
    for member in members:
        size += member >= 0
    return size


@kernel
def matrices(count: int, rows: int, columns: int) -> np.ndarray:
    """`count` matrices of zeros."""
    groups = groups_of(columns)
    memory = lane_rows(count * rows * 2 * groups)
    memory[:] = 0.0
    return memory.reshape(count, rows, 2, groups * LANES)


@part
def fetch(matrix: np.ndarray, row: int, group: int) -> tuple[Any, Any]:
    groups = matrix.shape[2] // LANES
    return load(matrix, 2 * row * groups + group), load(matrix, (2 * row + 1) * groups + group)


@part
def put(matrix: np.ndarray, row: int, group: int, re: Any, im: Any) -> None:
    groups = matrix.shape[2] // LANES
    store(matrix, 2 * row * groups + group, re)
    store(matrix, (2 * row + 1) * groups + group, im)


@part
def select(gram: np.ndarray, rows: np.ndarray, columns: np.ndarray, matrix: np.ndarray) -> None:
    """Copy `gram[rows][:, columns]` into `matrix`, and fill its last lanes with zeros."""
    for i in range(len(rows)):
        put(matrix, i, max(len(columns) - 1, 0) // LANES, 0.0, 0.0)
        source, j = np.uint64(rows[i]), 0
        while j < len(columns):
            value = gram[source, np.uint64(columns[j])]
            matrix[i, 0, np.uint64(j)], matrix[i, 1, np.uint64(j)] = value.real, value.imag
            j += 1


@part
def invert(gram: np.ndarray, members: np.ndarray, ridge: float, inverse: np.ndarray) -> None:
    """Write K of the users `members` into `inverse`, by Gauss-Jordan elimination in place."""
    size = len(members)
    select(gram, members, members, inverse)
    for p in range(size):
        least = max(ridge, PRECISION * gram[members[p], members[p]].real)
        scale = 1 / max(inverse[p, 0, p] + ridge, least)
        for step in range(1, groups_of(size) + 1):
            g = (p // LANES + step) % groups_of(size)  # column p last: it holds the factors
            place = load(_LANE, 0) + (g * LANES - p)
            keep = if_less(place * place, 0.5, 0.0, 1.0)
            x, y = fetch(inverse, p, g)
            x, y = (x * keep + (1.0 - keep)) * scale, y * keep * scale
            for i in range(size):
                a, b = inverse[i, 0, p], inverse[i, 1, p]
                re, im = fetch(inverse, i, g)
                put(inverse, i, g, re * keep - x * a + y * b, im * keep - y * a - x * b)
            put(inverse, p, g, x, y)


@part
def times(left: np.ndarray, right: np.ndarray, row: int, group: int, size: int) -> tuple[Any, Any]:
    """One group of lanes of one row of the product of two matrices."""
    re, im, re_cross, im_cross = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for k in range(size):
        x, y = fetch(right, k, group)
        a, b = left[row, 0, k], left[row, 1, k]
        re, im = re + x * a, im + y * a
        re_cross, im_cross = re_cross + y * b, im_cross + x * b
    return re - re_cross, im + im_cross


@part
def border(
    inverse: np.ndarray, cross: np.ndarray, size: int, group: int, diagonal: Any, x: np.ndarray
) -> Any:
    """For the outside user v in each lane, write x_v = K a_v into `x` and return d_v.

    `cross` is G between the members and the outsiders, whose columns are the a_v, and `diagonal` is
    r + G_vv. With v added, its K_vv would be 1 / d_v, where d_v = r + G_vv - a_vᴴ x_v, and K would
    grow by x_v x_vᴴ / d_v.
    """
    left = diagonal
    for j in range(size):
        re, im = times(inverse, cross, j, group, size)
        put(x, j, group, re, im)
        a, b = fetch(cross, j, group)
        left = left - a * re - b * im
    return greater(left, diagonal * PRECISION)


@part
def average_in(
    mean: np.ndarray, row: int, diagonal: Any, ridge: float, f: int, subcarriers: int
) -> None:
    """Add subcarrier f's share to the mean of 1 / (1 + SINR), from a user's `diagonal` of K."""
    share = (diagonal if ridge == 1 else diagonal / (diagonal + 1.0)) * (1 / subcarriers)
    store(mean, row, load(mean, row) + share if f else share)


def error_correlations(
    gram: np.ndarray, ridge: float, schedule: np.ndarray, slots: int, result: np.ndarray
) -> None:
    """Write |K_uv| / √(K_uu K_vv) for slot mates into `result` `(N, U, U)`, and else 0.

    It is the root mean square over the subcarriers.
    """
    most = -(-schedule.shape[1] // slots)
    inverse, seats = np.zeros((most, 2, groups_of(most) * LANES)), np.empty(most, np.int64)
    result.fill(0)
    _add_squared_correlations(gram, ridge, schedule, slots, inverse, seats, np.empty(most), result)
    np.sqrt(result, result)


@in_place_kernel
def _add_squared_correlations(
    gram: np.ndarray,
    ridge: float,
    schedule: np.ndarray,
    slots: int,
    inverse: np.ndarray,
    seats: np.ndarray,
    scale: np.ndarray,
    result: np.ndarray,
) -> None:
    count, subcarriers, users, _ = gram.shape
    for n in range(count):
        for slot in range(slots):
            size = 0
            for u in range(users):
                if schedule[n, u] == slot:
                    seats[size] = u
                    size += 1
            for f in range(subcarriers):
                invert(gram[n, f], seats[:size], ridge, inverse)
                for i in range(size):
                    scale[i] = 1 / max(inverse[i, 0, i], 1e-100)
                for i in range(size):
                    for j in range(size):
                        power = inverse[i, 0, j] ** 2 + inverse[i, 1, j] ** 2
                        share = min(power * scale[i] * scale[j], 1.0) / subcarriers
                        result[n, seats[i], seats[j]] = min(
                            result[n, seats[i], seats[j]] + share, 1.0
                        )
