"""Schedules: integer arrays `(..., U)` that give each user a slot."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym._jit import in_place_kernel
from lofi_gym._words import counted


def slot_sizes(users: int, slots: int) -> np.ndarray:
    """Users in each slot. Lower slots get the extra user."""
    return users // slots + (np.arange(slots) < users % slots)


@cache
def _ordered(users: int, slots: int) -> np.ndarray:
    return np.repeat(np.arange(slots), slot_sizes(users, slots))


def from_scores(scores: np.ndarray, slots: int) -> np.ndarray:
    """Fill slot 0, then slot 1, ... from a stable ascending sort of `scores` `(N, U)`."""
    schedule = np.empty(scores.shape, np.int64)
    order = scores.argsort(axis=1, kind="stable")
    schedule[np.arange(len(scores))[:, None], order] = _ordered(scores.shape[1], slots)
    return schedule


def to_scores(schedule: np.ndarray, slots: int) -> np.ndarray:
    """Scores in (-1, 1) that `from_scores` turns back into `schedule`."""
    return ((2 * schedule + 1) / slots - 1).astype(np.float32)


def random_schedules(rng: np.random.Generator, count: int, users: int, slots: int) -> np.ndarray:
    return from_scores(rng.random((count, users)), slots)


@cache
def pairs(users: int) -> tuple[np.ndarray, np.ndarray]:
    """The two users of each swap action."""
    first, second = np.triu_indices(users, 1)
    return first.copy(), second.copy()


def checked(schedule: ArrayLike, users: int, slots: int | None = None) -> tuple[np.ndarray, int]:
    """Return `schedule` as int64 with its number of slots, or say why it is no partition."""
    array = np.asarray(schedule)
    if array.ndim == 0 or array.shape[-1] != users or array.size == 0:
        raise ValueError(
            f"a schedule gives a slot to each of {users} users; got shape {array.shape}"
        )
    if array.dtype.kind not in "iub":
        whole = array.dtype.kind == "f" and (np.abs(array) <= users).all() and not (array % 1).any()
        if not whole:
            raise ValueError(f"a schedule holds whole slot numbers, got {array.ravel()[:users]}")
    array = np.require(array, np.int64, ("C", "W"))
    flat = array.reshape(-1, users)
    slots = slots or max(1, min(int(flat[0].max()) + 1, users))
    bad = _first_unbalanced(flat, slots)
    if bad >= 0:
        raise ValueError(
            f"schedule {flat[bad].tolist()} is no partition into {counted(slots, 'slot')}: "
            f"slots 0 to {slots - 1} must hold {slot_sizes(users, slots).tolist()} users"
        )
    return array, slots


@in_place_kernel
def _first_unbalanced(schedules: np.ndarray, slots: int) -> int:
    users = schedules.shape[1]
    fewest, most = users // slots, -(-users // slots)
    for m in range(len(schedules)):
        total = 0
        for slot in range(slots):
            held = 0
            for u in range(users):
                held += schedules[m, u] == slot
            if not fewest <= held <= most:
                return m
            total += held
        if total != users:
            return m
    return -1


def larger_slots_first(schedule: np.ndarray, slots: int) -> np.ndarray:
    """Renumber the slots of valid schedules `(N, U)` so that lower slots hold the extra user."""
    if schedule.shape[1] % slots == 0:
        return schedule
    held = np.sum(schedule[:, :, None] == np.arange(slots), axis=1)
    renumbered = np.argsort(np.argsort(-held, axis=1, kind="stable"), axis=1)
    return np.take_along_axis(renumbered, schedule, axis=1)


def count_partitions(users: int, slots: int) -> int:
    """Schedules that differ in more than the numbering of their slots."""
    larger = users % slots
    orders = math.prod(math.factorial(size) for size in slot_sizes(users, slots).tolist())
    return math.factorial(users) // (
        orders * math.factorial(larger) * math.factorial(slots - larger)
    )


@lru_cache(maxsize=2)
def all_partitions(users: int, slots: int) -> np.ndarray:
    """One schedule for each partition, as int16 `(count_partitions, U)`."""
    sizes = slot_sizes(users, slots)
    partial = np.zeros((1, 0), np.int16)
    held = np.zeros((1, slots), np.int16)
    for _ in range(users):
        allowed = held < sizes
        # Empty slots of one size are interchangeable: open only the first of them.
        allowed[:, 1:] &= (held[:, :-1] > 0) | (sizes[1:] != sizes[:-1])
        parent, slot = np.nonzero(allowed)
        partial = np.column_stack([partial[parent], slot.astype(np.int16)])
        held = held[parent]
        held[np.arange(len(slot)), slot] += 1
    return partial
