"""What a channel source is, the two kinds that hold stored channels, and mixtures."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from lofi_gym import _checks
from lofi_gym._jit import kernel
from lofi_gym._simd import prefetch


@runtime_checkable
class ChannelSource(Protocol):
    """Anything that draws channels. Write one method to supply your own."""

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        """Return `count` complex channels `(count, antennas, users)`, drawn with `rng` alone."""
        ...


def is_ours(source: ChannelSource) -> bool:
    """Our sources keep no state between samples and return only valid channels."""
    return type(source).__module__.startswith("lofi_gym.channels.")


def draw(
    source: ChannelSource, rng: np.random.Generator, count: int, antennas: int, users: int
) -> np.ndarray:
    """`source.sample`, with the result checked unless the source is one of ours."""
    channels = source.sample(rng, count, antennas, users)
    if is_ours(source):
        return channels
    name = f"the sample of {type(source).__name__}"
    if np.shape(channels) != (count, antennas, users):
        raise ValueError(f"{name} has shape {np.shape(channels)}, not {(count, antennas, users)}")
    return _checks.channel(channels, name)


def require(what: str, wanted: int, held: int, holder: str) -> None:
    if wanted > held:
        raise ValueError(f"asked for {wanted} {what}, but {holder} has only {held}")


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


@kernel
def _gather(vectors: np.ndarray, rows: np.ndarray, channels: np.ndarray) -> None:
    count, antennas, users = channels.shape
    for n in range(count):
        for u in range(users):
            row, later = np.uint64(rows[n, u]), rows[min(n + 2, count - 1), u]
            for b in range(0, antennas + 3, 4):
                prefetch(vectors, later * vectors.shape[1] + b)
            for b in range(antennas):
                channels[n, b, u] = vectors[row, b]


class Pool:
    """Single users' channels `(positions, B)`. A realization takes U of them, none twice."""

    def __init__(self, vectors: np.ndarray, name: str) -> None:
        self.vectors = vectors
        self.name = name

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        _checks.sizes(count, antennas, users)
        require("antennas", antennas, self.vectors.shape[1], self.name)
        require("users", users, len(self.vectors), self.name)
        first = np.zeros(count, np.int64)
        rows = pick_users(rng.random((count, users)), first, first + len(self.vectors))
        return _subset(gather(self.vectors, rows, antennas), self.vectors.shape[1], self)


class Stack:
    """Whole realizations `(N, B, U)`. A smaller size takes the first antennas and users."""

    def __init__(self, matrices: np.ndarray, name: str) -> None:
        self.matrices = matrices
        self.name = name

    def take(self, rows: np.ndarray, antennas: int, users: int) -> np.ndarray:
        _checks.sizes(len(rows), antennas, users)
        require("antennas", antennas, self.matrices.shape[1], self.name)
        require("users", users, self.matrices.shape[2], self.name)
        return _subset(self.matrices[rows, :antennas, :users], self.matrices.shape[1], self)

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        """Draw realizations, none a second time before all have come once."""
        _checks.sizes(count, antennas, users)
        held = len(self.matrices)
        rounds = [rng.permutation(held) for _ in range(count // held)]
        rest = rng.choice(held, count % held, replace=False)
        return self.take(np.concatenate([*rounds, rest]), antennas, users)


def _subset(channels: np.ndarray, held_antennas: int, source: Pool | Stack) -> np.ndarray:
    antennas = channels.shape[1]
    if antennas < held_antennas and not channels.any(axis=1).all():
        raise ValueError(
            f"a user of {source.name} is all zeros on the first {antennas} antennas; "
            f"use all {held_antennas}"
        )
    return np.ascontiguousarray(channels)


class Mixture:
    """Each realization from one of several sources, all equally likely."""

    def __init__(self, parts: Sequence[ChannelSource]) -> None:
        self.parts = parts

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        _checks.sizes(count, antennas, users)
        channels = np.empty((count, antennas, users), np.complex128)
        chosen = rng.integers(len(self.parts), size=count)
        for index, part in enumerate(self.parts):
            rows = np.flatnonzero(chosen == index)
            if len(rows) or is_ours(part):
                channels[rows] = draw(part, rng, len(rows), antennas, users)
        return channels
