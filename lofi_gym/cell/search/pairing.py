"""The greedy pairing: add the user that most raises Σ weight · min(rate, queue), until none does.

Each candidate sits in one SIMD lane, and is one evaluation. With x and d from `phy.inverse.border`,
the inverse K' of the members and candidate v has

    K'_ij = K_ij + x_i conj(x_j) / d,   K'_iv = -x_i / d,   K'_vv = 1 / d.

In the uplink the ridge is 1 and SINR_i = 1 / K'_ii - 1. In the downlink it is the number of users
n, the gains are I - n K', and column j of the precoder has the squared norm K'_jj - n Σ_i |K'_ij|².
"""

from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, greater, lane_rows, lesser, load, log2, splat, store
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.phy.inverse import border, fetch, groups_of, invert, matrices, select

WEIGHT_RANGE = np.log(1000.0)
"""An action a stands for the weight exp(WEIGHT_RANGE · a), so from 1/1000 to 1000."""
_WEIGHT, _QUEUE, _FACTOR = range(3)


def as_action(log_weight: np.ndarray) -> np.ndarray:
    """The action `(N, U)` whose weights have these ratios, down to a millionth of the largest."""
    finite = np.maximum(log_weight, -1e30)
    relative = (finite - finite.max(axis=1, keepdims=True)) / WEIGHT_RANGE
    return np.maximum(1 + relative, -1).astype(np.float32)


def pair(
    prediction: BatchPrediction, action: np.ndarray, queue: np.ndarray, layers: int
) -> np.ndarray:
    """The users to serve `(N, layers)`, in the order in which they were added, then -1."""
    weight = np.exp(WEIGHT_RANGE * action.astype(np.float64))
    users = np.stack([weight, queue, prediction.link.factor(prediction.backoff_db)], axis=1)
    members = np.full((len(users), layers), -1)
    _pair(prediction.gram, users, prediction.link, members, prediction.evaluations)
    return members


class _Work(NamedTuple):
    """W is U in whole lanes, and L the layers."""

    candidates: np.ndarray  # (U,) the users that have something to send
    terms: np.ndarray  # (3, W) their weight, queue and SINR factor
    pivot: np.ndarray  # (LANES,) r + G_vv
    objective: np.ndarray  # (W,) with each of them added
    cross: np.ndarray  # (F, L, 2, W) G between the members and the candidates
    inverse: np.ndarray  # (F, L, 2, L)
    x: np.ndarray  # (L, 2, W)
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
    users: np.ndarray,
    link: RateModel,
    members: np.ndarray,
    evaluations: np.ndarray,
) -> None:
    count, subcarriers, total, _ = gram.shape
    layers, groups = members.shape[1], groups_of(total)
    work = _Work(
        np.empty(total, np.int64),
        lane_rows(3 * groups).reshape(3, groups * LANES),
        lane_rows(1).reshape(-1),
        lane_rows(groups).reshape(-1),
        matrices(subcarriers, layers, total),
        matrices(subcarriers, layers, layers),
        matrices(1, layers, total)[0],
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers),
        lane_rows(layers * layers if link.downlink else 1),
    )
    free = np.empty(total, np.bool_)
    for n in range(count):
        work.terms[:], work.pivot[:], waiting, reached = 1.0, 1.0, 0, 0.0
        for u in range(total):
            if users[n, _QUEUE, u] > 0:
                work.candidates[waiting], free[waiting] = u, True
                for row in range(3):
                    work.terms[row, waiting] = users[n, row, u]
                waiting += 1
        for size in range(min(layers, waiting)):
            _try_all(work, gram[n], users[n], members[n, :size], waiting, link)
            evaluations[n] += waiting - size
            best = -1
            for k in range(waiting):
                if free[k] and work.objective[k] > reached * (1 + 1e-9):
                    best, reached = k, work.objective[k]
            if best < 0:
                break
            members[n, size], free[best] = work.candidates[best], False


@part
def _try_all(
    w: _Work,
    gram: np.ndarray,
    users: np.ndarray,
    members: np.ndarray,
    waiting: int,
    link: RateModel,
) -> None:
    """Write the objective with each candidate added to the members."""
    size, subcarriers, groups = len(members), len(gram), w.terms.shape[1] // LANES
    ridge = size + 1.0 if link.downlink else 1.0
    for f in range(subcarriers if size else 0):
        select(gram[f], members[size - 1 :], w.candidates[:waiting], w.cross[f, size - 1 :])
        invert(gram[f], members, ridge, w.inverse[f])
    for g in range(groups_of(waiting)):
        for f in range(subcarriers):
            for k in range(g * LANES, min((g + 1) * LANES, waiting)):
                w.pivot[k % LANES] = ridge + gram[f, w.candidates[k], w.candidates[k]].real
            alone = load(w.pivot, 0)
            newcomer = 1.0 / border(w.inverse[f], w.cross[f], size, g, alone, w.x)
            _diagonal(w, w.inverse[f], size, g, newcomer)
            if link.downlink:
                _downlink(w, w.inverse[f], size, g, newcomer)
            for j in range(size + 1):
                sinr = load(w.sinr, j) if link.downlink else 1.0 / load(w.diagonal, j) - 1.0
                factor = (
                    load(w.terms, _FACTOR * groups + g)
                    if j == size
                    else splat(users[_FACTOR, members[j]])
                )
                capacity = log2(lesser(greater(sinr, 0.0), 1e30) * factor + 1.0)
                store(w.capacity, j, load(w.capacity, j) + capacity if f else capacity)
        total, scale = splat(0.0), link.slope / subcarriers
        for j in range(size + 1):
            rate = lesser(load(w.capacity, j) * scale, link.top)
            if j < size:
                total += lesser(rate, users[_QUEUE, members[j]]) * users[_WEIGHT, members[j]]
            else:
                total += lesser(rate, load(w.terms, _QUEUE * groups + g)) * load(
                    w.terms, _WEIGHT * groups + g
                )
        store(w.objective, g, total)


@part
def _diagonal(w: _Work, inverse: np.ndarray, size: int, g: int, newcomer: Any) -> None:
    for j in range(size):
        re, im = fetch(w.x, j, g)
        store(w.diagonal, j, (re * re + im * im) * newcomer + inverse[j, 0, j])
    store(w.diagonal, size, newcomer)


@part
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
        store(w.sinr, i, signal / (load(w.interference, i) * (n * n) + 1.0))
