"""Brute force over all schedules."""

from functools import lru_cache, reduce

import numpy as np

from lofi_gym._jit import in_place_kernel
from lofi_gym._simd import LANES, lane_rows, load, store
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import SUM_MSE
from lofi_gym.partition.scheduling.policies import Case, Solver, Task
from lofi_gym.phy.algebra.cholesky import entry, factor_row, invert_row
from lofi_gym.phy.receivers import LMMSE, schedule_sinr

MAX_SCHEDULES = 3_000_000
_BLOCK = 2**13
_MOST_TABULATED_USERS = 20  # at most 184,756 sets
_FEWEST_CHANNELS = 3  # each takes one of the lanes
_ROUNDING = 1e-13  # of a sum MSE, at most, for each unit of the strongest user's SNR


def require_feasible(users: int, slots: int, who: str, instead: str) -> None:
    total = schedules.count_partitions(users, slots)
    if total > MAX_SCHEDULES:
        shown = f"{total:,}" if total < 10**12 else f"over 1e{len(str(total)) - 1}"
        raise ValueError(
            f"{who} would evaluate {shown} schedules for {users} users in {slots} slots, past "
            f"its limit of {MAX_SCHEDULES:,}; use {instead}"
        )


def brute_force(task: Task) -> np.ndarray:
    count, users, slots = task.shape
    every = schedules.all_partitions(users, slots)
    is_additive = task.objective == SUM_MSE and task.evaluator.receiver == LMMSE
    if is_additive and users <= _MOST_TABULATED_USERS and count >= _FEWEST_CHANNELS:
        return _least_sum_mse(task, every)
    best, best_score = np.empty((count, users), np.int64), np.full(count, -np.inf)
    for first in range(0, len(every), _BLOCK):
        block = every[first : first + _BLOCK].astype(np.int64)
        for n in range(count):
            score = task.objective.function(task.evaluator.sinr(block, np.full(len(block), n)))
            winner = score.argmax()
            if score[winner] > best_score[n]:
                best[n], best_score[n] = block[winner], score[winner]
    return best


def _least_sum_mse(task: Task, every: np.ndarray) -> np.ndarray:
    """The same result, sooner: the sum MSE adds up over the slots, and each set is solved once."""
    (count, users, slots), gram = task.shape, task.evaluator.gram
    sets, set_of_slot = _slot_sets(users, slots)
    task.evaluator.solved += slots * len(every)
    best = np.empty((count, users), np.int64)
    for first in range(0, count, LANES):
        block = gram[first : first + LANES]
        table = reduce(np.add, (_sum_mse_of_sets(band, sets) for band in block.swapaxes(0, 1)))
        cost = reduce(np.add, (table.take(row, axis=0) for row in set_of_slot)).T.copy()
        for n, costs in enumerate(cost[: len(block)], first):
            margin = _ROUNDING * (1 + gram[n].real.max())
            tied, winner = every[costs <= costs.min() * (1 + margin)].astype(np.int64), 0
            if len(tied) > 1:  # decided as the plain search decides it
                sinr = schedule_sinr(gram, LMMSE.ridge, np.full(len(tied), n), tied, slots)
                winner = int(task.objective.function(sinr).argmax())
            best[n] = tied[winner]
    return best


@lru_cache(maxsize=2)
def _slot_sets(users: int, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """The sets of users that can share a slot, and the set `(T, M)` of each slot of each schedule.

    A set is a row of ascending users, filled up with U. Neighbouring rows begin alike.
    """
    every, bits = schedules.all_partitions(users, slots), 1 << np.arange(users)[::-1]
    masks, index = np.unique([(every == slot) @ bits for slot in range(slots)], return_inverse=True)
    members = np.sort(np.where(masks[:, None] & bits, np.arange(users), users))
    return members[:, : -(-users // slots)].copy(), index.reshape(slots, -1)


def _sum_mse_of_sets(gram: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """`(sets, LANES)`, with one of the Gram matrices `(N, U, U)` in each of the first N lanes."""
    (count, users, _), size = gram.shape, sets.shape[1]
    matrix = np.zeros((users, users, 2, LANES))
    matrix[..., :count] = np.stack([gram.real, gram.imag]).transpose(2, 3, 0, 1)
    matrix[range(users), range(users), 0] += LMMSE.ridge
    factor, inverse = lane_rows(entry(size, 0)), lane_rows(entry(size, 0))
    table = np.empty((len(sets), LANES))
    _tabulate(matrix, sets, factor, inverse, lane_rows(size), np.zeros((size + 1, LANES)), table)
    return table


@in_place_kernel
def _tabulate(
    matrix: np.ndarray,
    sets: np.ndarray,
    factor: np.ndarray,
    inverse: np.ndarray,
    squares: np.ndarray,
    trace: np.ndarray,
    table: np.ndarray,
) -> None:
    """The sum MSE is |L⁻¹|². Rows of L and L⁻¹ are kept as far as a set begins as the last did.

    Row i of `trace` is the sum MSE of the set's first i users alone.
    """
    users, size = len(matrix), sets.shape[1]
    for m in range(len(sets)):
        i = 0
        while m and sets[m, i] == sets[m - 1, i]:
            i += 1
        while i < size and sets[m, i] < users:
            for j in range(i + 1):
                at = 2 * (sets[m, i] * users + sets[m, j])
                store(factor, entry(i, j), load(matrix, at))
                store(factor, entry(i, j) + 1, load(matrix, at + 1))
                store(squares, j, 0.0)
            factor_row(factor, i, 1.0)
            store(inverse, entry(i, i), load(factor, entry(i, i)))
            store(inverse, entry(i, i) + 1, 0.0)
            invert_row(factor, inverse, i, squares)
            total = load(trace, i)
            for j in range(i + 1):
                total += load(squares, j)
            i += 1
            store(trace, i, total)
        store(table, m, load(trace, i))


class Exhaustive(Solver):
    """The least sum MSE over all schedules, as in the paper."""

    own_objective = SUM_MSE

    def prepare(self, case: Case) -> None:
        instead = "exact or tabu:N, with the objective sum-mse"
        require_feasible(case.users, case.slots, "exhaustive", instead)

    def solve(self, task: Task) -> np.ndarray:
        return brute_force(task)
