"""Compiled bookkeeping of each user's packets. Memory grows with the backlog, not with time.

A packet waits in a ring until its first bit is sent. From then on it has a row among the *begun*
packets, which says where each of its bits is, until all are received or dropped.
"""

from typing import NamedTuple

import numpy as np

from lofi_gym._jit import in_place_kernel, inlined, kernel, part

SIZE, UNSENT, RECEIVED, BORN, IS_LATE, CARRIED = range(6)
"""The columns of a begun packet. From `CARRIED` on, there is one for each HARQ process."""
COUNTS = "delivered delivered_late dropped missed waiting finished_rate upt delays ended".split()
"""The last three are sums over the measured packets that were received, or found to be late."""
_DELIVERED, _LATE, _DROPPED, _MISSED, _WAITING, _FINISHED_RATE, _UPT, _DELAYS, _ENDED = range(9)
_COUNT = len(COUNTS)
_ROUNDING = 1e-9
NO_PACKET = 1e300
"""Stands for the smallest size, while no packet has come."""
NOTHING, ACKNOWLEDGED, REPEATED, GIVEN_UP = range(4)
"""The fates of a block."""


class State(NamedTuple):
    """All have the axes `(N, U)` first, but for the last two."""

    number: np.ndarray  # int64 (C,) the packets of each entry: those that came in one slot
    size: np.ndarray  # (C,) of each of them
    born: np.ndarray  # int64 (C,) that slot
    head: np.ndarray  # int64, the ring's oldest entry
    entries: np.ndarray  # int64
    ring_packets: np.ndarray  # int64
    ring_bits: np.ndarray
    begun: np.ndarray  # (P, columns), the oldest first
    begun_count: np.ndarray  # int64
    unreported: np.ndarray  # int64 (2 K,) misses, by the slot in which they will be reported
    bits: np.ndarray  # that wait to be sent
    packets: np.ndarray  # int64, that have such bits
    first_left: np.ndarray  # such bits of the oldest of them
    first_born: np.ndarray  # int64
    in_flight: np.ndarray  # bits that were sent, and whose fate is open
    delays: np.ndarray  # int64 (N, bins) packets received in time, by their delay
    edges: np.ndarray  # int64 (bins,)


class Timing(NamedTuple):
    slot: int
    longest_delay: int
    round_trip: int
    deadline: int
    warmup: int
    known: int
    """The slots whose feedback comes within the episode. A later packet is not measured."""


@kernel
def add(arrays: tuple[np.ndarray, ...], number: np.ndarray, size: np.ndarray, slot: int) -> float:
    """Put the arrivals into the rings. Returns the size of the smallest."""
    s, smallest = State(*arrays), NO_PACKET
    for n in range(len(number)):
        for u in range(number.shape[1]):
            if number[n, u]:
                at = (s.head[n, u] + s.entries[n, u]) % s.size.shape[2]
                s.number[n, u, at], s.size[n, u, at] = number[n, u], size[n, u]
                s.born[n, u, at] = slot
                s.entries[n, u] += 1
                s.ring_packets[n, u] += number[n, u]
                s.ring_bits[n, u] += number[n, u] * size[n, u]
                _summarize(s, n, u)
                smallest = min(smallest, size[n, u])
    return smallest


@in_place_kernel
def most_begun(begun: np.ndarray, waiting: np.ndarray, size: np.ndarray, smallest: float) -> float:
    """A bound on any user's `begun` packets, once `waiting` ones have filled blocks of `size`."""
    most = 0.0
    for n in range(len(size)):
        for u in range(size.shape[1]):
            most = max(most, begun[n, u] + min(waiting[n, u], size[n, u] / smallest + 2))
    return most


@in_place_kernel
def write_fates(
    attempt: np.ndarray, failed: np.ndarray, given_up: np.ndarray, fates: np.ndarray
) -> None:
    for n in range(len(fates)):
        for u in range(fates.shape[1]):
            if failed[n, u]:
                fates[n, u] = GIVEN_UP if given_up[n, u] else REPEATED
            else:
                fates[n, u] = ACKNOWLEDGED if attempt[n, u] else NOTHING


@kernel
def end_slot(
    arrays: tuple[np.ndarray, ...],
    size: np.ndarray,
    fates: np.ndarray,
    sent: np.ndarray,
    times: tuple[int, ...],
) -> np.ndarray:
    """Fill new blocks of `size`, take in the feedback, and drop what is late. Returns `COUNTS`.

    `fates` is `(R, N, U)`, for the blocks of the R slots `sent`.
    """
    s, timing, counts = State(*arrays), Timing(*times), np.zeros((_COUNT, *size.shape))
    now = timing.slot % s.unreported.shape[2]
    for n in range(len(size)):
        for u in range(size.shape[1]):
            is_idle = size[n, u] == 0
            for r in range(len(sent)):
                is_idle &= fates[r, n, u] == NOTHING
            if is_idle and timing.deadline > timing.slot + 1:  # nothing of it changes
                counts[_WAITING, n, u] = s.ring_packets[n, u] + s.begun_count[n, u]
            elif s.entries[n, u] or s.begun_count[n, u]:
                _fill(s, n, u, size[n, u], CARRIED + timing.slot % timing.round_trip)
                _settle(s, n, u, fates, sent, timing, counts[:, n, u])
                _expire_in_ring(s, n, u, timing, counts[:, n, u])
                _summarize(s, n, u)
            counts[_MISSED, n, u], s.unreported[n, u, now] = s.unreported[n, u, now], 0
    return counts


@inlined
def _fill(s: State, n: int, u: int, room: float, column: int) -> None:
    p = 0
    while room > 0 and (p < s.begun_count[n, u] or s.entries[n, u]):
        packet = s.begun[n, u, p]
        if p == s.begun_count[n, u]:
            for k in range(len(packet)):
                packet[k] = 0.0
            packet[SIZE] = packet[UNSENT] = s.size[n, u, s.head[n, u]]
            packet[BORN] = s.born[n, u, s.head[n, u]]
            s.begun_count[n, u] += 1
            _leave_ring(s, n, u, 1)
        packet[column] = packet[UNSENT] if packet[UNSENT] <= room + _ROUNDING else room
        packet[UNSENT] -= packet[column]
        room, p = room - packet[column], p + 1


@inlined
def _leave_ring(s: State, n: int, u: int, packets: int) -> None:
    head = s.head[n, u]
    s.number[n, u, head] -= packets
    s.ring_packets[n, u] -= packets
    s.ring_bits[n, u] -= packets * s.size[n, u, head]
    if s.number[n, u, head] == 0:
        s.head[n, u], s.entries[n, u] = (head + 1) % s.size.shape[2], s.entries[n, u] - 1
    least = s.size[n, u, s.head[n, u]]  # rounding must not make a waiting packet vanish
    s.ring_bits[n, u] = max(s.ring_bits[n, u], least) if s.entries[n, u] else 0.0


@inlined
def _settle(
    s: State,
    n: int,
    u: int,
    fates: np.ndarray,
    sent: np.ndarray,
    timing: Timing,
    counts: np.ndarray,
) -> None:
    slot, kept = timing.slot, 0
    for p in range(s.begun_count[n, u]):
        packet, received_in, is_late = s.begun[n, u, p], 0, False
        born = int(packet[BORN])
        last_slot = born + timing.deadline - 1
        counts[_WAITING] += slot <= last_slot
        for r in range(len(sent)):
            fate, column = fates[r, n, u], CARRIED + sent[r] % timing.round_trip
            bits = packet[column]
            if bits > 0 and fate == REPEATED:
                is_late |= sent[r] + timing.round_trip > last_slot
            elif bits > 0 and fate == GIVEN_UP:
                packet[UNSENT], packet[column] = packet[UNSENT] + bits, 0.0
            elif bits > 0 and fate == ACKNOWLEDGED:
                packet[RECEIVED], packet[column], received_in = (
                    packet[RECEIVED] + bits,
                    0.0,
                    sent[r],
                )
                counts[_DELIVERED] += bits
                counts[_LATE] += bits if sent[r] > last_slot else 0.0
        if slot >= last_slot and packet[UNSENT] > 0:
            counts[_DROPPED] += packet[UNSENT]
            packet[UNSENT], is_late = 0.0, True
        if is_late and not packet[IS_LATE]:
            packet[IS_LATE] = 1.0
            _miss(s, n, u, born, 1, timing, counts)
        if packet[UNSENT] + _in_flight(packet) > 0:
            for k in range(len(packet)):
                s.begun[n, u, kept, k] = packet[k]
            kept += 1
        elif not packet[IS_LATE]:
            slots = received_in + 1 - born
            counts[_WAITING] -= min(slot, last_slot) - received_in
            counts[_FINISHED_RATE] += packet[SIZE] / slots
            if born >= timing.warmup:
                counts[_UPT] += packet[SIZE] / slots
            _measure(born, received_in, 1, timing, counts)
            s.delays[n, _bin(s.edges, slots)] += slot >= timing.warmup
    s.begun_count[n, u] = kept


@inlined
def _miss(
    s: State, n: int, u: int, born: int, packets: int, timing: Timing, counts: np.ndarray
) -> None:
    """A miss is reported `longest_delay` slots after its deadline, when every fate is known."""
    last_slot = born + timing.deadline - 1
    s.unreported[n, u, (last_slot + timing.longest_delay) % s.unreported.shape[2]] += packets
    _measure(born, last_slot, packets, timing, counts)


@part
def _measure(born: int, last_slot: int, packets: int, timing: Timing, counts: np.ndarray) -> None:
    if timing.warmup <= born < timing.known:
        counts[_DELAYS] += packets * (min(last_slot + 1, timing.known) - born)
        counts[_ENDED] += packets


@part
def _bin(edges: np.ndarray, slots: int) -> int:
    k = 0
    while edges[k] < slots:
        k += 1
    return k


@inlined
def _expire_in_ring(s: State, n: int, u: int, timing: Timing, counts: np.ndarray) -> None:
    counts[_WAITING] += s.ring_packets[n, u]
    head = s.head[n, u]
    if s.entries[n, u] and s.born[n, u, head] + timing.deadline - 1 == timing.slot:
        _miss(s, n, u, s.born[n, u, head], s.number[n, u, head], timing, counts)
        counts[_DROPPED] += s.number[n, u, head] * s.size[n, u, head]
        _leave_ring(s, n, u, s.number[n, u, head])


@part
def _in_flight(packet: np.ndarray) -> float:
    bits = 0.0
    for column in range(CARRIED, len(packet)):
        bits += packet[column]
    return bits


@inlined
def _summarize(s: State, n: int, u: int) -> None:
    bits, packets, in_flight = s.ring_bits[n, u], s.ring_packets[n, u], 0.0
    left, born = s.size[n, u, s.head[n, u]] * (packets > 0), s.born[n, u, s.head[n, u]]
    for p in range(s.begun_count[n, u] - 1, -1, -1):
        packet = s.begun[n, u, p]
        in_flight += _in_flight(packet)
        if packet[UNSENT] > 0:
            bits, packets = bits + packet[UNSENT], packets + 1
            left, born = packet[UNSENT], int(packet[BORN])
    s.bits[n, u], s.packets[n, u], s.in_flight[n, u] = bits, packets, in_flight
    s.first_left[n, u], s.first_born[n, u] = left, born
