"""Schedules that look good from pairwise correlations alone. Nothing here is an evaluation.

A user's log SINR is guessed as its log SNR less the loss -log(1 - |ρ|²) to each slot mate, which
is exact for two users without noise. A schedule's cost is Σ_u guess_u^-p. With a large p the worst
guesses decide. A tabu search over swaps lowers that cost, and keeps the best schedules it sees.
"""

from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import in_place_kernel, part
from lofi_gym._simd import LANES, lane_rows, load, store
from lofi_gym.partition.model.objectives import Objective
from lofi_gym.partition.search.swaps import sort_by_slot

# Tuned on the training positions of `city`.
_SHARPNESS = {"min-sinr": 4.0, "ber": 2.0, "sum-mse": 1.0, "sum-rate": 0.25, "mean-sinr": 0.25}
_SOFTENING = 0.01  # keeps the loss between identical users finite
_MOST_MOVES = 256
_LARGEST_EXPONENT = 300.0


def best_guesses(
    snr: np.ndarray,
    correlation: np.ndarray,
    start: np.ndarray,
    objective: Objective,
    wanted: int,
    moves_per_user: int = 1,
) -> np.ndarray:
    """The `wanted` best different partitions found `(N, wanted, U)`, the best first.

    `snr` is `(N, U)`, `correlation` is `(N, U, U)`, and the search begins at `start` `(N, U)`.
    Where it meets fewer partitions, the rest are -1.
    """
    users = start.shape[1]
    loss = -np.log1p(_SOFTENING - correlation.astype(np.float64) ** 2) * (1 - np.eye(users))
    level = np.log(np.maximum(snr, 1e-10))
    weakness = level.min(axis=1, keepdims=True) - level
    most = loss.sum(axis=2).max(axis=1, keepdims=True)
    sharpness = _SHARPNESS.get(objective.name, _SHARPNESS["min-sinr"])
    sharpness = np.minimum(sharpness, _LARGEST_EXPONENT / np.maximum(most, 1.0))
    found = np.full((len(start), wanted, users), -1)
    moves = min(moves_per_user * users, _MOST_MOVES) + wanted // 4
    alone, harm = np.exp(sharpness * weakness), np.exp(sharpness[..., None] * loss)
    _search(tuple(_new_search(users, start[0].max() + 1, wanted)), alone, harm, start, moves, found)
    return found


class _Search(NamedTuple):
    """Users are numbered by their seats, so that each slot is one range. W is U in whole lanes."""

    user: np.ndarray  # (U,) who has each seat
    slot: np.ndarray  # (U,) the slot of each seat
    bounds: np.ndarray  # (T + 1,) where each slot's seats begin
    alone: np.ndarray  # (W,) guess^-p without slot mates
    harm: np.ndarray  # (U, W) the factor that a slot mate adds to that
    relief: np.ndarray  # (U, W) its inverse
    beside: np.ndarray  # (T, W) each user's guess^-p as one more member of each slot
    total: np.ndarray  # (T,) its sum over a slot's members
    after: np.ndarray  # (U, W) that sum for the slot of i, once j has the seat of i
    rested: np.ndarray  # (U,) the first move at which each user may move again
    slot_code: np.ndarray  # (T,) a hash of each slot's members
    costs: np.ndarray  # (wanted,) of the best partitions, ascending
    keys: np.ndarray  # (wanted,) their hashes


def _new_search(users: int, slots: int, wanted: int) -> _Search:
    groups = -(-users // LANES)
    rows = lane_rows((3 * users + slots + 1) * groups).reshape(-1, groups * LANES)
    rows[:] = 1.0
    return _Search(
        user=np.empty(users, np.int64),
        slot=np.empty(users, np.int64),
        bounds=np.zeros(slots + 1, np.int64),
        alone=rows[-1],
        harm=rows[:users],
        relief=rows[users : 2 * users],
        beside=rows[3 * users : -1],
        total=np.empty(slots),
        after=rows[2 * users : 3 * users],
        rested=np.empty(users, np.int64),
        slot_code=np.empty(slots, np.uint64),
        costs=np.empty(wanted),
        keys=np.empty(wanted, np.uint64),
    )


@in_place_kernel
def _search(
    arrays: tuple[np.ndarray, ...],
    alone: np.ndarray,
    harm: np.ndarray,
    start: np.ndarray,
    moves: int,
    found: np.ndarray,
) -> None:
    s, (count, wanted, users) = _Search(*arrays), found.shape
    for n in range(count):
        sort_by_slot(start[n], s.user, s.bounds)
        for place in range(wanted):
            s.costs[place], s.keys[place] = np.inf, 0
        for i in range(users):
            s.alone[i], s.slot[i], s.rested[i] = alone[n, s.user[i]], start[n, s.user[i]], 0
            for j in range(users):
                s.harm[i, j] = harm[n, s.user[i], s.user[j]]
                s.relief[i, j] = 1 / s.harm[i, j]
        cost = 0.0
        for slot in range(len(s.total)):
            _weigh(s, slot)
            cost += s.total[slot]
        _offer(s, cost, 0, 0, found[n])
        for move in range(moves):
            i, j = _best_swap(s, move, found[n])
            _exchange(s, i, j)
            for seat in (i, j):
                rest = _hash(np.uint64(s.user[seat] + users * move)) % np.uint64(2 + users // 6)
                s.rested[s.user[seat]] = move + 2 + np.int64(rest)
                _weigh(s, s.slot[seat])


@part
def _hash(x: Any) -> np.uint64:
    x = (np.uint64(x) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return x ^ (x >> np.uint64(32))


@part
def _exchange(s: _Search, i: int, j: int) -> None:
    s.user[i], s.user[j] = s.user[j], s.user[i]
    s.alone[i], s.alone[j] = s.alone[j], s.alone[i]
    for matrix in (s.harm, s.relief):
        for k in range(len(s.user)):
            matrix[i, k], matrix[j, k] = matrix[j, k], matrix[i, k]
    for matrix in (s.harm, s.relief, s.beside):
        for k in range(len(matrix)):
            matrix[k, i], matrix[k, j] = matrix[k, j], matrix[k, i]


@part
def _weigh(s: _Search, slot: int) -> None:
    groups = len(s.alone) // LANES
    for g in range(groups):
        product = load(s.alone, g)
        for w in range(s.bounds[slot], s.bounds[slot + 1]):
            product *= load(s.harm, w * groups + g)
        store(s.beside, slot * groups + g, product)
    s.total[slot], s.slot_code[slot] = 0.0, 0
    for w in range(s.bounds[slot], s.bounds[slot + 1]):
        s.total[slot] += s.beside[slot, w]
        s.slot_code[slot] += _hash(s.user[w])


@part
def _replace(s: _Search, slot: int, other: int) -> None:
    """Fill `after[i, j]` for the seats i of `slot` and j of `other`."""
    groups, first, end = len(s.alone) // LANES, s.bounds[slot], s.bounds[slot + 1]
    for g in range(s.bounds[other] // LANES, -(-s.bounds[other + 1] // LANES)):
        for i in range(first, end):
            total = load(s.beside, slot * groups + g) * load(s.relief, i * groups + g)
            for w in range(np.uint64(first), np.uint64(end)):
                staying = s.beside[slot, w] * s.relief[i, w] * (np.int64(w) != i)
                total += load(s.harm, np.int64(w) * groups + g) * staying
            store(s.after, i * groups + g, total)


@part
def _best_swap(s: _Search, move: int, found: np.ndarray) -> tuple[int, int]:
    """Offer every swap with the worst slot, and return the seats of the best that is allowed."""
    worst = 0
    for slot in range(len(s.total)):
        if s.total[slot] > s.total[worst]:
            worst = slot
    least, chosen = np.inf, (s.bounds[worst], s.bounds[worst + 1] % len(s.user))
    for slot in range(len(s.total)):
        if slot == worst:
            continue
        untouched = 0.0
        for other in range(len(s.total)):
            untouched += s.total[other] if other != slot and other != worst else 0.0
        _replace(s, worst, slot)
        _replace(s, slot, worst)
        for i in range(s.bounds[worst], s.bounds[worst + 1]):
            for j in range(s.bounds[slot], s.bounds[slot + 1]):
                cost = untouched + s.after[i, j] + s.after[j, i]
                if cost < least * (1 - 1e-9):
                    rested = max(s.rested[s.user[i]], s.rested[s.user[j]]) <= move
                    if rested or cost < s.costs[0] * (1 - 1e-9):
                        least, chosen = cost, (i, j)
                if cost < s.costs[-1] * (1 - 1e-9):
                    _offer(s, cost, i, j, found)
    return chosen


@part
def _offer(s: _Search, cost: float, i: int, j: int, found: np.ndarray) -> None:
    """Put the schedule with the seats i and j swapped among the best, unless it is there."""
    key, change = np.uint64(0), _hash(s.user[j]) - _hash(s.user[i])
    for slot in range(len(s.total)):
        code = s.slot_code[slot]
        if slot == s.slot[i]:
            code += change
        if slot == s.slot[j]:
            code -= change
        key += _hash(code)
    for known in s.keys:
        if known == key:
            return
    place = len(s.costs) - 1
    while place > 0 and s.costs[place - 1] > cost * (1 + 1e-9):
        s.costs[place], s.keys[place] = s.costs[place - 1], s.keys[place - 1]
        for w in range(len(s.user)):
            found[place, w] = found[place - 1, w]
        place -= 1
    s.costs[place], s.keys[place] = cost, key
    for seat in range(len(s.user)):
        found[place, s.user[seat]] = s.slot[seat]
    found[place, s.user[i]], found[place, s.user[j]] = s.slot[j], s.slot[i]
