"""Schedules that look good from pairwise correlations alone. Nothing here is an evaluation.

A user's log SINR is guessed as its log SNR less the loss -log(1 - |ρ|²) to each slot mate, which
is exact for two users without noise. A schedule's cost is Σ_u guess_u^-p. With a large p the worst
guesses decide. A tabu search over swaps lowers that cost, and keeps the best schedules it sees.
"""

from typing import NamedTuple

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym.partition.objectives import Objective

# Tuned on the training positions of `city`.
_SHARPNESS = {"min-sinr": 4.0, "ber": 2.0, "sum-mse": 1.0, "sum-rate": 0.25, "mean-sinr": 0.25}
_SOFTENING = 0.01  # keeps the loss between identical users finite
_MOVES_FOR_A_USER = 2.0
_LARGEST_EXPONENT = 300.0


def best_guesses(
    snr: np.ndarray, correlation: np.ndarray, start: np.ndarray, objective: Objective, wanted: int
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
    moves = int(_MOVES_FOR_A_USER * users) + wanted // 4
    _search(np.exp(sharpness * weakness), np.exp(sharpness[..., None] * loss), start, moves, found)
    return found


class _Search(NamedTuple):
    order: np.ndarray  # (U,) the users, slot by slot
    bounds: np.ndarray  # (T + 1,) where each slot begins in `order`
    weight: np.ndarray  # (U,) guess^-p of each user
    beside: np.ndarray  # (T, U) what that would be as an extra user of each slot
    total: np.ndarray  # (T,) the sum of a slot's weights
    after: np.ndarray  # (U, U) the sum of the slot of u, once v has the place of u
    rested: np.ndarray  # (U,) the first move at which each user may move again
    code: np.ndarray  # (U,) a random number for each user
    slot_code: np.ndarray  # (T,) the sum of a slot's codes
    costs: np.ndarray  # (wanted,) of the best partitions, ascending
    keys: np.ndarray  # (wanted,) their hashes


@kernel
def _search(
    alone: np.ndarray, harm: np.ndarray, start: np.ndarray, moves: int, found: np.ndarray
) -> None:
    count, wanted, users = found.shape
    slots = start[0].max() + 1
    s = _Search(
        np.empty(users, np.int64),
        np.zeros(slots + 1, np.int64),
        np.empty(users),
        np.empty((slots, users)),
        np.empty(slots),
        np.empty((users, users)),
        np.empty(users, np.int64),
        np.array([_scrambled(np.uint64(u + 1)) for u in range(users)]),
        np.empty(slots, np.uint64),
        np.empty(wanted),
        np.empty(wanted, np.uint64),
    )
    for n in range(count):
        schedule = start[n].copy()
        s.order[:] = np.argsort(schedule, kind="mergesort")
        s.bounds[1:] = np.cumsum(np.bincount(schedule))
        s.rested[:], s.costs[:], s.keys[:] = 0, np.inf, 0
        for slot in range(slots):
            _weigh(s, slot, alone[n], harm[n])
        _offer(s, s.total.sum(), schedule, 0, 0, found[n])
        for move in range(moves):
            i, j = _best_swap(s, move, schedule, harm[n], found[n])
            u, v = s.order[i], s.order[j]
            s.order[i], s.order[j], schedule[u], schedule[v] = v, u, schedule[v], schedule[u]
            for user in (u, v):
                rest = _scrambled(s.code[user] + np.uint64(move)) % np.uint64(2 + users // 6)
                s.rested[user] = move + 2 + np.int64(rest)
                _weigh(s, schedule[user], alone[n], harm[n])


@part
def _scrambled(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return x ^ (x >> np.uint64(32))


@part
def _weigh(s: _Search, slot: int, alone: np.ndarray, harm: np.ndarray) -> None:
    beside, members = s.beside[slot], s.order[s.bounds[slot] : s.bounds[slot + 1]]
    for u in range(len(alone)):
        beside[u] = alone[u]
    for w in members:
        for u in range(len(alone)):
            beside[u] *= harm[np.uint64(w), u]
    s.total[slot], s.slot_code[slot] = 0.0, 0
    for w in members:
        s.weight[w] = beside[w]
        s.total[slot] += beside[w]
        s.slot_code[slot] += s.code[w]


@part
def _replace(s: _Search, u: int, slot: int, harm: np.ndarray, row: np.ndarray) -> None:
    """For every v, the sum of u's slot once v has u's place."""
    for v in range(len(row)):
        row[v] = s.beside[slot, v] / harm[np.uint64(u), v]
    for w in s.order[s.bounds[slot] : s.bounds[slot + 1]]:
        if w != u:
            relieved = s.weight[w] / harm[u, w]
            for v in range(len(row)):
                row[v] += relieved * harm[np.uint64(w), v]


@part
def _best_swap(
    s: _Search, move: int, schedule: np.ndarray, harm: np.ndarray, found: np.ndarray
) -> tuple[int, int]:
    """Offer every swap with the worst slot, and return the places in `order` of the best one."""
    worst, users = 0, len(schedule)
    for slot in range(len(s.total)):
        if s.total[slot] > s.total[worst]:
            worst = slot
    for u in range(users):
        _replace(s, u, schedule[u], harm, s.after[u])
    least, chosen = np.inf, (s.bounds[worst], s.bounds[worst + 1] % users)
    for slot in range(len(s.total)):
        untouched = 0.0
        for other in range(len(s.total)):
            untouched += s.total[other] if other != slot and other != worst else 0.0
        for i in range(s.bounds[worst], s.bounds[worst + 1] if slot != worst else 0):
            for j in range(s.bounds[slot], s.bounds[slot + 1]):
                u, v = s.order[i], s.order[j]
                cost = untouched + s.after[u, v] + s.after[v, u]
                allowed = cost < s.costs[0] * (1 - 1e-9) or max(s.rested[u], s.rested[v]) <= move
                if cost < s.costs[-1]:
                    _offer(s, cost, schedule, u, v, found)
                if allowed and cost < least:
                    least, chosen = cost, (i, j)
    return chosen


@part
def _offer(
    s: _Search, cost: float, schedule: np.ndarray, u: int, v: int, found: np.ndarray
) -> None:
    """Put the schedule with u and v swapped among the best, unless that partition is there."""
    key = np.uint64(0)
    for slot in range(len(s.total)):
        code = s.slot_code[slot]
        if slot == schedule[u]:
            code += s.code[v] - s.code[u]
        if slot == schedule[v]:
            code += s.code[u] - s.code[v]
        key += _scrambled(code)
    for known in s.keys:
        if known == key:
            return
    place = len(s.costs) - 1
    while place > 0 and s.costs[place - 1] > cost:
        s.costs[place], s.keys[place] = s.costs[place - 1], s.keys[place - 1]
        for w in range(len(schedule)):
            found[place, w] = found[place - 1, w]
        place -= 1
    s.costs[place], s.keys[place] = cost, key
    for w in range(len(schedule)):
        found[place, w] = schedule[w]
    found[place, u], found[place, v] = schedule[v], schedule[u]
