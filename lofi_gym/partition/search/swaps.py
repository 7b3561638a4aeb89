"""The exact result of every swap with one slot, by rank-one updates of each slot's inverse.

With x and d from `phy.algebra.inverse.border`, taking member u out of a slot and putting v in gives

    d' = d_v + |x_uv|² / K_uu,   mse_v = 1 / d',
    mse_j = K_jj - |K_ju|² / K_uu + |x_jv - x_uv K_ju / K_uu|² / d'.

Each slot that is predicted so counts as solved. `tabu` and the agents' teacher use this.
"""

from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, greater, lane_rows, lesser, load, log2, splat, store
from lofi_gym.partition.model.objectives import MEAN_SINR, SUM_MSE, SUM_RATE, BerDb, Objective
from lofi_gym.phy.algebra.inverse import (
    average_in,
    border,
    fetch,
    groups_of,
    invert,
    matrices,
    select,
)
from lofi_gym.phy.receivers import Receiver

_POWER, _BIT_ERRORS, _LOGARITHM, _SINR = range(4)
_LEAST_MSE = 1e-16


class Steering(NamedTuple):
    """A positive cost of each user's MSE, whose sum over the users stands for an objective."""

    kind: int
    parameter: float
    worst_first: bool
    """Whether the worst users decide, so that only swaps with their slot can help."""
    ridge: float


def steering(objective: Objective, receiver: Receiver) -> Steering:
    """mse^16 for `min-sinr`, and for a user's own objective, which cannot be steered by."""
    if isinstance(objective.function, BerDb):
        # The BER falls about as exp(-1.15 · SINR · (distance to a threshold)²).
        rate = 1.15 * objective.function.modulation.step**2 / 4
        return Steering(_BIT_ERRORS, rate, False, receiver.ridge)
    for known, kind in (SUM_MSE, _POWER), (SUM_RATE, _LOGARITHM), (MEAN_SINR, _SINR):
        if objective == known:
            return Steering(kind, 0.0, False, receiver.ridge)
    return Steering(_POWER, 4.0, True, receiver.ridge)


@part
def _cost(mse: Any, rule: Steering, top: float) -> Any:
    """`top` is above any user's 1 + SINR."""
    mse = lesser(greater(mse, _LEAST_MSE), 1.0)
    if rule.kind == _LOGARITHM:
        return log2(mse * top)
    if rule.kind == _SINR:
        return top - 1.0 / mse
    squarings = int(rule.parameter)
    if rule.kind == _BIT_ERRORS:  # (1 + x / 16)^-16 for exp(-x)
        mse, squarings = mse / (mse + (1.0 - mse) * (rule.parameter / 16)), 4
    for _ in range(squarings):
        mse = mse * mse
    return mse


class Search(NamedTuple):
    """One schedule and its inverses. S is the largest slot, and W is U in whole lanes."""

    schedule: np.ndarray  # (U,)
    order: np.ndarray  # (U,) the users, slot by slot
    bounds: np.ndarray  # (T + 1,) where each slot begins in `order`
    mse: np.ndarray  # (U,) 1 / (1 + SINR)
    total: np.ndarray  # (T,) the cost of each slot
    after: np.ndarray  # (U, U) the cost of the schedule with u and v swapped
    top: np.ndarray  # (1,)
    inverse: np.ndarray  # (T F, S, 2, S)
    outside: np.ndarray  # (U,) scratch, as are the rest
    cross: np.ndarray  # (S, 2, W)
    x: np.ndarray  # (F, S, 2, W)
    d: np.ndarray  # (F W / LANES, LANES)
    mean: np.ndarray  # (S, LANES)
    replaced: np.ndarray  # (S, W) a slot's cost with each member replaced by each outsider


@kernel
def new_search(subcarriers: int, users: int, slots: int) -> Search:
    size, groups = -(-users // slots), groups_of(users)
    return Search(
        np.empty(users, np.int64),
        np.empty(users, np.int64),
        np.zeros(slots + 1, np.int64),
        np.empty(users),
        np.empty(slots),
        np.zeros((users, users)),
        np.empty(1),
        matrices(slots * subcarriers, size, size),
        np.empty(users, np.int64),
        matrices(1, size, users)[0],
        matrices(subcarriers, size, users),
        lane_rows(subcarriers * groups),
        lane_rows(size),
        lane_rows(size * groups).reshape(size, groups * LANES),
    )


@part
def sort_by_slot(schedule: np.ndarray, order: np.ndarray, bounds: np.ndarray) -> None:
    """Write the users into `order` slot by slot, and where each slot ends into `bounds[1:]`."""
    seated = 0
    for slot in range(len(bounds) - 1):
        for u in range(len(schedule)):
            if schedule[u] == slot:
                order[seated] = u
                seated += 1
        bounds[slot + 1] = seated


@part
def begin(s: Search, gram: np.ndarray, schedule: np.ndarray, rule: Steering) -> None:
    """Solve every slot of `schedule` on `gram` `(F, U, U)`."""
    sort_by_slot(schedule, s.order, s.bounds)
    s.top[0] = 2.0
    for u in range(len(schedule)):
        s.schedule[u] = schedule[u]
        for f in range(len(gram)):
            s.top[0] = max(s.top[0], 2 + gram[f, u, u].real)
    for slot in range(len(s.total)):
        _solve(s, gram, slot, rule)


@part
def exchange(s: Search, gram: np.ndarray, u: int, v: int, rule: Steering) -> None:
    """Make a swap. Its two inverses are formed anew, so that rounding does not build up."""
    for k in range(len(s.order)):
        s.order[k] = v if s.order[k] == u else u if s.order[k] == v else s.order[k]
    s.schedule[u], s.schedule[v] = s.schedule[v], s.schedule[u]
    _solve(s, gram, s.schedule[u], rule)
    _solve(s, gram, s.schedule[v], rule)


@part
def _solve(s: Search, gram: np.ndarray, slot: int, rule: Steering) -> None:
    members, subcarriers = s.order[s.bounds[slot] : s.bounds[slot + 1]], len(gram)
    for f in range(subcarriers):
        inverse = s.inverse[slot * subcarriers + f]
        invert(gram[f], members, rule.ridge, inverse)
        for j in range(len(members)):
            average_in(s.mean, j, splat(abs(inverse[j, 0, j])), rule.ridge, f, subcarriers)
    total = splat(0.0)
    for j in range(len(members)):
        s.mse[members[j]] = max(s.mean[j, 0], _LEAST_MSE)
        total += _cost(load(s.mean, j), rule, s.top[0])
    store(s.mean, 0, total)
    s.total[slot] = s.mean[0, 0]


@part
def predict(s: Search, gram: np.ndarray, slot: int, rule: Steering) -> int:
    """Fill `after[u, v]` for each u in `slot` and v outside. Return how many slots that solved."""
    members, count = s.order[s.bounds[slot] : s.bounds[slot + 1]], 0
    for v in s.order:
        s.outside[count] = v
        count += s.schedule[v] != slot
    _replace(s, gram, slot, s.outside[:count], rule)
    for i in range(len(members)):
        for k in range(count):
            s.after[members[i], s.outside[k]] = s.replaced[i, k]
    for other in range(len(s.total)):
        if other != slot:
            untouched, partners = 0.0, s.order[s.bounds[other] : s.bounds[other + 1]]
            for third in range(len(s.total)):
                untouched += s.total[third] if third != slot and third != other else 0.0
            _replace(s, gram, other, members, rule)
            for i in range(len(members)):
                for k in range(len(partners)):
                    s.after[members[i], partners[k]] += s.replaced[k, i] + untouched
    return 2 * len(members) * count


@part
def _replace(s: Search, gram: np.ndarray, slot: int, outside: np.ndarray, rule: Steering) -> None:
    """Fill `replaced`, with one outsider in each lane."""
    members = s.order[s.bounds[slot] : s.bounds[slot + 1]]
    size, subcarriers, groups = len(members), len(gram), s.replaced.shape[1] // LANES
    is_min_sinr = subcarriers == 1 and rule.ridge == 1 and rule.worst_first
    for f in range(subcarriers):
        select(gram[f], members, outside, s.cross)
        for g in range(groups_of(len(outside))):
            store(s.d, f * groups + g, 1.0)
            for k in range(g * LANES, min((g + 1) * LANES, len(outside))):
                s.d[f * groups + g, k % LANES] = rule.ridge + gram[f, outside[k], outside[k]].real
            alone = load(s.d, f * groups + g)
            left = border(s.inverse[slot * subcarriers + f], s.cross, size, g, alone, s.x[f])
            store(s.d, f * groups + g, left)
    for g in range(groups_of(len(outside))):
        for u in range(size):
            if is_min_sinr:
                total = _min_sinr_cost(s.inverse[slot], s.x[0], load(s.d, g), size, u, g)
            else:
                total = _general_cost(s, slot, size, u, g, rule)
            store(s.replaced, u * groups + g, total)


@part
def _newcomer(inverse: np.ndarray, x: np.ndarray, d: Any, u: int, g: int) -> tuple[Any, Any, Any]:
    """1 / d', and x_uv / K_uu."""
    (re, im), scale = fetch(x, u, g), 1 / inverse[u, 0, u]
    return 1.0 / (d + (re * re + im * im) * scale), re * scale, im * scale


@part
def _stayer(inverse: np.ndarray, x: np.ndarray, newcomer: Any, u: int, j: int, g: int) -> Any:
    mse, re, im = newcomer
    (p, q), a, b = fetch(x, j, g), inverse[j, 0, u], inverse[j, 1, u]
    p, q = p - re * a + im * b, q - im * a - re * b
    without = inverse[j, 0, j] - (a * a + b * b) * (1 / inverse[u, 0, u])
    return mse if j == u else (p * p + q * q) * mse + without


@part
def _min_sinr_cost(inverse: np.ndarray, x: np.ndarray, d: Any, size: int, u: int, g: int) -> Any:
    """`_general_cost` for mse^16 on one subcarrier under LMMSE, without its branches."""
    newcomer, total = _newcomer(inverse, x, d, u, g), splat(0.0)
    for j in range(size):
        power = _stayer(inverse, x, newcomer, u, j, g)
        power *= power
        power *= power
        power *= power
        total += power * power
    return total


@part
def _general_cost(s: Search, slot: int, size: int, u: int, g: int, rule: Steering) -> Any:
    subcarriers, groups = len(s.x), s.replaced.shape[1] // LANES
    for f in range(subcarriers):
        inverse, x = s.inverse[slot * subcarriers + f], s.x[f]
        newcomer = _newcomer(inverse, x, load(s.d, f * groups + g), u, g)
        for j in range(size):
            average_in(
                s.mean, j, _stayer(inverse, x, newcomer, u, j, g), rule.ridge, f, subcarriers
            )
    total = splat(0.0)
    for j in range(size):
        total += _cost(load(s.mean, j), rule, s.top[0])
    return total


@kernel
def costs_after_swaps(
    gram: np.ndarray, schedule: np.ndarray, slot: np.ndarray, rule: Steering
) -> np.ndarray:
    """The cost `(N, U, U)` with u and v swapped, over the cost now.

    It is infinite unless u is in `slot[n]` and v is not.
    """
    count, users = schedule.shape
    search = new_search(gram.shape[1], users, schedule[0].max() + 1)
    ratio = np.empty((count, users, users))
    for n in range(count):
        begin(search, gram[n], schedule[n], rule)
        search.after[:] = np.inf
        predict(search, gram[n], slot[n], rule)
        ratio[n] = search.after / search.total.sum()
    return ratio
