"""Finding the stored realizations that are nearly the same channel.

Subcarriers or successive frames of one channel are often saved as separate realizations. They must
not count as independent in an interval, or fall on both sides of a validation split.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_WINDOW = 1024
_LEAST_LIKENESS, _SURE_LIKENESS = 0.5, 0.999
_MOST_USERS = 16
_FEWEST_PAIRS = 3


def alike_groups(matrices: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A group number for each of `matrices` `(N, B, U)`. Equal `known` `(N,)` stay together.

    The likeness of two realizations is the mean, over the users, of |ρ|² between a user's two
    channels. They are linked if it is above any that chance gives, which shuffling the users
    shows. Realizations up to `_WINDOW` apart are compared.
    """
    count = len(matrices)
    _, first, inverse = np.unique(known, return_index=True, return_inverse=True)
    links = [(np.arange(count), first[inverse])]
    window = _WINDOW if count <= 8 * _WINDOW else _WINDOW // 8
    starts = range(0, max(count - window // 2, 1), window // 2)
    threshold = None
    for start in starts if matrices.shape[1] > 1 else ():  # one antenna has no direction
        unit = _directions(matrices[start : start + window])
        threshold = threshold or _threshold(unit)
        one, other = np.nonzero(_likeness(unit, unit) > threshold)
        links.append((start + one, start + other))
    one, other = map(np.concatenate, zip(*links, strict=True))
    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def mean_likeness(vectors: np.ndarray) -> float:
    """The mean |ρ|² between different rows of `vectors` `(P, B)`, on a sample of them."""
    unit = _directions(vectors[:: -(-len(vectors) // 256), :, None])
    return float(_likeness(unit, unit)[~np.eye(unit.shape[1], dtype=bool)].mean())


def neighbour_likeness(vectors: np.ndarray) -> float:
    """The median |ρ|² between successive rows of `vectors` `(K, P, B)`, on a sample of them.

    NaN if there are too few pairs to tell.
    """
    series, rows, _ = vectors.shape
    if rows < 2:
        return np.nan
    pairs = np.unique(np.linspace(0, series * (rows - 1) - 1, _WINDOW).astype(int))
    one, row = np.divmod(pairs, rows - 1)
    first, second = (_directions(vectors[one, row + k, :, None])[0] for k in (0, 1))
    likeness = np.abs(np.sum(first * second.conj(), axis=1)) ** 2
    heard = first.any(axis=1) & second.any(axis=1)
    return float(np.median(likeness[heard])) if heard.sum() >= _FEWEST_PAIRS else np.nan


def _directions(matrices: np.ndarray) -> np.ndarray:
    """Unit vectors `(U, N, B)`."""
    vectors = matrices[:, :, :_MOST_USERS].transpose(2, 0, 1)
    vectors = vectors / np.maximum(np.abs(vectors).max(axis=2, keepdims=True), 1e-300)
    length = np.maximum(np.linalg.norm(vectors, axis=2, keepdims=True), 1.0)
    return np.ascontiguousarray(vectors / length, np.complex64)


def _likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    pairs = zip(first, second, strict=True)
    return np.asarray(sum(np.abs(a @ b.conj().T) ** 2 for a, b in pairs)) / len(first)


def _threshold(unit: np.ndarray) -> float:
    users, count, _ = unit.shape
    if users < 2:
        return _SURE_LIKENESS
    rng = np.random.default_rng(0)
    # Each user gets the channel of another one, from any realization.
    others = (np.arange(users)[:, None] + rng.integers(1, users, (users, count))) % users
    chance = float(_likeness(unit, unit[others, rng.integers(count, size=others.shape)]).max())
    return min(max(chance + 0.2 * (1 - chance), _LEAST_LIKENESS), _SURE_LIKENESS)
