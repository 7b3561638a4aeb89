"""The true channels of N drops: their scale, the soundings, and the SINRs that are achieved.

Schedulers never get this object. Each user's channel is divided by the amplitude of its noise,
which with neighbours includes their mean interference.
"""

from collections.abc import Sequence

import numpy as np

from lofi_gym._jit import kernel
from lofi_gym.cell.model import draws
from lofi_gym.cell.model.allocation import Grants, by_subband
from lofi_gym.cell.model.budget import Budget
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.knowledge import Knowledge, blocks_of
from lofi_gym.cell.settings.radio import PILOT_VARIANCE, RadioSettings
from lofi_gym.channels.drops import Drops
from lofi_gym.phy import beams, estimators, precoding
from lofi_gym.phy.gram import gram_matrices
from lofi_gym.phy.noise import noise_from
from lofi_gym.phy.setup import check_noise


class Radio:
    """The true channels of N drops. Playing changes nothing here, so schedulers can share one.

    Attributes:
        info: What the link budget says of each user, `(N, U)`.
    """

    def __init__(self, settings: RadioSettings, initial: Sequence[InitialState]) -> None:
        self._settings, self.initial = settings, initial
        self.recordings = [state.arrivals for state in initial if state.arrivals]
        self.keys = np.array([state.key for state in initial], np.uint64)
        self._drops = Drops([state.drop for state in initial], settings.grid, settings.slots)
        self._rows = np.arange(len(initial))[:, None]
        self._subband_rows = self._rows.repeat(settings.subbands, axis=0)
        self._ones, self._all_rows = np.ones(len(initial)), np.arange(len(self._subband_rows))
        self._everyone = np.tile(np.arange(settings.users), (len(initial), 1))
        self.pilot_variance: np.ndarray | float = PILOT_VARIANCE
        self.budget: Budget | None = None
        self.info: dict[str, np.ndarray] = {}
        if settings.power_dbm is None:
            self._scale = self._scale_by_snr()
            self._noise = self._scale**-2
        else:
            assert self._drops.gains is not None
            self.budget = Budget(settings, self._drops.gains, self.keys)
            self._scale, self.info = 1 / np.sqrt(self.budget.floor), self.budget.info
            self.pilot_variance = self.budget.pilot_variance * self._scale**2

    def _scale_by_snr(self) -> np.ndarray:
        power, snr_db = self._drops.power, np.array([state.snr_db for state in self.initial])
        if not (power > 0).all():
            raise ValueError("a user is all zeros, or too weak to scale, for a whole episode")
        capped = np.minimum(power, self._settings.power_spread * power.min(axis=1, keepdims=True))
        noise = check_noise(capped.mean(axis=1) * 10 ** (-snr_db / 10))
        return np.sqrt(capped / power) / np.sqrt(noise)[:, None]

    def channel(self, slot: int, users: np.ndarray) -> np.ndarray:
        """`(N, F, B, L)` for the `users` `(N, L)`, with zeros for -1."""
        return _scaled(self._drops.at(slot, users), self._scale, users)

    def truth(self, slot: int) -> np.ndarray:
        """All users' channels. They are formed for a few drops at a time, which fit the cache."""
        channel = np.empty((len(self.keys), *self._settings.grid.shape), np.complex128)
        for rows in blocks_of(channel):
            users = self._everyone[rows]
            channel[rows] = _scaled(self._drops.at(slot, users, rows), self._scale[rows], users)
        return channel

    def true_noise(self, slot: int) -> np.ndarray | None:
        """This slot's noise plus interference `(N, S, U)`, relative to its mean, for a genie."""
        if not self.budget:
            return None
        subbands = self._settings.subbands
        noise = self.budget.disturbance(slot, self._everyone.repeat(subbands, axis=0))
        return noise.reshape(len(self.keys), subbands, -1) / self.budget.floor[:, None]

    def estimate(self, slot: int, rows: slice) -> np.ndarray:
        """With a link budget the pilots' noise is the same for all users before they are scaled."""
        users, scale = self._everyone[rows], self._scale[rows]
        channel = self._drops.at(slot, users, rows)
        estimate = channel if self.budget else _scaled(channel, scale, users)
        if (estimator := self._settings.estimator) != "perfect":
            parts = noise_from(draws.bits(self.keys[rows], draws.PILOTS, slot, channel[0].size))
            variance = self.budget.pilot_variance if self.budget else PILOT_VARIANCE
            estimate = estimators.estimate(
                estimate, parts, np.full(len(channel), variance), estimator
            )
        return _scaled(estimate, scale, users) if self.budget else estimate

    def achieved_sinr(self, slot: int, grants: Grants, known: Knowledge) -> np.ndarray:
        """`(N S, F/S, L)`. Only the downlink depends on the estimate."""
        subbands, members, seats = self._settings.subbands, grants.members, grants.seats
        if self._settings.direction == "uplink":
            gram = gram_matrices(self.channel(slot, grants.users), self._ones)
            return precoding.uplink_sinr(by_subband(gram, subbands), self._all_rows, seats)
        # The channel is left as it is stored, and the noise is put on its scale.
        if self.budget:
            noise = self.budget.disturbance(slot, members)
        else:
            noise = self._noise[self._subband_rows, members]
        channel = self._drops.at(slot, grants.users, by_user=True)
        if grants.beams is not None:
            by_seat = channel.reshape(*channel.shape[:2], subbands, -1, channel.shape[3])
            own = by_seat[self._subband_rows, seats, self._all_rows[:, None] % subbands]
            own[members < 0] = 0
            wanted, others = beams.received(own.transpose(0, 2, 3, 1), grants.beams)
            return wanted / (others + noise[:, None])
        vectors = known.estimate.view(np.float64), channel.view(np.float64)
        return precoding.achieved_sinr(known.gram, *vectors, members, seats, grants.shares, noise)


def _scaled(channel: np.ndarray, scale: np.ndarray, users: np.ndarray) -> np.ndarray:
    """Multiply `channel` `(N, F, B, L)` in place by the `scale` `(N, U)` of its `users`."""
    _multiply(channel.view(np.float64).reshape(len(users), -1, 2 * users.shape[1]), scale, users)
    return channel


@kernel
def _multiply(parts: np.ndarray, scale: np.ndarray, users: np.ndarray) -> None:
    factors = np.empty(parts.shape[2])
    for n in range(len(parts)):
        for k in range(len(factors)):
            factors[k] = scale[n, users[n, k // 2]]
        for row in range(parts.shape[1]):
            for k in range(len(factors)):
                parts[n, row, k] *= factors[k]
