"""Optimization-based scheduling (Palhares and Studer, 2022).

A schedule is relaxed to C in [0, 1]^(U x T). With D = diag(C[:, t]) and K = (I + D G D)⁻¹, the
paper's cost tr D² - tr((Ĥ D² Ĥᴴ + noise I)⁻¹ Ĥ D⁴ Ĥᴴ) of slot t equals Σ_u d_u² K_uu, and its
derivative in d_v is 2 d_v K_vv² + (2 / d_v) Σ_{u != v} d_u² |K_uv|². One start runs in each lane.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, greater, if_less, lane_rows, load, splat, store
from lofi_gym.partition.model.objectives import SUM_MSE
from lofi_gym.partition.model.schedules import slot_sizes
from lofi_gym.partition.scheduling.policies import Solver, Task
from lofi_gym.phy.algebra.cholesky import entry, invert_factor

_STARTS, _ITERATIONS, _STEP = 80, 100, 0.1
_MSE_WEIGHT, _CORNER_WEIGHT = 10.0, 0.01
_PROJECTION_SWEEPS, _PROJECTION_TOLERANCE = 100, 1e-3


class Relaxation(Solver):
    """Projected gradient from many starts. Round each, and keep the least sum MSE."""

    own_objective = SUM_MSE
    uncounted = f"{_STARTS * _ITERATIONS:,} gradients"

    def solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        sizes = slot_sizes(users, slots)
        seats = np.repeat(np.arange(slots), sizes)
        best = np.empty((count, users), np.int64)
        for n in range(count):
            groups = task.rng.random((_STARTS // LANES, slots, users, LANES))
            for relaxed in groups:
                _descend(task.evaluator.gram[n], sizes, relaxed)
            starts = groups.transpose(0, 3, 2, 1).reshape(-1, users, slots)[:, :, seats]
            rounded = seats[[linear_sum_assignment(start, maximize=True)[1] for start in starts]]
            sinr = task.evaluator.sinr(rounded, np.full(len(rounded), n))
            best[n] = rounded[task.objective.function(sinr).argmax()]
        return best


@kernel
def _descend(gram: np.ndarray, sizes: np.ndarray, relaxed: np.ndarray) -> None:
    """Run the iterations in place on `relaxed` `(T, U, LANES)`, for `gram` `(F, U, U)`."""
    slots, users, _ = relaxed.shape
    work, diagonal, slope = lane_rows(entry(users, 0)), lane_rows(users), lane_rows(users)
    mean = lane_rows(users)
    shifts = np.zeros((users + slots, LANES))
    project(relaxed, sizes, shifts)
    for _ in range(_ITERATIONS):
        for t in range(slots):
            for f in range(len(gram)):
                gradient(gram[f], relaxed[t], work, diagonal, slope)
                for u in range(users):
                    share = load(slope, u) * (1 / len(gram))
                    store(mean, u, load(mean, u) + share if f else share)
            for u in range(users):
                share = load(relaxed, t * users + u)
                step = load(mean, u) * _MSE_WEIGHT - (share - 0.5) * (2 * _CORNER_WEIGHT)
                store(relaxed, t * users + u, share - step * _STEP)
        project(relaxed, sizes, shifts)


@kernel
def gradient(
    gram: np.ndarray, share: np.ndarray, work: np.ndarray, diagonal: np.ndarray, slope: np.ndarray
) -> None:
    """Write the derivative of one slot's cost at `share` `(U, LANES)` into `slope`."""
    users = len(gram)
    for i in range(users):
        store(slope, i, 0.0)
        for j in range(i + 1):
            weight = load(share, i) * load(share, j)
            store(work, entry(i, j), weight * gram[i, j].real + (i == j))
            store(work, entry(i, j) + 1, weight * gram[i, j].imag)
    invert_factor(work, users, 1.0, diagonal)
    for i in range(users):
        for j in range(i):
            re, im = splat(0.0), splat(0.0)
            for k in range(i, users):
                a, b = load(work, entry(k, i)), load(work, entry(k, i) + 1)
                c, d = load(work, entry(k, j)), load(work, entry(k, j) + 1)
                re, im = re + a * c + b * d, im + a * d - b * c
            power = re * re + im * im
            store(slope, i, load(slope, i) + power * load(share, j) * load(share, j))
            store(slope, j, load(slope, j) + power * load(share, i) * load(share, i))
    for i in range(users):
        weight, mse = load(share, i), load(diagonal, i)
        store(slope, i, (weight * mse * mse + load(slope, i) / greater(weight, 1e-100)) * 2.0)


@part
def _shift(
    relaxed: np.ndarray, shifts: np.ndarray, line: int, total: float, error: np.ndarray
) -> None:
    """One Newton step on the shift of a user's row or a slot's column, towards its `total`."""
    slots, users, _ = relaxed.shape
    shift, held, active, top = load(shifts, line), splat(0.0), splat(0.0), splat(-np.inf)
    for k in range(slots if line < users else users):
        t, u, crossing = (k, line, users + k) if line < users else (line - users, k, k)
        value = load(relaxed, t * users + u) - shift - load(shifts, crossing)
        held, top = held + greater(value, 0.0), greater(top, value)
        active += if_less(0.0, value, 1.0, 0.0)
    step = if_less(active, 0.5, top - total, (held - total) / greater(active, 1.0))
    store(shifts, line, shift + step)
    store(error, 0, greater(load(error, 0), greater(held - total, total - held)))


@kernel
def project(relaxed: np.ndarray, sizes: np.ndarray, shifts: np.ndarray) -> None:
    """Move to the nearest point whose rows sum to 1 and whose columns sum to the slot sizes.

    That point is max(C - row shift - column shift, 0). The shifts `(U + T, LANES)` are found
    by coordinate ascent on the dual, starting from those of the last call.
    """
    slots, users, _ = relaxed.shape
    error = np.empty(LANES)
    for _ in range(_PROJECTION_SWEEPS):
        store(error, 0, 0.0)
        for t in range(slots):
            _shift(relaxed, shifts, users + t, float(sizes[t]), error)
        for u in range(users):
            _shift(relaxed, shifts, u, 1.0, error)
        if error.max() < _PROJECTION_TOLERANCE:
            break
    for t in range(slots):
        for u in range(users):
            value = load(relaxed, t * users + u) - load(shifts, u) - load(shifts, users + t)
            store(relaxed, t * users + u, greater(value, 0.0))
