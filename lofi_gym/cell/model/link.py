"""The link: each block's modulation and coding scheme (MCS), its fate, and its retransmissions.

With a `feedback_delay` of d, a user has K = d + 1 processes of hybrid automatic repeat request
(HARQ), and slot t uses process t mod K. The fate of a block sent in slot t is learned at the end of
slot t + d. If it failed, it is sent again in slot t + K, which is the same process's next turn.
"""

from typing import NamedTuple, Protocol

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym.cell.model import draws
from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.settings import Rules
from lofi_gym.cell.settings.link import LinkSettings
from lofi_gym.cell.settings.measurement import Dimensions
from lofi_gym.phy import mcs
from lofi_gym.phy.receivers import decibels

_LOG_2 = float(np.log(2))
_ROUNDING = 1e-10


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
    """What one process sent last. All are `(N, U)`."""

    attempt: np.ndarray
    scheme: np.ndarray
    sinr: np.ndarray
    combined_sinr: np.ndarray
    failed: np.ndarray
    moves_backoff: np.ndarray

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "_Blocks":
        kinds = np.int64, np.int64, float, float, bool, bool
        return cls(*(np.zeros(shape, kind) for kind in kinds))


class _Choice(NamedTuple):
    """What the scheme of a new block depends on, beside the predicted SINR. All are `(N, U)`."""

    backoff_db: np.ndarray
    margin_db: np.ndarray
    asked: np.ndarray
    """The scheduler's own index of the 3GPP table, or -1."""
    queued: np.ndarray
    """The block need not be larger than this."""
    due: np.ndarray
    """The block should hold this much, because its packet is in its last slot."""


class Backlog(Protocol):
    """What `fit_mcs` needs of the queues. Both are `(N, U)`."""

    bits: np.ndarray

    def due(self, slot: int) -> np.ndarray:
        """The bits that are late unless they are sent in this slot."""


class Link:
    """`rules.backoff_db` must be set."""

    def __init__(
        self, settings: LinkSettings, rules: Rules, size: Dimensions, keys: np.ndarray
    ) -> None:
        self._settings, self._rules, self._size, self._keys = settings, rules, size, keys
        shape, processes = (len(keys), size.users), settings.feedback_delay + 1
        self.backoff_db = np.full(shape, rules.backoff_db)
        self.retransmitting = np.zeros((len(keys), size.subbands, size.users), bool)
        """Who must be served in this slot, and on which subbands."""
        self.is_retransmitting = np.zeros(shape, bool)
        """The same for any subband, `(N, U)`."""
        self._zero, self._unlimited = np.zeros(shape), np.full(shape, np.inf)
        self._own_choice = np.full(shape, -1)
        self._processes = [_Blocks.none(shape) for _ in range(processes)]
        self._subbands = [self.retransmitting] * processes

    def send(
        self,
        slot: int,
        grants: Grants,
        predicted_sinr: np.ndarray | None,
        achieved_sinr: np.ndarray,
        queues: Backlog,
    ) -> np.ndarray:
        """Send this slot's blocks, and return the size of each user's new one, `(N, U)`.

        The SINRs are `(N S, F/S, L)`. Under `shannon` none is predicted.
        """
        process = slot % len(self._processes)
        blocks, self._subbands[process] = self._processes[process], grants.served
        capacity = _mean_capacity(grants.members, grants.width, achieved_sinr, self._unlimited)
        band = grants.width / self._size.subbands
        if predicted_sinr is None:
            np.greater(band, 0, out=blocks.attempt)
            np.expm1(capacity * _LOG_2, out=blocks.sinr)
            return capacity * band
        predicted = _mean_capacity(grants.members, grants.width, predicted_sinr, self._unlimited)
        choice = self._choice(slot, grants, queues)
        size = _choose_schemes(
            tuple(blocks), tuple(choice), predicted, band, self.is_retransmitting
        )
        usable = capacity
        if self._settings.sinr_cap:  # a strong subcarrier cannot make up for all of a weak one
            most = mcs.SATURATION[blocks.scheme]
            usable = _mean_capacity(grants.members, grants.width, achieved_sinr, most)
        chance = draws.uniform(self._keys, draws.BLOCKS, slot, self._size.users)
        _decide_fates(tuple(blocks), capacity, usable, chance)
        return size

    def _choice(self, slot: int, grants: Grants, queues: Backlog) -> _Choice:
        queued, due = self._unlimited, self._zero
        if self._rules.fit_mcs:
            queued, due = queues.bits, queues.due(slot)
        margin_db = self._zero if grants.margin_db is None else grants.margin_db
        asked = self._own_choice if grants.mcs is None else grants.mcs
        return _Choice(self.backoff_db, margin_db, asked, queued, due)

    def indices(self, slot: int) -> np.ndarray:
        """The 3GPP table's index of each block that was sent in `slot`, and else -1."""
        blocks = self._processes[slot % len(self._processes)]
        return np.where(blocks.attempt, blocks.scheme + mcs.FIRST_INDEX, -1)

    def feedback(self, slot: int) -> Feedback:
        """What is learned at the end of `slot`. It holds until the next slot's blocks are sent."""
        process = (slot + 1) % len(self._processes)
        blocks = self._processes[process]
        given_up = blocks.failed
        if self._settings.link == "mcs":
            moved_db = mcs.next_backoff(self.backoff_db, blocks.scheme, blocks.failed)
            self.backoff_db = np.where(blocks.moves_backoff, moved_db, self.backoff_db)
        if self._settings.harq > 1:
            self.is_retransmitting = blocks.failed & (blocks.attempt < self._settings.harq)
            self.retransmitting = self._subbands[process] & self.is_retransmitting[:, None]
            given_up = blocks.failed & ~self.is_retransmitting
        return Feedback(blocks.attempt, blocks.failed, given_up, blocks.sinr)


@kernel
def _mean_capacity(
    members: np.ndarray, width: np.ndarray, sinr: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """Each user's mean of log2(1 + min(SINR, `most`)) over the subcarriers that it has."""
    mean, subbands = np.zeros(width.shape), len(members) // len(width)
    for row in range(len(members)):
        n = row // subbands
        for j in range(members.shape[1]):
            u = members[row, j]
            for f in range(sinr.shape[1] if u >= 0 else 0):
                nats = np.log1p(min(sinr[row, f, j], most[n, u]))
                mean[n, u] += nats / (width[n, u] * sinr.shape[1] * _LOG_2)
    return mean


@kernel
def _choose_schemes(
    process: tuple[np.ndarray, ...],
    inputs: tuple[np.ndarray, ...],
    predicted: np.ndarray,
    band: np.ndarray,
    retransmitting: np.ndarray,
) -> np.ndarray:
    """Count the attempts, and give each new block its scheme. Return the new blocks' sizes."""
    blocks, choice, size = _Blocks(*process), _Choice(*inputs), np.zeros(band.shape)
    for n in range(len(band)):
        for u in range(band.shape[1]):
            blocks.attempt[n, u] = (
                blocks.attempt[n, u] + 1 if retransmitting[n, u] else band[n, u] > 0
            )
            blocks.moves_backoff[n, u] = False
            if blocks.attempt[n, u] == 1:
                believed_db = decibels(_effective_sinr(predicted[n, u])) - choice.backoff_db[n, u]
                own = mcs.choose(believed_db - choice.margin_db[n, u])
                scheme = _fitted(own, band[n, u], choice.queued[n, u], choice.due[n, u])
                if choice.asked[n, u] >= 0:
                    scheme = choice.asked[n, u] - mcs.FIRST_INDEX
                blocks.scheme[n, u], size[n, u] = scheme, mcs.RATES[scheme] * band[n, u]
                # A block of another scheme than the link's own says nothing about its choice.
                blocks.moves_backoff[n, u] = scheme == own
    return size


@part
def _fitted(own: int, band: float, queued: float, due: float) -> int:
    """No faster than empties the queue, and fast enough for what is due if any scheme is."""
    scheme = min(own, mcs.slowest_with((queued - _ROUNDING) / band))
    finishing = mcs.slowest_with((due - _ROUNDING) / band)
    return max(scheme, finishing) if finishing < len(mcs.RATES) else scheme


@kernel
def _decide_fates(
    process: tuple[np.ndarray, ...], capacity: np.ndarray, usable: np.ndarray, chance: np.ndarray
) -> None:
    blocks = _Blocks(*process)
    for n in range(len(chance)):
        for u in range(chance.shape[1]):
            blocks.sinr[n, u], blocks.failed[n, u] = 0.0, False
            if blocks.attempt[n, u]:
                earlier = blocks.combined_sinr[n, u] if blocks.attempt[n, u] > 1 else 0.0
                combined = _effective_sinr(usable[n, u]) + earlier  # chase combining
                error_rate = mcs.block_error_rate(blocks.scheme[n, u], decibels(combined))
                blocks.sinr[n, u] = _effective_sinr(capacity[n, u])
                blocks.combined_sinr[n, u] = combined
                blocks.failed[n, u] = chance[n, u] < error_rate


@part
def _effective_sinr(capacity: float) -> float:
    """The one SINR that gives this mean of log2(1 + SINR)."""
    return np.expm1(capacity * _LOG_2)
