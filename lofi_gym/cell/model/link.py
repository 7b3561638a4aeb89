"""The link: each block's modulation and coding scheme (MCS), its fate, and its retransmissions.

With a `feedback_delay` of d, a user has K = d + 1 processes of hybrid automatic repeat request
(HARQ), and slot t uses process t mod K. The fate of a block sent in slot t is learned at the end of
slot t + d. If it failed, it is sent again in slot t + K, which is the same process's next turn.
"""

from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import kernel
from lofi_gym.cell.model import draws
from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy import mcs
from lofi_gym.phy.receivers import to_db


class Feedback(NamedTuple):
    """What the base station learns about each user's block. All are `(N, U)`."""

    attempt: np.ndarray
    """1 for a block's first transmission, and 0 where there was no block."""
    failed: np.ndarray
    given_up: np.ndarray
    """Whether its last attempt failed."""
    sinr: np.ndarray
    """The effective SINR of this attempt."""

    @property
    def received(self) -> np.ndarray:
        return (self.attempt > 0) & ~self.failed


class _Blocks(NamedTuple):
    """What one process sent last. All are `(N, U)`, but `subbands` is `(N, S, U)`."""

    subbands: np.ndarray
    attempt: np.ndarray
    scheme: np.ndarray
    sinr: np.ndarray
    combined_sinr: np.ndarray
    failed: np.ndarray
    moves_backoff: np.ndarray


class Link:
    def __init__(self, scenario: Scenario, rules: Rules, keys: np.ndarray) -> None:
        self._scenario, self._keys = scenario, keys
        self._fits = rules.fit_mcs and scenario.has_queues
        self._saturates = scenario.subbands > 1 or scenario.continuing
        first_db = scenario.usual_backoff_db if rules.backoff_db is None else rules.backoff_db
        self.backoff_db = np.full((len(keys), scenario.users), first_db)
        self.retransmitting = np.zeros((len(keys), scenario.subbands, scenario.users), bool)
        """Who must be served in this slot, and on which subbands."""
        self.scheme = np.zeros(self.backoff_db.shape, np.int64)
        """The schemes of this slot's blocks, as rows of `mcs.RATES`."""
        never, zero = self.scheme > 0, self.backoff_db * 0
        self._unlimited = zero + np.inf
        idle = _Blocks(self.retransmitting, self.scheme, self.scheme, zero, zero, never, never)
        self._processes = [idle] * (scenario.feedback_delay + 1)

    def send(
        self,
        slot: int,
        grants: Grants,
        predicted_sinr: np.ndarray | None,
        achieved_sinr: np.ndarray,
        queues: Any,
    ) -> np.ndarray:
        """Send this slot's blocks, and return the size of each user's new one, `(N, U)`.

        The SINRs are `(N S, F/S, L)`. Under `shannon` none is predicted.
        """
        scenario, process = self._scenario, slot % len(self._processes)
        earlier, subbands = self._processes[process], grants.served
        width = grants.width
        served, again = width > 0, self.retransmitting.any(axis=1)
        capacity = _mean_capacity(grants, achieved_sinr, self._unlimited)
        sinr, band = _effective_sinr(capacity), width / scenario.subbands
        combined = sinr
        if predicted_sinr is None:
            size, failed, moves = capacity * band, served & False, served & False
        else:
            predicted = _mean_capacity(grants, predicted_sinr, self._unlimited)
            usual = mcs.choose(
                to_db(_effective_sinr(predicted)) - self.backoff_db - grants.margin_db
            )
            scheme = _fitted(usual, band, queues, slot) if self._fits else usual
            if grants.mcs is not None:
                scheme = np.where(grants.mcs < 0, scheme, grants.mcs - mcs.FIRST_INDEX)
            self.scheme = np.where(again, earlier.scheme, scheme)
            if self._saturates:  # a strong subcarrier cannot make up for all of a weak one
                most = mcs.SATURATION[self.scheme]
                combined = _effective_sinr(_mean_capacity(grants, achieved_sinr, most))
            combined = combined + earlier.combined_sinr * again  # chase combining
            chance = draws.uniform(self._keys, draws.BLOCKS, slot, scenario.users)
            failed = served & (chance < mcs.block_error_rate(self.scheme, to_db(combined)))
            size = mcs.RATES[self.scheme] * band * ~again
            # A block of another scheme than the link's own says nothing about the link's choice.
            moves = served & ~again & (scheme == usual)
        attempt = served + earlier.attempt * again
        blocks = _Blocks(subbands, attempt, self.scheme, sinr, combined, failed, moves)
        self._processes[process] = blocks
        return size

    def feedback(self, slot: int) -> Feedback:
        """What is learned at the end of `slot`. It sets the next slot's retransmissions."""
        blocks = self._processes[(slot + 1) % len(self._processes)]
        if self._scenario.link == "mcs":
            moved_db = mcs.next_backoff(self.backoff_db, blocks.scheme, blocks.failed)
            self.backoff_db = np.where(blocks.moves_backoff, moved_db, self.backoff_db)
        again = blocks.failed & (blocks.attempt < self._scenario.harq)
        self.retransmitting = blocks.subbands & again[:, None]
        return Feedback(blocks.attempt, blocks.failed, blocks.failed & ~again, blocks.sinr)


def _fitted(usual: np.ndarray, band: np.ndarray, queues: Any, slot: int) -> np.ndarray:
    """No faster than empties the queue; and in a packet's last slot, fast enough to finish it."""

    def slowest_for(bits: np.ndarray) -> np.ndarray:
        return np.searchsorted(mcs.RATES, (bits - 1e-10) / np.maximum(band, 1e-9))

    scheme, finishing = np.minimum(usual, slowest_for(queues.bits)), slowest_for(queues.first_left)
    must_finish = (queues.time_left(slot) == 1) & (finishing < len(mcs.RATES))
    return np.where(must_finish, np.maximum(scheme, finishing), scheme)


def _mean_capacity(grants: Grants, sinr: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Each user's mean of log2(1 + min(SINR, `most`)) over the subcarriers that it has."""
    total = np.zeros(most.shape)
    _add_capacities(grants.members, sinr, most, total)
    return total / (np.maximum(grants.width, 1) * (sinr.shape[1] * np.log(2)))


@kernel
def _add_capacities(
    members: np.ndarray, sinr: np.ndarray, most: np.ndarray, total: np.ndarray
) -> None:
    subbands = len(members) // len(total)
    for row in range(len(members)):
        n = row // subbands
        for j in range(members.shape[1]):
            u = members[row, j]
            for f in range(sinr.shape[1] if u >= 0 else 0):
                total[n, u] += np.log1p(min(sinr[row, f, j], most[n, u]))


def _effective_sinr(capacity: np.ndarray) -> np.ndarray:
    """The one SINR that gives this mean of log2(1 + SINR)."""
    return np.expm1(capacity * np.log(2))
