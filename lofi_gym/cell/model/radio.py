"""The true channels of N drops: their scale, the soundings, and the SINRs that are achieved.

Schedulers never get this object. Each user's channel is divided by the amplitude of its noise,
which with neighbours includes their mean interference.
"""

from collections.abc import Sequence

import numpy as np

from lofi_gym._jit import in_place_kernel
from lofi_gym.cell.model import draws
from lofi_gym.cell.model.ageing import Ageing
from lofi_gym.cell.model.allocation import Grants, by_subband
from lofi_gym.cell.model.budget import Budget
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.search.prediction import uplink_sinr
from lofi_gym.cell.settings import PILOT_VARIANCE, Scenario
from lofi_gym.channels.drops import Drops
from lofi_gym.phy import estimators, precoding
from lofi_gym.phy.gram import correlations, gram_matrices, observed_channel, observed_shape
from lofi_gym.phy.noise import noise_from
from lofi_gym.phy.setup import check_noise

_BLOCK_ENTRIES = 2**15


class Radio:
    """It can be played again from slot 0, so that several schedulers meet the same drops.

    Attributes:
        sounded: The slot of the last sounding, which the others are from.
        estimate: `(N, F, U, B)`, kept only for the downlink's precoder.
        gram: `(N, F, U, U)`.
        observed, correlation: The observation's `channel` and `correlation`.
    """

    def __init__(
        self, scenario: Scenario, initial: Sequence[InitialState], retired: "Radio | None" = None
    ) -> None:
        """It overwrites the arrays of a `retired` radio of its size, which spares fresh memory."""
        self._scenario, self.initial = scenario, initial
        self.keys = np.array([state.key for state in initial], np.uint64)
        self._drops = Drops([state.drop for state in initial], scenario.grid, scenario.slots)
        self._rows = np.arange(len(initial))[:, None]
        self._subband_rows = self._rows.repeat(scenario.subbands, axis=0)
        self._everyone = np.tile(np.arange(scenario.users), (len(initial), 1))
        self._arrays: tuple[np.ndarray, ...] = (
            retired._arrays if retired else _blank(len(initial), *scenario.grid.shape)
        )
        self.estimate, self.gram, self.observed, self.correlation = self._arrays
        self.budget = None
        if scenario.power_dbm is None:
            self._scale = self._scale_by_snr()
            self._noise = self._scale**-2
        else:
            assert self._drops.gains is not None
            self.budget = Budget(scenario, self._drops.gains, self.keys)
            self._scale = 1 / np.sqrt(self.budget.floor)

    def _scale_by_snr(self) -> np.ndarray:
        power, snr_db = self._drops.power, np.array([state.snr_db for state in self.initial])
        if not (power > 0).all():
            raise ValueError("a user is all zeros, or too weak to scale, for a whole episode")
        capped = np.minimum(power, self._scenario.power_spread * power.min(axis=1, keepdims=True))
        noise = check_noise(capped.mean(axis=1) * 10 ** (-snr_db / 10))
        return np.sqrt(capped / power) / np.sqrt(noise)[:, None]

    def channel(self, slot: int, users: np.ndarray) -> np.ndarray:
        """`(N, F, B, L)` for the `users` `(N, L)`, with zeros for -1."""
        return _scaled(self._drops.at(slot, users), self._scale[self._rows, users])

    def sound(self, slot: int) -> None:
        """It takes a few drops at a time, whose arrays stay in the processor's cache."""
        scenario, count = self._scenario, len(self.keys)
        size = max(_BLOCK_ENTRIES // self.estimate[0].size, 1)
        size = size if scenario.estimator in estimators.ESTIMATORS else count  # a user's sees all
        for first in range(0, count, size):
            rows = slice(first, first + size)
            estimate = self._estimate(slot, rows)
            ones = np.ones(len(estimate))
            self.correlation[rows] = correlations(gram_matrices(estimate, ones, self.gram[rows]))
            observed_channel(estimate, ones, self.observed[rows])
            if scenario.direction == "downlink":
                self.estimate[rows] = estimate.swapaxes(2, 3)
        self.sounded = slot
        if scenario.robust_prediction:
            if slot == 0:  # the noise that another estimator leaves shows up as ageing
                variance = (
                    self.budget.pilot_variance * self._scale**2 if self.budget else PILOT_VARIANCE
                )
                self._ageing = Ageing(scenario.csi_period, variance * (scenario.estimator == "ls"))
            self._ageing.update(self.estimate, self.gram)

    def _estimate(self, slot: int, rows: slice) -> np.ndarray:
        """With a link budget the pilots' noise is the same for all users before they are scaled."""
        channel, scale = self._drops.at(slot, self._everyone[rows], rows), self._scale[rows]
        estimate = channel if self.budget else _scaled(channel, scale)
        if (estimator := self._scenario.estimator) != "perfect":
            parts = noise_from(draws.bits(self.keys[rows], draws.PILOTS, slot, channel[0].size))
            variance = self.budget.pilot_variance if self.budget else PILOT_VARIANCE
            estimate = estimators.estimate(
                estimate, parts, np.full(len(channel), variance), estimator
            )
        return _scaled(estimate, scale) if self.budget else estimate

    def trust(self, slot: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Each estimate's quality and leakage, if the prediction allows for them."""
        return self._ageing.at(slot - self.sounded) if self._scenario.robust_prediction else None

    def achieved_sinr(self, slot: int, grants: Grants) -> np.ndarray:
        """`(N S, F/S, L)`. Only the downlink depends on the estimate."""
        subbands, members, seats = self._scenario.subbands, grants.members, grants.seats
        if self._scenario.direction == "uplink":
            gram = gram_matrices(self.channel(slot, grants.users), np.ones(len(self.keys)))
            return uplink_sinr(by_subband(gram, subbands), np.arange(len(members)), seats)
        # The channel is left as it is stored, and the noise is put on its scale.
        if self.budget:
            noise = self.budget.disturbance(slot, members)
        else:
            noise = self._noise[self._subband_rows, members]
        channel = self._drops.at(slot, grants.users, by_user=True)
        vectors = self.estimate.view(np.float64), channel.view(np.float64)
        return precoding.achieved_sinr(self.gram, *vectors, members, seats, grants.shares, noise)


def _blank(count: int, subcarriers: int, antennas: int, users: int) -> tuple[np.ndarray, ...]:
    return (
        np.empty((count, subcarriers, users, antennas), np.complex128),
        np.empty((count, subcarriers, users, users), np.complex128),
        np.empty((count, *observed_shape(subcarriers, antennas, users)), np.float32),
        np.empty((count, users, users), np.float32),
    )


def _scaled(channel: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Multiply `channel` `(N, F, B, L)` by `scale` `(N, L)`, in place."""
    _multiply(
        channel.view(np.float64).reshape(len(scale), -1, 2 * scale.shape[1]),
        scale.repeat(2, axis=1),
    )
    return channel


@in_place_kernel
def _multiply(parts: np.ndarray, scale: np.ndarray) -> None:
    for n in range(len(parts)):
        for row in range(parts.shape[1]):
            for k in range(parts.shape[2]):
                parts[n, row, k] *= scale[n, k]
