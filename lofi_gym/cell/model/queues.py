"""Each user's packets, first in and first out. Memory grows with the backlog, not with time."""

from typing import NamedTuple

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym.cell.settings import FULL_QUEUE, Scenario

_DELAY_BINS = 48
_ROUNDING = 1e-9


def delay_edges(horizon: int) -> np.ndarray:
    """The upper ends, in slots, of the bins in which delays are counted."""
    return np.unique(np.round(np.geomspace(1, horizon, _DELAY_BINS)).astype(np.int64))


class State(NamedTuple):
    """A ring for each user. One entry holds the packets that came in one slot."""

    number: np.ndarray  # int64 (N, U, C) packets of the entry that are still there
    size: np.ndarray  # (N, U, C) of each of them
    born: np.ndarray  # int64 (N, U, C) the slot in which they came
    head: np.ndarray  # int64 (N, U) the oldest entry
    entries: np.ndarray  # int64 (N, U)
    left: np.ndarray  # (N, U) what is left of the oldest packet, or 0
    oldest: np.ndarray  # int64 (N, U) the slot in which that came
    packets: np.ndarray  # int64 (N, U)
    queue: np.ndarray  # (N, U)
    delays: np.ndarray  # int64 (N, bins) delivered packets, by their delay
    edges: np.ndarray  # int64 (bins,)


class Queues:
    def __init__(self, scenario: Scenario, count: int) -> None:
        def zeros(kind: type, *more: int) -> np.ndarray:
            return np.zeros((count, scenario.users, *more), kind)

        self._scenario, edges = scenario, delay_edges(scenario.horizon)
        ring = zeros(np.int64, 4), zeros(float, 4), zeros(np.int64, 4)
        by_user = map(zeros, (np.int64, np.int64, float, np.int64, np.int64, float))
        self.state = State(*ring, *by_user, np.zeros((count, len(edges)), np.int64), edges)  # type: ignore[call-arg]
        self.bits = self.state.queue if scenario.has_queues else zeros(float) + FULL_QUEUE

    def age(self, slot: int) -> np.ndarray:
        return (slot - self.state.oldest) * (self.state.packets > 0)

    def time_left(self, slot: int) -> np.ndarray | int:
        deadline = self._scenario.deadline
        return (deadline - self.age(slot)) * (self.state.packets > 0) if deadline else 0

    def add(self, number: np.ndarray, size: np.ndarray, slot: int) -> None:
        state = self.state
        if state.entries.max() == state.number.shape[2]:
            # Written twice, a full ring is in order from its head on, and has room after that.
            doubled = {k: np.tile(getattr(state, k), 2) for k in ("number", "size", "born")}
            self.state = state._replace(**doubled)
        _add(tuple(self.state), number, size, slot)
        is_due = slot + (self._scenario.deadline or 0) <= self._scenario.horizon
        self._arrivals = {"arrived": number * size, "packets": number, "due": number * is_due}

    def serve(self, carried: np.ndarray, slot: int) -> dict[str, np.ndarray]:
        """Take up to `carried` `(N, U)`, drop what is late, and return this slot's counts."""
        if not self._scenario.has_queues:
            return {"arrived": carried, "delivered": carried}
        counts = self._arrivals | {"waiting": self.state.packets.copy()}
        counts["delivered"] = _serve(tuple(self.state), carried, slot)
        if deadline := self._scenario.deadline:
            counts["missed"], counts["dropped"] = _expire(tuple(self.state), slot + 1 - deadline)
        return counts | {"queued": self.bits}


@part
def _after_removal(s: State, n: int, u: int, packets: int) -> None:
    """The first `packets` of the oldest entry are gone."""
    s.number[n, u, s.head[n, u]] -= packets
    s.packets[n, u] -= packets
    if s.number[n, u, s.head[n, u]] == 0:
        s.head[n, u], s.entries[n, u] = (s.head[n, u] + 1) % s.size.shape[2], s.entries[n, u] - 1
    s.left[n, u], s.oldest[n, u] = s.size[n, u, s.head[n, u]], s.born[n, u, s.head[n, u]]
    if s.entries[n, u] == 0:
        s.left[n, u] = s.queue[n, u] = 0.0


@kernel
def _add(arrays: tuple[np.ndarray, ...], number: np.ndarray, size: np.ndarray, slot: int) -> None:
    s = State(*arrays)
    for n in range(len(number)):
        for u in range(number.shape[1]):
            if number[n, u]:
                at = (s.head[n, u] + s.entries[n, u]) % s.size.shape[2]
                s.number[n, u, at], s.size[n, u, at], s.born[n, u, at] = (
                    number[n, u],
                    size[n, u],
                    slot,
                )
                if s.entries[n, u] == 0:
                    s.left[n, u], s.oldest[n, u] = size[n, u], slot
                s.entries[n, u] += 1
                s.packets[n, u] += number[n, u]
                s.queue[n, u] += number[n, u] * size[n, u]


@kernel
def _serve(arrays: tuple[np.ndarray, ...], carried: np.ndarray, slot: int) -> np.ndarray:
    s, delivered = State(*arrays), np.zeros(carried.shape)
    for n in range(len(carried)):
        for u in range(carried.shape[1]):
            room = carried[n, u]
            while room > 0 and s.entries[n, u]:
                finishes = s.left[n, u] <= room + _ROUNDING
                taken = s.left[n, u] if finishes else room
                room, delivered[n, u] = room - taken, delivered[n, u] + taken
                s.left[n, u] -= taken
                s.queue[n, u] = max(s.queue[n, u] - taken, s.left[n, u])
                if finishes:
                    s.delays[n, np.searchsorted(s.edges, slot + 1 - s.oldest[n, u])] += 1
                    _after_removal(s, n, u, 1)
    return delivered


@kernel
def _expire(arrays: tuple[np.ndarray, ...], born: int) -> tuple[np.ndarray, np.ndarray]:
    s = State(*arrays)
    missed, dropped = np.zeros(s.head.shape, np.int64), np.zeros(s.head.shape)
    for n in range(len(missed)):
        for u in range(len(missed[n])):
            if s.entries[n, u] and s.oldest[n, u] == born:
                missed[n, u] = s.number[n, u, s.head[n, u]]
                dropped[n, u] = s.left[n, u] + (missed[n, u] - 1) * s.size[n, u, s.head[n, u]]
                s.queue[n, u] = max(s.queue[n, u] - dropped[n, u], 0.0)
                _after_removal(s, n, u, missed[n, u])
    return missed, dropped
