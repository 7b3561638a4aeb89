"""The queues, as the base station knows them. Every array is `(N, U)`.

Bits leave a queue when they are put into a block. They are in flight until the feedback says that
they were delivered, or that the last attempt failed, which returns them to the head of the queue.
"""

import numpy as np

from lofi_gym._jit import in_place_kernel
from lofi_gym.cell.model import packets
from lofi_gym.cell.model.link import Feedback
from lofi_gym.cell.settings.link import LinkSettings
from lofi_gym.cell.settings.measurement import Dimensions

FULL_QUEUE = 50.0
"""What a queue that never empties shows. No slot carries more."""
_DELAY_BINS = 48
_NO_DEADLINE = 2**40
Counts = dict[str, np.ndarray]


def delay_edges(slots: int) -> np.ndarray:
    """The upper ends, in slots, of the bins in which delays are counted."""
    return np.unique(np.round(np.geomspace(1, slots, _DELAY_BINS)).astype(np.int64))


class Queues:
    """First in, first out.

    Attributes:
        bits: What waits to be sent.
        packets: The packets that have such bits.
        first_left: Such bits of the oldest of them.
    """

    def __init__(
        self, deadline: int | None, link: LinkSettings, size: Dimensions, count: int
    ) -> None:
        def floats(*more: int) -> np.ndarray:
            return np.zeros((count, size.users, *more))

        def integers(*more: int) -> np.ndarray:
            return floats(*more).astype(np.int64)

        self._deadline, self._link, self._warmup = deadline, link, size.warmup
        self._smallest = packets.NO_PACKET
        self._known = link.timetable.first_unreported(size.slots)
        edges, processes = delay_edges(size.slots), link.timetable.round_trip
        self.bits, self.first_left, self.in_flight = floats(), floats(), floats()
        self.packets = integers()
        self.state = packets.State(
            number=integers(4),
            size=floats(4),
            born=integers(4),
            head=integers(),
            entries=integers(),
            ring_packets=integers(),
            ring_bits=floats(),
            begun=floats(2, packets.CARRIED + processes),
            begun_count=integers(),
            unreported=integers(2 * processes),
            bits=self.bits,
            packets=self.packets,
            first_left=self.first_left,
            first_born=integers(),
            in_flight=self.in_flight,
            delays=np.zeros((count, len(edges)), np.int64),
            edges=edges,
        )
        self._arrived = floats()

    def age(self, slot: int) -> np.ndarray:
        """The slots that the oldest packet has waited."""
        return (slot - self.state.first_born) * (self.packets > 0)

    def time_left(self, slot: int) -> np.ndarray | int:
        return (self._deadline - self.age(slot)) * (self.packets > 0) if self._deadline else 0

    def due(self, slot: int) -> np.ndarray:
        """What is left of each oldest packet that no later slot with data is in time for."""
        if not self._deadline:
            return np.zeros(self.bits.shape)
        wait = self._link.timetable.next_downlink(slot + 1) - slot
        return np.where(self.time_left(slot) <= wait, self.first_left, 0.0)

    def add(self, number: np.ndarray, size: np.ndarray, slot: int) -> None:
        state = self.state
        if state.entries.max() == state.number.shape[2]:
            # Written twice, a full ring is in order from its head on, and has room after that.
            doubled = {k: np.tile(getattr(state, k), 2) for k in ("number", "size", "born")}
            self.state = state._replace(**doubled)
        self._smallest = min(self._smallest, packets.add(tuple(self.state), number, size, slot))
        self._arrived = number * size

    def end_slot(self, slot: int, size: np.ndarray, reports: list[Feedback]) -> Counts:
        """Fill the new blocks of `size`, take in the `reports`, and drop what is late."""
        state = self.state
        rows = packets.most_begun(state.begun_count, state.ring_packets, size, self._smallest)
        if rows > state.begun.shape[2]:
            more = np.zeros((*size.shape, int(rows), state.begun.shape[3]))
            self.state = state._replace(begun=np.concatenate([state.begun, more], axis=2))
        deadline = self._deadline or _NO_DEADLINE
        table, fates = self._link.timetable, np.empty((len(reports), *size.shape), np.int8)
        timing = slot, table.longest_delay, table.round_trip, deadline, self._warmup, self._known
        for r, report in enumerate(reports):
            packets.write_fates(report.attempt, report.failed, report.given_up, fates[r])
        sent = np.array([report.sent for report in reports], np.int64)
        counts = packets.end_slot(tuple(self.state), size, fates, sent, timing)
        named = dict(zip(packets.COUNTS, counts, strict=True))
        return named | {"arrived": self._arrived, "queued": self.bits}

    def unfinished(self) -> Counts:
        """What the packets that are still open at the end add to `upt`, `delays` and `ended`.

        A packet is judged over the slots whose feedback has come. If there is none, it is left out.
        """
        state, warmup, known = self.state, self._warmup, self._known
        is_begun = np.arange(state.begun.shape[2]) < state.begun_count[..., None]
        is_begun &= state.begun[..., packets.IS_LATE] == 0
        place = (np.arange(state.born.shape[2]) - state.head[..., None]) % state.born.shape[2]
        in_ring = np.where(place < state.entries[..., None], state.number, 0)
        born = np.concatenate([state.begun[..., packets.BORN], state.born], axis=2)
        number = np.concatenate([is_begun, in_ring], axis=2) * ((warmup <= born) & (born < known))
        received = np.concatenate([state.begun[..., packets.RECEIVED], 0 * in_ring], axis=2)
        delay = np.maximum(known - born, 1)
        return {
            "upt": (number * received / delay).sum(axis=2),
            "delays": (number * delay).sum(axis=2),
            "ended": number.sum(axis=2),
        }


class FullBuffers(Queues):
    """Queues that never empty. Bits count as arrived once they are delivered or in flight."""

    def __init__(self, link: LinkSettings, size: Dimensions, count: int) -> None:
        super().__init__(None, link, size, count)
        self.bits += FULL_QUEUE
        self._carried = np.zeros((link.timetable.round_trip, *self.bits.shape))
        self._returned = np.zeros(self.bits.shape)

    def end_slot(self, slot: int, size: np.ndarray, reports: list[Feedback]) -> Counts:
        if not self._link.has_flight:
            delivered = size * ~reports[0].failed
            return {"arrived": delivered, "delivered": delivered, "queued": self._returned}
        self._carried[slot % len(self._carried)] += size
        delivered, balance = np.zeros(size.shape), size - self._returned
        for report in reports:
            carried = self._carried[report.sent % len(self._carried)]
            _unload(carried, report.failed, report.given_up, delivered, balance)
        self.in_flight, self._returned = self._carried.sum(axis=0), np.maximum(-balance, 0)
        return {"arrived": np.maximum(balance, 0), "delivered": delivered, "queued": self._returned}


@in_place_kernel
def _unload(
    carried: np.ndarray,
    failed: np.ndarray,
    given_up: np.ndarray,
    delivered: np.ndarray,
    balance: np.ndarray,
) -> None:
    """Empty the reported blocks, but for those that will be sent again."""
    for n in range(len(carried)):
        for u in range(carried.shape[1]):
            if not failed[n, u]:
                delivered[n, u], carried[n, u] = delivered[n, u] + carried[n, u], 0.0
            elif given_up[n, u]:
                balance[n, u], carried[n, u] = balance[n, u] - carried[n, u], 0.0
