"""The greedy pairing: add the user that most raises Σ weight · min(rate, queue), until none does.

It fills one subband after another, and takes what each gave out of the queues. The rate is that of
`RateModel.rate`. Each candidate sits in one SIMD lane, and is one evaluation. With x and d from
`phy.algebra.inverse.border`, the inverse K' of the members and candidate v has

    K'_ij = K_ij + x_i conj(x_j) / d,   K'_iv = -x_i / d,   K'_vv = 1 / d.

In the uplink the ridge is 1 and SINR_i = 1 / K'_ii - 1. In the downlink it is the number of users
n, the gains are I - n K', and column j of the precoder has the squared norm K'_jj - n Σ_i |K'_ij|².
"""

from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import inlined, kernel
from lofi_gym._simd import LANES, greater, lane_rows, lesser, load, log2, splat, store
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.phy.algebra.inverse import border, fetch, groups_of, invert, matrices, select

WEIGHT_RANGE = np.log(1000.0)
"""An action a stands for the weight exp(WEIGHT_RANGE · a), so from 1/1000 to 1000."""
_WEIGHT, _QUEUE, _FACTOR, _NOISE, _LEAKAGE = _TERMS = range(5)
_TERM_COUNT = len(_TERMS)
_NO_NOISE = np.empty((0, 0, 0))


def as_action(log_weight: np.ndarray) -> np.ndarray:
    """The action `(N, U)` whose weights have these ratios, down to a millionth of the largest."""
    finite = np.maximum(log_weight, -1e30)
    relative = (finite - finite.max(axis=1, keepdims=True)) / WEIGHT_RANGE
    return np.maximum(1 + relative, -1).astype(np.float32)


def pair(
    prediction: BatchPrediction,
    action: np.ndarray,
    queue: np.ndarray,
    layers: int,
    retransmitting: np.ndarray,
    backoff_db: np.ndarray,
) -> np.ndarray:
    """The users to serve `(N, S, layers)`, in the order in which they were added, then -1.

    The users of `retransmitting` `(N, S, U)` are placed first, and on no other subband.
    """
    action = np.ascontiguousarray(action, np.float64)
    terms = _terms(
        action, queue, retransmitting, backoff_db, *prediction.trust, prediction.link.gap
    )
    members = np.full((*retransmitting.shape[:2], layers), -1)
    _pair(
        prediction.gram,
        terms,
        _NO_NOISE if prediction.noise is None else prediction.noise,
        retransmitting,
        tuple(prediction.link),
        members,
        prediction.evaluations,
    )
    return members


@kernel
def _terms(
    action: np.ndarray,
    queue: np.ndarray,
    retransmitting: np.ndarray,
    backoff_db: np.ndarray,
    quality: np.ndarray,
    leakage: np.ndarray,
    gap: float,
) -> np.ndarray:
    """`(N, 5, U)`: what the objective needs of each user that may be placed."""
    count, subbands, users = retransmitting.shape
    terms = np.zeros((count, _TERM_COUNT, users))
    for n in range(count):
        for u in range(users):
            is_placed = False
            for s in range(subbands):
                is_placed |= retransmitting[n, s, u]
            if is_placed or queue[n, u] > 0:
                terms[n, _WEIGHT, u] = np.exp(WEIGHT_RANGE * action[n, u])
                terms[n, _QUEUE, u] = 0.0 if is_placed else queue[n, u]
                terms[n, _FACTOR, u] = 10 ** (-backoff_db[n, u] / 10) / gap
                terms[n, _NOISE, u] = 1 / quality[n, u]
                terms[n, _LEAKAGE, u] = leakage[n, u] / quality[n, u]
    return terms


class _Work(NamedTuple):
    """W is U in whole lanes, and L the layers."""

    candidates: np.ndarray  # (U,) the users that may be placed, retransmissions first
    is_free: np.ndarray  # (U,) whether each of them is still outside
    seats: np.ndarray  # (L,) the members' places among the candidates
    carried: np.ndarray  # (L,) what the members would get
    terms: np.ndarray  # (5, W) of the candidates
    objective: np.ndarray  # (W,) with each of them added
    rates: np.ndarray  # (L, W) min(rate, queue) of each member, with each of them added
    cross: np.ndarray  # (F, L, 2, W) G between the members and the candidates
    inverse: np.ndarray  # (F, L, 2, L)
    x: np.ndarray  # (L, 2, W)
    pivot: np.ndarray  # (F, W) G_vv
    sinr: np.ndarray  # (L, LANES)
    capacity: np.ndarray  # (L, LANES) summed over the subcarriers
    diagonal: np.ndarray  # (L, LANES) K'_jj
    row_squares: np.ndarray  # (L, LANES) Σ_j |K'_ij|²
    power: np.ndarray  # (L, LANES) the factor on each column of the precoder
    interference: np.ndarray  # (L, LANES) divided by n²
    squares: np.ndarray  # (L L, LANES) |K'_ij|² for j < i


@kernel
def _pair(
    gram: np.ndarray,
    terms: np.ndarray,
    noise: np.ndarray,
    retransmitting: np.ndarray,
    model: tuple[Any, ...],
    members: np.ndarray,
    evaluations: np.ndarray,
) -> None:
    (count, subbands, layers), (_, subcarriers, users, _) = members.shape, gram.shape
    groups, link = groups_of(users), RateModel(*model)
    work = _Work(
        np.empty(users, np.int64),
        np.empty(users, np.bool_),
        np.empty(layers, np.int64),
        np.empty(layers),
        lane_rows(_TERM_COUNT * groups).reshape(_TERM_COUNT, groups * LANES),
        lane_rows(groups).reshape(groups * LANES),
        lane_rows(layers * groups).reshape(layers, groups * LANES),
        matrices(subcarriers, layers, users),
        matrices(subcarriers, layers, layers),
        matrices(1, layers, users)[0],
        lane_rows(subcarriers * groups).reshape(subcarriers, groups * LANES),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers * layers if link.downlink else 1),
    )
    for n in range(count):
        for s in range(subbands):
            subband = gram[n * subbands + s]
            placed, waiting = _list_candidates(work, subband, terms[n], retransmitting[n, s])
            if len(noise):
                for k in range(groups_of(waiting) * LANES):
                    work.terms[_NOISE, k] *= noise[n, s, work.candidates[min(k, waiting - 1)]]
                if noise[n, s, 0] == np.inf:  # the subband is off
                    waiting = placed
            size, tried = _fill(work, subband, members[n, s], placed, waiting, link, subbands)
            evaluations[n] += tried
            for j in range(placed, size):
                terms[n, _QUEUE, members[n, s, j]] -= work.carried[j]


@inlined
def _list_candidates(
    w: _Work, gram: np.ndarray, terms: np.ndarray, retransmitting: np.ndarray
) -> tuple[int, int]:
    """Return the number of retransmissions, and of all candidates."""
    placed = waiting = 0
    for u in range(len(retransmitting)):
        if retransmitting[u]:
            w.candidates[placed] = u
            placed = waiting = placed + 1
    for u in range(len(retransmitting)):
        if terms[_QUEUE, u] > 0:
            w.candidates[waiting] = u
            waiting += 1
    for k in range(groups_of(waiting) * LANES):
        u = w.candidates[min(k, waiting - 1)]  # spare lanes repeat the last one
        for row in range(_TERM_COUNT):
            w.terms[row, k] = terms[row, u]
        for f in range(len(gram)):
            w.pivot[f, k] = gram[f, u, u].real
    for k in range(waiting):
        w.is_free[k] = True
        if k < placed:  # its block is sent whatever its queue holds
            w.terms[_QUEUE, k] = np.inf
    return placed, waiting


@inlined
def _fill(
    w: _Work,
    gram: np.ndarray,
    members: np.ndarray,
    placed: int,
    waiting: int,
    link: RateModel,
    subbands: int,
) -> tuple[int, int]:
    """Write one subband's members. Return their number, and the evaluations."""
    reached, tried = 0.0, 0
    for size in range(min(len(members), waiting)):
        if size + 1 >= placed:
            _try_all(w, gram, members[:size], waiting, link, subbands)
        if size < placed:
            best = size
            tried += size + 1 == placed
        else:
            best, most = -1, reached
            tried += waiting - size
            for k in range(waiting):
                if w.is_free[k] and w.objective[k] > most * (1 + 1e-9):
                    best, most = k, w.objective[k]
            if best < 0:
                return size, tried
        reached, members[size] = w.objective[best], w.candidates[best]
        w.seats[size], w.is_free[best] = best, False
        for j in range(size + 1):
            w.carried[j] = w.rates[j, best]
        for f in range(len(gram)):
            select(gram[f], members[size : size + 1], w.candidates[:waiting], w.cross[f, size:])
    return min(len(members), waiting), tried


@inlined
def _term(w: _Work, row: int, j: int, size: int, g: int) -> Any:
    """Of member j, or for j = `size`, of each candidate in group g."""
    if j < size:
        return splat(w.terms[row, w.seats[j]])
    return load(w.terms, row * (w.terms.shape[1] // LANES) + g)


@inlined
def _try_all(
    w: _Work, gram: np.ndarray, members: np.ndarray, waiting: int, link: RateModel, subbands: int
) -> None:
    """Write the objective with each candidate added to the members."""
    size, subcarriers, groups = len(members), len(gram), w.terms.shape[1] // LANES
    ridge = size + 1.0 if link.downlink else 1.0
    for f in range(subcarriers if size else 0):
        invert(gram[f], members, ridge, w.inverse[f])
    for g in range(groups_of(waiting)):
        for f in range(subcarriers):
            alone = load(w.pivot, f * groups + g) + ridge
            newcomer = 1.0 / border(w.inverse[f], w.cross[f], size, g, alone, w.x)
            _diagonal(w, w.inverse[f], size, g, newcomer)
            if link.downlink:
                _downlink(w, w.inverse[f], size, g, newcomer)
            for j in range(size + 1):
                sinr = load(w.sinr, j) if link.downlink else 1.0 / load(w.diagonal, j) - 1.0
                sinr = lesser(greater(sinr, 0.0), 1e30) * _term(w, _FACTOR, j, size, g)
                capacity = log2(sinr + 1.0)
                store(w.capacity, j, load(w.capacity, j) + capacity if f else capacity)
        total, scale = splat(0.0), link.slope / subcarriers
        for j in range(size + 1):
            rate = lesser(load(w.capacity, j) * scale, link.top) * (1 / subbands)
            rate = lesser(rate, _term(w, _QUEUE, j, size, g))
            store(w.rates, j * groups + g, rate)
            total += rate * _term(w, _WEIGHT, j, size, g)
        store(w.objective, g, total)


@inlined
def _diagonal(w: _Work, inverse: np.ndarray, size: int, g: int, newcomer: Any) -> None:
    for j in range(size):
        re, im = fetch(w.x, j, g)
        store(w.diagonal, j, (re * re + im * im) * newcomer + inverse[j, 0, j])
    store(w.diagonal, size, newcomer)


@inlined
def _downlink(w: _Work, inverse: np.ndarray, size: int, g: int, newcomer: Any) -> None:
    n = size + 1
    for i in range(n):
        diagonal = load(w.diagonal, i)
        total, (re, im) = diagonal * diagonal, fetch(w.x, min(i, max(size - 1, 0)), g)
        re, im = re * newcomer, im * newcomer
        for j in range(i):
            x, y = fetch(w.x, j, g)
            if i < size:
                x, y = re * x + im * y + inverse[i, 0, j], im * x - re * y + inverse[i, 1, j]
            else:
                x, y = x * newcomer, y * newcomer
            square = x * x + y * y
            store(w.squares, i * n + j, square)
            store(w.row_squares, j, load(w.row_squares, j) + square)
            total += square
        store(w.row_squares, i, total)
    for i in range(n):
        power = 1.0 / (greater(load(w.diagonal, i) - load(w.row_squares, i) * n, 1e-100) * n)
        store(w.power, i, power)
        total = splat(0.0)
        for j in range(i):
            square = load(w.squares, i * n + j)
            total += square * load(w.power, j)
            store(w.interference, j, load(w.interference, j) + square * power)
        store(w.interference, i, total)
    for i in range(n):
        gain = 1.0 - load(w.diagonal, i) * n
        # The second term is an upper bound. It decides only for a user estimated as zero.
        signal = lesser(gain * gain * load(w.power, i), gain / load(w.diagonal, i))
        noise = _term(w, _NOISE, i, size, g) + _term(w, _LEAKAGE, i, size, g) * (size / n)
        store(w.sinr, i, signal / (load(w.interference, i) * (n * n) + noise))
