"""The link: each block's modulation and coding scheme (MCS), its fate, and its retransmissions.

A user has K processes of hybrid automatic repeat request (HARQ), where K is the timetable's
`round_trip`, and slot t uses process t mod K. A block that failed is sent again in slot t + K.
Without TDD, K is `feedback_delay` + 1.
"""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from lofi_gym import _plugins, _resets
from lofi_gym._jit import kernel, part
from lofi_gym.cell.model import draws
from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.settings import Rules
from lofi_gym.cell.settings.link import LinkSettings
from lofi_gym.cell.settings.measurement import Dimensions
from lofi_gym.phy import mcs
from lofi_gym.phy.receivers import decibels, to_db

_LOG_2 = float(np.log(2))
_ROUNDING = 1e-10


class Feedback(NamedTuple):
    """What the base station learns about each user's block of the slot `sent`: `(N, U)`."""

    sent: int
    attempt: np.ndarray
    """1 for a block's first transmission, and 0 where there was no block."""
    failed: np.ndarray
    given_up: np.ndarray
    """Whether its last attempt failed."""
    sinr: np.ndarray
    """The effective SINR of this attempt."""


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
    adapted: np.ndarray
    """The index that a user's link adaptation or the genie chose, or -1."""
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
        shape, processes = (len(keys), size.users), settings.timetable.round_trip
        self.backoff_db = np.full(shape, rules.backoff_db)
        self.retransmitting = np.zeros((len(keys), size.subbands, size.users), bool)
        """Who must be served in this slot, and on which subbands."""
        self.is_retransmitting = np.zeros(shape, bool)
        """The same for any subband, `(N, U)`."""
        self._zero, self._unlimited = np.zeros(shape), np.full(shape, np.inf)
        self._own_choice = np.full(shape, -1)
        self._processes = [_Blocks.none(shape) for _ in range(processes)]
        self._subbands = [self.retransmitting] * processes
        self._adaptation = _plugins.loaded(rules.link_adaptation)
        _resets.reset(self._adaptation)
        self.shown_feedback = self._zero
        """+1 for a first attempt that was just acknowledged, and -1 for one that failed."""
        self._unshown: deque[np.ndarray] = deque()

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
        band = grants.width / self._size.subbands * self._settings.timetable.data_share(slot)
        if predicted_sinr is None:
            np.greater(band, 0, out=blocks.attempt)
            np.expm1(capacity * _LOG_2, out=blocks.sinr)
            return capacity * band
        predicted = _mean_capacity(grants.members, grants.width, predicted_sinr, self._unlimited)
        choice = self._choice(slot, grants, queues)
        if self._rules.genie:
            choice = choice._replace(adapted=self._best(grants, achieved_sinr))
        elif callable(self._adaptation):
            choice = choice._replace(adapted=self._by_user(grants, predicted, choice.margin_db))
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
        return _Choice(self.backoff_db, margin_db, self._own_choice, asked, queued, due)

    def _best(self, grants: Grants, achieved_sinr: np.ndarray) -> np.ndarray:
        """The index with the highest expected rate at the true SINRs."""
        caps = mcs.SATURATION if self._settings.sinr_cap else np.full(len(mcs.RATES), np.inf)
        distinct, of_scheme = np.unique(caps, return_inverse=True)
        usable = [
            _mean_capacity(grants.members, grants.width, achieved_sinr, self._zero + cap)
            for cap in distinct
        ]
        return _best_schemes(np.array(usable), of_scheme) + mcs.FIRST_INDEX

    def _by_user(self, grants: Grants, predicted: np.ndarray, margin_db: np.ndarray) -> np.ndarray:
        is_new = (grants.width > 0) & ~self.is_retransmitting
        sinr_db = np.where(is_new, to_db(np.expm1(predicted * _LOG_2)) - margin_db, np.nan)
        index = np.asarray(self._adaptation(sinr_db, self.shown_feedback.copy()))
        name, known = _plugins.name_of(self._adaptation), mcs.mcs_table()["index"]
        if index.shape != is_new.shape or index.dtype.kind not in "iuf":
            raise ValueError(
                f"link_adaptation {name} must return MCS indices of the shape {is_new.shape}; it "
                f"gave {index.dtype} of shape {index.shape}"
            )
        if (is_wrong := is_new & ~np.isin(index, known)).any():
            raise ValueError(
                f"link_adaptation {name} gave the index {index[is_wrong][0]} for a new block; an "
                f"index is a whole number from {known[0]} to {known[-1]}, as in mcs_table()"
            )
        return np.where(is_new, index, -1).astype(np.int64)

    def indices(self, slot: int) -> np.ndarray:
        """The 3GPP table's index of each block that was sent in `slot`, and else -1."""
        blocks = self._processes[slot % len(self._processes)]
        return np.where(blocks.attempt, blocks.scheme + mcs.FIRST_INDEX, -1)

    def feedback(self, slot: int) -> list[Feedback]:
        """What is learned at the end of `slot`. It holds until the next slot's blocks are sent."""
        reports = [self._report(sent) for sent in self._settings.timetable.reported_in(slot)]
        if self._settings.harq > 1:
            process = (slot + 1) % len(self._processes)
            blocks = self._processes[process]
            self.is_retransmitting = blocks.failed & (blocks.attempt < self._settings.harq)
            self.retransmitting = self._subbands[process] & self.is_retransmitting[:, None]
        if self._rules.show_feedback or callable(self._adaptation):
            # Reports that come together under TDD are shown in turn, so that none is lost.
            self._unshown += [
                np.where(report.attempt == 1, 1.0 - 2 * report.failed, 0)
                for report in reports
                if self._settings.timetable.data_share(report.sent)
            ]
            self.shown_feedback = self._unshown.popleft() if self._unshown else self._zero
        return reports

    def _report(self, sent: int) -> Feedback:
        blocks, rules = self._processes[sent % len(self._processes)], self._rules
        given_up = blocks.failed
        if self._settings.link == "mcs":
            loop = rules.olla_step_db, rules.target_bler
            moved_db = mcs.next_backoff(self.backoff_db, blocks.scheme, blocks.failed, *loop)
            self.backoff_db = np.where(blocks.moves_backoff, moved_db, self.backoff_db)
        if self._settings.harq > 1:
            given_up = blocks.failed & (blocks.attempt >= self._settings.harq)
        return Feedback(sent, blocks.attempt, blocks.failed, given_up, blocks.sinr)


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
                scheme = own if choice.adapted[n, u] < 0 else choice.adapted[n, u] - mcs.FIRST_INDEX
                scheme = _fitted(scheme, band[n, u], choice.queued[n, u], choice.due[n, u])
                if choice.asked[n, u] >= 0:
                    scheme = choice.asked[n, u] - mcs.FIRST_INDEX
                blocks.scheme[n, u], size[n, u] = scheme, mcs.RATES[scheme] * band[n, u]
                # A block of another scheme than the link's own says nothing about its choice.
                blocks.moves_backoff[n, u] = scheme == own
    return size


@kernel
def _best_schemes(usable: np.ndarray, of_scheme: np.ndarray) -> np.ndarray:
    """`usable` has the capacities `(caps, N, U)`, and `of_scheme` says which cap a scheme has."""
    best = np.zeros((usable.shape[1], usable.shape[2]), np.int64)
    for n in range(len(best)):
        for u in range(best.shape[1]):
            most = 0.0
            for scheme in range(len(of_scheme) if usable[0, n, u] > 0 else 0):
                sinr_db = decibels(_effective_sinr(usable[of_scheme[scheme], n, u]))
                rate = mcs.RATES[scheme] * (1 - mcs.block_error_rate(scheme, sinr_db))
                if rate > most:
                    best[n, u], most = scheme, rate
    return best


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
