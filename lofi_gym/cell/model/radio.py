"""The true channels of N drops: power control, sounding, and the SINRs that are achieved.

Schedulers never get this object. Every channel here is divided by the noise's amplitude.
"""

from collections.abc import Sequence

import numpy as np

from lofi_gym.cell.model import draws
from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.search.prediction import uplink_sinr
from lofi_gym.cell.settings import Scenario
from lofi_gym.channels.drops import Drops
from lofi_gym.phy import estimators, precoding
from lofi_gym.phy.gram import gram_matrices
from lofi_gym.phy.noise import noise_from
from lofi_gym.phy.setup import check_noise

_PILOT_VARIANCE = 1 / 8


class Radio:
    def __init__(self, scenario: Scenario, initial: Sequence[InitialState]) -> None:
        self._scenario, self.initial = scenario, initial
        self.keys = np.array([state.key for state in initial], np.uint64)
        self._drops = Drops([state.drop for state in initial], scenario.grid, scenario.horizon)
        power = self._drops.power
        if not (power > 0).all():
            raise ValueError("a user is all zeros, or too weak to scale, for a whole episode")
        capped = np.minimum(power, scenario.power_spread * power.min(axis=1, keepdims=True))
        noise = check_noise(
            capped.mean(axis=1) * 10 ** (-np.array([e.snr_db for e in initial]) / 10)
        )
        self._scale = np.sqrt(capped / power) / np.sqrt(noise)[:, None]
        self._rows = np.arange(len(initial))
        self._everyone = np.tile(np.arange(scenario.users), (len(initial), 1))

    def channel(self, slot: int, members: np.ndarray) -> np.ndarray:
        """`(N, F, B, L)`, with zeros for -1."""
        channel = self._drops.at(slot, members)
        parts = channel.view(np.float64)
        parts *= self._scale[self._rows[:, None], members].repeat(2, axis=1)[:, None, None]
        return channel

    def sound(self, slot: int) -> None:
        """Renew `estimate` `(N, F, B, U)` and its `gram` matrices from this slot's pilots."""
        estimate, estimator = self.channel(slot, self._everyone), self._scenario.estimator
        if estimator != "perfect":
            parts = noise_from(draws.bits(self.keys, draws.PILOTS, slot, estimate[0].size))
            variance = np.full(len(estimate), _PILOT_VARIANCE)
            estimate = estimators.estimate(estimate, parts, variance, estimator)
        self.estimate, self.sounded = estimate, slot
        self.gram = gram_matrices(estimate, np.ones(len(estimate)))

    def achieved_sinr(self, slot: int, grants: Grants) -> np.ndarray:
        """`(N S, F/S, L)`. Only the downlink depends on the estimate."""
        members = grants.subsets
        channel = self.channel(slot, members)
        if self._scenario.direction == "downlink":
            return precoding.achieved_sinr(self.gram, self.estimate, channel, members)
        seats = np.where(members >= 0, np.arange(members.shape[1]), -1)
        return uplink_sinr(gram_matrices(channel, np.ones(len(channel))), self._rows, seats)
