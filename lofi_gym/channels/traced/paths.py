"""From propagation paths to channels, at a planar array with half-wavelength spacing.

    h[f, row, column](t) = Σ_p g_p exp(jπ (column · c_p + row · r_p) - j2π f τ_p + j2π ν_p t)

c_p and r_p are the cosines of the path's angles to the two axes of the array, τ_p is its delay and
ν_p its Doppler shift. A step along any axis turns a path by a fixed phase, so a path is held as its
gain and four such rotations.
"""

from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from lofi_gym._jit import inlined, kernel, part
from lofi_gym._simd import LANES, lane_rows, load, splat, store
from lofi_gym.channels.grid import SLOT_S, Grid, Motion

_GAIN, _COLUMN, _ROW, _SUBCARRIER, _SLOT = range(5)


def array_response(gain: np.ndarray, direction: np.ndarray, antennas: int) -> np.ndarray:
    """Sum paths `(..., P)` at a linear array and one frequency: h_b = Σ_p g_p exp(jπ b c_p)."""
    step = np.exp(1j * np.pi * direction.astype(np.float64))
    term = gain.astype(np.complex128)
    total = np.empty((*gain.shape[:-1], antennas), np.complex128)
    for antenna in range(antennas):
        total[..., antenna] = np.einsum("...p->...", term)
        term *= step
    return total


def velocities(rng: np.random.Generator, users: int, motion: Motion) -> np.ndarray:
    """Horizontal velocities `(U,)` in m/s, as x + jy."""
    speed = rng.uniform(*motion.speed_kmh, users) / 3.6
    return speed * np.exp(2j * np.pi * rng.random(users))


def doppler_hz(
    velocity: np.ndarray, zenith: np.ndarray, azimuth: np.ndarray, carrier_ghz: float
) -> np.ndarray:
    """The shifts `(U, P)` of paths that reach users of `velocity` `(U,)` from these angles."""
    towards = (velocity[:, None] * np.exp(-1j * azimuth)).real * np.sin(zenith)
    return towards * (carrier_ghz * 1e9 / speed_of_light)


def rotations(
    gain: np.ndarray,
    cosines: tuple[np.ndarray, np.ndarray],
    delay_s: np.ndarray,
    shift_hz: np.ndarray | float,
    grid: Grid,
) -> np.ndarray:
    """`(..., P, 5)`: the gain at the first subcarrier, and the four rotations."""
    turn = -2 * np.pi * grid.spacing_hz * delay_s.astype(np.float64)
    phases = (
        -turn * (grid.subcarriers - 1) / 2,
        np.pi * cosines[0].astype(np.float64),
        np.pi * cosines[1].astype(np.float64),
        turn,
        2 * np.pi * SLOT_S * shift_hz,
    )
    turned = np.exp(1j * np.stack(np.broadcast_arrays(*phases), axis=-1))
    turned[..., _GAIN] *= gain
    return turned


def response(
    paths: np.ndarray, users: np.ndarray, slot: int, grid: Grid, by_user: bool = False
) -> np.ndarray:
    """The channels of the `users` `(N, L)` of `paths` `(N, U, P, 5)`, as in `Grid.blank`."""
    channels, strides = grid.blank(users, by_user)
    shape = grid.subcarriers, grid.antenna_rows, grid.antennas // grid.antenna_rows
    _respond(paths, np.ascontiguousarray(users), slot, shape, strides, channels.reshape(-1))
    return channels


def snapshots(paths: np.ndarray, grid: Grid) -> np.ndarray:
    """The channels `(N, F, B, U)` of all users, at slot 0."""
    return response(paths, np.tile(np.arange(grid.users), (len(paths), 1)), 0, grid)


def mean_power(paths: np.ndarray, grid: Grid, horizon: int) -> np.ndarray:
    """The mean |h_u|² `(N, U)` over the subcarriers and `horizon` slots, in closed form."""
    rows = grid.antenna_rows
    lengths = np.array([1, grid.antennas // rows, rows, grid.subcarriers, horizon])
    return _summed_power(paths, lengths) / (grid.subcarriers * horizon)


@part
def _times(re: Any, im: Any, by_re: Any, by_im: Any) -> tuple[Any, Any]:
    return re * by_re - im * by_im, re * by_im + im * by_re


@part
def _turned(re: Any, im: Any, lanes: np.ndarray, axis: int) -> tuple[Any, Any]:
    return _times(re, im, load(lanes, 2 * axis), load(lanes, 2 * axis + 1))


@part
def _to_lanes(paths: np.ndarray, users: np.ndarray, path: int, lanes: np.ndarray) -> None:
    for row in range(len(lanes)):
        store(lanes, row, 0.0)
    for lane in range(len(users)):
        for k in range(5):
            value = paths[users[lane], path, k]
            lanes[2 * k, lane], lanes[2 * k + 1, lane] = value.real, value.imag


@kernel
def _respond(
    paths: np.ndarray,
    users: np.ndarray,
    slot: int,
    shape: tuple[int, int, int],
    strides: tuple[int, int, int],
    entries: np.ndarray,
) -> None:
    """One user in each lane. Users of different drops share the lanes, so that few are idle."""
    (count, width), (_, held, most, _) = users.shape, paths.shape
    everyone, waiting = paths.reshape(count * held, most, 5), 0
    lanes = lane_rows(10 * most).reshape(most, 10, LANES)
    at_row, total = lane_rows(2 * most), lane_rows(2 * shape[2])
    group, first = np.empty(LANES, np.int64), np.empty(LANES, np.uint64)
    for k in range(count * width):
        n, seat = divmod(k, width)
        if users[n, seat] >= 0:
            group[waiting], first[waiting] = (
                n * held + users[n, seat],
                n * strides[0] + seat * strides[1],
            )
            waiting += 1
        if waiting == LANES or (waiting and k == count * width - 1):
            used = _take_paths(everyone, group[:waiting], slot, lanes)
            _sum_paths(lanes[:used], shape, at_row, total, first[:waiting], strides[2], entries)
            waiting = 0


@part
def _take_paths(paths: np.ndarray, users: np.ndarray, slot: int, lanes: np.ndarray) -> int:
    """Put the paths into `lanes`, up to the last that any of the `users` has, and count them."""
    used = 0
    for user in users:
        for path in range(used, paths.shape[1]):
            if paths[user, path, _GAIN] != 0:
                used = path + 1
    for path in range(used):
        _to_lanes(paths, users, path, lanes[path])
        _advance(lanes[path], slot)
    return used


@part
def _sum_paths(
    lanes: np.ndarray,
    shape: tuple[int, int, int],
    at_row: np.ndarray,
    total: np.ndarray,
    first: np.ndarray,
    stride: int,
    entries: np.ndarray,
) -> None:
    """One row of antennas is summed at a time, which fits the cache."""
    (subcarriers, rows, columns), at = shape, np.uint64(0)
    for _ in range(subcarriers):
        _begin_subcarrier(lanes, at_row)
        for _ in range(rows):
            _sum_row(lanes, at_row, total)
            for column in range(columns):
                for k in range(len(first)):
                    entries[first[k] + at] = complex(total[2 * column, k], total[2 * column + 1, k])
                at += np.uint64(stride)


@part
def _advance(lanes: np.ndarray, slot: int) -> None:
    """Turn a path's gain by `slot` slots, by repeated squaring."""
    re, im = load(lanes, 2 * _GAIN), load(lanes, 2 * _GAIN + 1)
    by_re, by_im = load(lanes, 2 * _SLOT), load(lanes, 2 * _SLOT + 1)
    while slot:
        if slot & 1:
            re, im = _times(re, im, by_re, by_im)
        by_re, by_im = _times(by_re, by_im, by_re, by_im)
        slot >>= 1
    _put(lanes, _GAIN, (re, im))


@part
def _put(lanes: np.ndarray, row: int, value: tuple[Any, Any]) -> None:
    store(lanes, 2 * row, value[0])
    store(lanes, 2 * row + 1, value[1])


@part
def _begin_subcarrier(lanes: np.ndarray, at_row: np.ndarray) -> None:
    for p in range(len(lanes)):
        re, im = load(lanes[p], 2 * _GAIN), load(lanes[p], 2 * _GAIN + 1)
        _put(at_row, p, (re, im))
        _put(lanes[p], _GAIN, _turned(re, im, lanes[p], _SUBCARRIER))


@part
def _sum_row(lanes: np.ndarray, at_row: np.ndarray, total: np.ndarray) -> None:
    """Two paths are summed at a time, which halves the stores and overlaps their latencies."""
    for at in range(len(total)):
        store(total, at, 0.0)
    for p in range(0, len(lanes), 2):
        x, y, by_re, by_im = _next_row(lanes[p], at_row, p)
        if p + 1 < len(lanes):
            a, b, by_a, by_b = _next_row(lanes[p + 1], at_row, p + 1)
        else:
            a = b = by_a = by_b = splat(0.0)
        for column in range(len(total) // 2):
            re, im = load(total, 2 * column), load(total, 2 * column + 1)
            _put(total, column, (re + x + a, im + y + b))
            (x, y), (a, b) = _times(x, y, by_re, by_im), _times(a, b, by_a, by_b)


@inlined
def _next_row(lanes: np.ndarray, at_row: np.ndarray, p: int) -> tuple[Any, Any, Any, Any]:
    """Path p at the start of this row, and its rotation from one column to the next."""
    x, y = load(at_row, 2 * p), load(at_row, 2 * p + 1)
    _put(at_row, p, _turned(x, y, lanes, _ROW))
    return x, y, load(lanes, 2 * _COLUMN), load(lanes, 2 * _COLUMN + 1)


@part
def _geometric_sum(re: Any, im: Any, terms: int) -> tuple[Any, Any]:
    """Σ z^k for k < `terms`, by doubling, which unlike the closed form is accurate near z = 1."""
    total_re, total_im, block_re, block_im = splat(0.0), splat(0.0), splat(1.0), splat(0.0)
    while terms:
        if terms & 1:
            total_re, total_im = _times(total_re, total_im, re, im)
            total_re, total_im = total_re + block_re, total_im + block_im
        block_re, block_im = _times(block_re, block_im, re + 1.0, im)
        re, im = _times(re, im, re, im)
        terms >>= 1
    return total_re, total_im


@kernel
def _summed_power(paths: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """|Σ_p|² is a sum over pairs of paths, and each pair's term is a product of geometric sums."""
    count, users, held, _ = paths.shape
    power, everyone = np.empty((count, users)), np.arange(users)
    lanes, result = lane_rows(10 * held).reshape(held, 10, LANES), np.empty(LANES)
    for n in range(count):
        for first in range(0, users, LANES):
            total = splat(0.0)
            for p in range(held):
                _to_lanes(paths[n], everyone[first : first + LANES], p, lanes[p])
                for q in range(p + 1):
                    re, im = splat(1.0 if p == q else 2.0), splat(0.0)
                    for k in range(5):
                        x, y = load(lanes, 10 * q + 2 * k), load(lanes, 10 * q + 2 * k + 1)
                        x, y = _turned(x, 0.0 - y, lanes[p], k)
                        if k != _GAIN:
                            x, y = _geometric_sum(x, y, lengths[k])
                        re, im = _times(re, im, x, y)
                    total += re
            store(result, 0, total)
            for lane in range(min(LANES, users - first)):
                power[n, first + lane] = result[lane]
    return power
