"""Branch and bound for the least worst MSE (the best worst-case SINR) or the least sum MSE.

Adding a user to a slot never lowers anyone's MSE, so a partial schedule bounds its completions.
For every slot S and every free user u, the search holds what S would be with u added:

    x_u = A_SS⁻¹ a_u,   d_u = A_uu - a_uᴴ x_u,   mse_u = 1 / d_u,   mse_j += |x_ju|² / d_u,

where A = r I + G, with the receiver's ridge r. Placing a user updates these for all u at once, one
u in each SIMD lane. Under zero-forcing an MSE m is mapped to m / (1 + m) = 1 / (1 + SINR), and over
several subcarriers it is averaged; both keep the bound. A node is cut when some user fits nowhere
or some slot has too few candidates; otherwise the search branches on the user with the fewest slots
left, the costliest first. Each (S, u) that is solved counts as 1/T of an evaluation."""

from typing import NamedTuple

import numpy as np

from lofi_gym._jit import in_place_kernel, inlined, part
from lofi_gym._simd import LANES, greater, if_less, lesser, load, splat, store
from lofi_gym.partition.model.schedules import slot_sizes
from lofi_gym.partition.search.evaluator import BatchEvaluator
from lofi_gym.phy.algebra.cholesky import PRECISION
from lofi_gym.phy.algebra.inverse import average_in, fetch, put

_WORK_BETWEEN_INTERRUPTS = 2**27
_SLACK = 1 - 1e-12  # a schedule must be better by more than rounding, or ties would all be visited
_CHANNEL, _DEPTH, _NODES = range(3)


class _State(NamedTuple):
    """A search that can be paused. W is U rounded up to whole lanes.

    A level is a slot with its first k users. Levels are never overwritten while in use, so
    stepping back costs nothing.
    """

    cursor: np.ndarray  # the channel, the depth (-1 between channels) and the nodes so far
    sizes: np.ndarray  # (T,) users that each slot must get
    held: np.ndarray  # (T,) users that it has
    members: np.ndarray  # (T, S)
    matrix: np.ndarray  # (F, U, 2, W) real and imaginary parts of G
    x: np.ndarray  # (F, T, S (S + 1) / 2, 2, W), the rows of all levels
    d: np.ndarray  # (F, T, S + 1, W)
    pivot: np.ndarray  # (F, T, S) the d of each member when it was placed
    mse: np.ndarray  # (F, T, S + 1, S)
    mean: np.ndarray  # (S + 1, W) scratch: each user's MSE, averaged over the subcarriers
    cost: np.ndarray  # (T, S + 1, W) the slot's worst or summed MSE with each user added
    newcomer: np.ndarray  # (T, S + 1, W) the MSE of the added user itself
    slot_cost: np.ndarray  # (T, S + 1) the slot's worst or summed MSE as it is
    free: np.ndarray  # (W,) 1 for a user not yet placed
    user: np.ndarray  # (U,) the user branched on at each depth
    bounds: np.ndarray  # (U, T) its bound in each slot not yet tried, else infinity
    slot: np.ndarray  # (U,) where it is now, or -1
    scratch: np.ndarray  # (T + 3, W)
    ridge: float
    by_sum: bool


def search(
    evaluator: BatchEvaluator, by_sum: bool, node_limit: int, best: np.ndarray, cost: np.ndarray
) -> np.ndarray:
    """Improve the schedules `best` `(N, U)` of MSE `cost` in place. Return which are proven."""
    count, subcarriers, users, _ = evaluator.gram.shape
    sizes = slot_sizes(users, evaluator.slots)
    slots, size, width = len(sizes), int(sizes[0]), -(-users // LANES) * LANES
    state = _State(
        cursor=np.array([0, -1, 0]),
        sizes=sizes,
        held=np.zeros(slots, np.int64),
        members=np.zeros((slots, size), np.int64),
        matrix=np.zeros((subcarriers, users, 2, width)),
        x=np.zeros((subcarriers, slots, size * (size + 1) // 2, 2, width)),
        d=np.ones((subcarriers, slots, size + 1, width)),
        pivot=np.ones((subcarriers, slots, size)),
        mse=np.zeros((subcarriers, slots, size + 1, size)),
        mean=np.zeros((size + 1, width)),
        cost=np.ones((slots, size + 1, width)),
        newcomer=np.ones((slots, size + 1, width)),
        slot_cost=np.zeros((slots, size + 1)),
        free=np.zeros(width),
        user=np.zeros(users, np.int64),
        bounds=np.zeros((users, slots)),
        slot=np.zeros(users, np.int64),
        scratch=np.zeros((slots + 3, width)),
        ridge=evaluator.receiver.ridge,
        by_sum=by_sum,
    )
    proven = np.zeros(count, bool)
    quota = _WORK_BETWEEN_INTERRUPTS // (subcarriers * users * (size + slots)) + 1
    while state.cursor[_CHANNEL] < count:  # back in Python, Ctrl-C is seen
        _resume(state, evaluator.gram, node_limit, quota, best, cost, proven, evaluator.solved)
    return proven


@in_place_kernel
def _resume(
    s: _State,
    gram: np.ndarray,
    node_limit: int,
    quota: int,
    best: np.ndarray,
    cost: np.ndarray,
    proven: np.ndarray,
    solved: np.ndarray,
) -> None:
    users, slots = s.bounds.shape
    n, depth, nodes = s.cursor[_CHANNEL], s.cursor[_DEPTH], s.cursor[_NODES]
    while quota > 0 and n < len(gram):
        if depth < 0:
            _begin(s, gram[n])
            depth, nodes = 0, 0
            solved[n] += users
            _branch(s, depth, cost[n] * _SLACK)
        user = s.user[depth]
        if s.slot[depth] >= 0:
            s.held[s.slot[depth]] -= 1
            s.slot[depth], s.free[user] = -1, 1.0
        slot = 0
        for t in range(1, slots):
            if s.bounds[depth, t] < s.bounds[depth, slot]:
                slot = t
        bound = s.bounds[depth, slot]
        if not bound < cost[n] * _SLACK:
            depth -= 1
            if depth < 0:
                proven[n], n = True, n + 1
        elif nodes >= node_limit and cost[n] < np.inf:
            depth, n = -1, n + 1
        else:
            nodes, quota = nodes + 1, quota - 1
            s.bounds[depth, slot], s.slot[depth] = np.inf, slot
            _place(s, slot, user)
            if s.held[slot] < s.sizes[slot]:
                solved[n] += users - depth - 1
            if depth == users - 1:
                cost[n] = bound
                for level in range(users):
                    best[n, s.user[level]] = s.slot[level]
            elif _branch(s, depth + 1, cost[n] * _SLACK):
                depth += 1
    s.cursor[_CHANNEL], s.cursor[_DEPTH], s.cursor[_NODES] = n, depth, nodes


@part
def _begin(s: _State, gram: np.ndarray) -> None:
    subcarriers, users, _ = gram.shape
    for u in range(users):
        s.free[u], alone = 1.0, 0.0
        for f in range(subcarriers):
            for v in range(users):
                s.matrix[f, u, 0, v], s.matrix[f, u, 1, v] = gram[f, u, v].real, gram[f, u, v].imag
            for t in range(len(s.held)):
                s.d[f, t, 0, u] = s.ridge + gram[f, u, u].real
            alone += 1 / (1 + gram[f, u, u].real) / subcarriers
        for t in range(len(s.held)):
            s.held[t], s.cost[t, 0, u], s.newcomer[t, 0, u] = 0, alone, alone


@inlined
def _place(s: _State, t: int, p: int) -> None:
    """Add user p to slot t, and solve that slot beside every other user."""
    k, groups = s.held[t], len(s.free) // LANES
    s.members[t, k], s.held[t], s.free[p], s.slot_cost[t, k + 1] = p, k + 1, 0.0, s.cost[t, k, p]
    if k + 1 == s.sizes[t]:
        return
    if len(s.x) == 1 and s.ridge == 1:
        _extend(s, 0, t, k, True)
        return
    for f in range(len(s.x)):
        _extend(s, f, t, k, False)
    for g in range(groups):
        cost = load(s.mean, (k + 1) * groups + g)
        level = (t * s.cost.shape[1] + k + 1) * groups + g
        store(s.newcomer, level, cost)
        for j in range(k + 1):
            mate_mse = load(s.mean, j * groups + g)
            cost = cost + mate_mse if s.by_sum else greater(cost, mate_mse)
        store(s.cost, level, cost)


@inlined
def _extend(s: _State, f: int, t: int, k: int, is_plain: bool) -> None:
    """Level k + 1 of slot t on subcarrier f. With `is_plain` it writes the costs too."""
    p, groups, slots = s.members[t, k], len(s.free) // LANES, len(s.held)
    x, member_mse = s.x[f, t], s.mse[f, t]
    s.pivot[f, t, k] = s.d[f, t, k, p]
    inverse, old, new = 1 / s.d[f, t, k, p], k * (k - 1) // 2, k * (k + 1) // 2
    for j in range(k):
        member_mse[k + 1, j] = (
            member_mse[k, j] + (x[old + j, 0, p] ** 2 + x[old + j, 1, p] ** 2) * inverse
        )
    member_mse[k + 1, k] = inverse
    for g in range(groups):
        # The last rows of the levels are the Cholesky factor. Going through it, and not through
        # x_u, keeps d accurate for users that are almost identical.
        re, im = fetch(s.matrix[f], p, g)
        for j in range(k):
            row = j * (j + 3) // 2
            a, b = x[row, 0, p] * s.pivot[f, t, j], x[row, 1, p] * s.pivot[f, t, j]
            u, v = fetch(x, row, g)
            re, im = re - u * a - v * b, im - v * a + u * b
        first = (f * slots + t) * s.d.shape[2] * groups + g
        least = greater(load(s.d, first) * PRECISION, s.ridge)
        d = greater(load(s.d, first + k * groups) - (re * re + im * im) * inverse, least)
        store(s.d, first + (k + 1) * groups, d)
        mse = cost = 1.0 / d
        re, im = re * inverse, im * inverse
        for j in range(k + 1):
            u, v = re, im
            if j < k:
                a, b = x[old + j, 0, p], x[old + j, 1, p]
                u, v = fetch(x, old + j, g)
                u, v = u - re * a + im * b, v - im * a - re * b
            put(x, new + j, g, u, v)
            mate_mse = (u * u + v * v) * mse + member_mse[k + 1, j]
            if is_plain:
                cost = cost + mate_mse if s.by_sum else greater(cost, mate_mse)
            else:
                average_in(s.mean, j * groups + g, mate_mse, s.ridge, f, len(s.x))
        if is_plain:
            store(s.cost, first + (k + 1) * groups, cost)
            store(s.newcomer, first + (k + 1) * groups, mse)
        else:
            average_in(s.mean, (k + 1) * groups + g, mse, s.ridge, f, len(s.x))


@part
def _branch(s: _State, depth: int, limit: float) -> bool:
    """Choose the user to place at `depth`, with its bounds. False if nothing can beat `limit`."""
    users, slots = s.bounds.shape
    groups, by_sum = len(s.free) // LANES, s.by_sum
    alone, cheapest, choices = slots, slots + 1, slots + 2  # rows of the scratch
    levels, s.slot[depth] = s.cost.shape[1], -1
    for t in range(slots):
        s.bounds[depth, t] = np.inf

    floor = 0.0
    for t in range(slots):
        floor = (
            floor + s.slot_cost[t, s.held[t]] if by_sum else max(floor, s.slot_cost[t, s.held[t]])
        )
    if by_sum:  # each free user will add at least its own MSE in its best slot
        for g in range(groups):
            mse = splat(1.0)
            for t in range(slots):
                if s.held[t] < s.sizes[t]:
                    mse = lesser(mse, load(s.newcomer, (t * levels + s.held[t]) * groups + g))
            store(s.scratch, alone * groups + g, load(s.free, g) * mse)
        for u in range(users):
            floor += s.scratch[alone, u]
    if floor >= limit:
        return False

    for g in range(groups):
        least, count, free = splat(np.inf), splat(0.0), load(s.free, g)
        for t in range(slots):
            bound = splat(np.inf)
            if s.held[t] < s.sizes[t]:
                bound = load(s.cost, (t * levels + s.held[t]) * groups + g)
                if by_sum:
                    bound += (floor - s.slot_cost[t, s.held[t]]) - load(
                        s.scratch, alone * groups + g
                    )
                bound = if_less(free, 0.5, np.inf, bound)
            store(s.scratch, t * groups + g, bound)
            least, count = lesser(least, bound), count + if_less(bound, limit, 1.0, 0.0)
        store(s.scratch, cheapest * groups + g, least)
        store(s.scratch, choices * groups + g, if_less(free, 0.5, np.inf, count))

    user, fewest, dearest = 0, np.inf, 0.0
    for u in range(users):
        fewest = min(fewest, s.scratch[choices, u])
    if fewest == 0:
        return False
    for t in range(slots):
        candidates = 0
        for u in range(users):
            candidates += s.scratch[t, u] < limit
        if candidates < s.sizes[t] - s.held[t]:
            return False
    for u in range(users):
        hardness = s.scratch[cheapest, u] if s.scratch[choices, u] == fewest else 0.0
        if hardness > dearest:
            user, dearest = u, hardness

    s.user[depth] = user
    for t in range(slots):
        # Empty slots of one size are interchangeable: open only the first of them.
        twin = t > 0 and s.held[t] == 0 and s.held[t - 1] == 0 and s.sizes[t] == s.sizes[t - 1]
        if not twin:
            s.bounds[depth, t] = max(s.scratch[t, user], floor)
    return True
