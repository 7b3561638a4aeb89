"""Drawing distinct users from a pool, and the tenth of a source that is held out."""

import numpy as np

from lofi_gym._jit import in_place_kernel, kernel
from lofi_gym._simd import prefetch

_ONE_IN = 10


def held_out_tenth(total: int, least: int, what: str, name: str) -> np.ndarray:
    """A fixed mask of a tenth of `total` entries, and at least `least` of them."""
    if total < 2 * least:
        raise ValueError(
            f"{name} has {total} {what}; training needs {2 * least}, to validate on some"
        )
    return np.random.default_rng(0).permutation(total) < max(total // _ONE_IN, least)


@kernel
def pick_users(uniform: np.ndarray, first: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Turn uniforms `(N, U)` into U distinct rows from `first[n]` to `first[n] + size[n]`.

    A partial Fisher-Yates shuffle that remembers only the entries it moved, so its cost does not
    grow with the pool.
    """
    count, users = uniform.shape
    rows = np.empty((count, users), np.int64)
    moved_to = np.empty(users, np.int64)
    moved = np.empty(users, np.int64)
    for n in range(count):
        for u in range(users):
            target = u + int(uniform[n, u] * (size[n] - u))
            at_target, at_front = target, u
            for earlier in range(u):
                if moved_to[earlier] == target:
                    at_target = moved[earlier]
                if moved_to[earlier] == u:
                    at_front = moved[earlier]
            moved_to[u], moved[u] = target, at_front
            rows[n, u] = first[n] + at_target
    return rows


def gather(vectors: np.ndarray, rows: np.ndarray, antennas: int) -> np.ndarray:
    """The channels `(N, antennas, U)` whose users are the `rows` `(N, U)` of `vectors`."""
    channels = np.empty((len(rows), antennas, rows.shape[1]), np.complex128)
    _gather(vectors, rows, channels)
    return channels


@in_place_kernel
def _gather(vectors: np.ndarray, rows: np.ndarray, channels: np.ndarray) -> None:
    count, antennas, users = channels.shape
    for n in range(count):
        for u in range(users):
            row, later = np.uint64(rows[n, u]), rows[min(n + 2, count - 1), u]
            for b in range(0, antennas + 3, 4):
                prefetch(vectors, later * vectors.shape[1] + b)
            for b in range(antennas):
                channels[n, b, u] = vectors[row, b]
