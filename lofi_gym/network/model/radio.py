"""The true channels of N networks: the soundings, and what every beam does to every user.

Schedulers never get this object. Powers are relative to one sector's whole power.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lofi_gym._jit import in_place_kernel
from lofi_gym.cell.model import budget, draws
from lofi_gym.cell.model.allocation import Grants, by_subband
from lofi_gym.cell.model.knowledge import Knowledge
from lofi_gym.cell.settings.radio import PILOT_VARIANCE
from lofi_gym.network.model.initial import InitialState, batch_of
from lofi_gym.network.settings import Scenario
from lofi_gym.phy import beams, estimators
from lofi_gym.phy.noise import noise_from
from lofi_gym.phy.setup import check_noise


class Reception(NamedTuple):
    """One slot, as all V = C U users of N drops receive it."""

    sinr: np.ndarray
    """`(M S, F/S, L)`, for the members of each subband."""
    wanted: np.ndarray
    """`(N, V, F)`: from the user's own beam."""
    heard: np.ndarray
    """`(N, V, K, F)`: from the other beams, on each link. The first is the user's own sector."""
    outside: np.ndarray
    """`(N, V, F)`: the noise and the interference of the other sectors."""


class NetworkRadio:
    """Playing changes nothing here, so schedulers can share one.

    Attributes:
        floor: `(N, V)`, each user's noise plus its mean interference from sectors that spread their
            whole power evenly. Estimates are divided by its root.
        victims: `(M, victims)`, each sector's victims as users of its drop, then -1. They are the
            users of other sectors at which its mean gain is largest, relative to their `floor`.
        victim_links: The same shape. Which of a victim's K links is this sector's.
    """

    def __init__(self, scenario: Scenario, initial: Sequence[InitialState]) -> None:
        self._scenario, self.initial = scenario, initial
        self.keys = np.concatenate([state.keys for state in initial])
        self.recordings = [recording for state in initial for recording in state.arrivals]
        self._drops = drops = batch_of(initial, scenario.grid)
        count, users, self.sectors = drops.gains.shape
        linked = np.take_along_axis(drops.gains, drops.links, axis=2)
        self._far = drops.gains.copy()
        np.put_along_axis(self._far, drops.links, 0, axis=2)
        self._noise, variance = self._noise_and_pilots(linked[..., 0])
        self.floor = self._noise[:, None] + linked[..., 1:].sum(axis=2) + self._far.sum(axis=2)
        self.victims, self.victim_links = self._choose_victims(linked / self.floor[..., None])

        self._drop_of_row = np.arange(count).repeat(self.sectors)[:, None]
        own = np.tile(np.arange(users).reshape(self.sectors, -1), (count, 1))
        self._sounded = np.hstack([own, self.victims]), np.hstack([0 * own, self.victim_links])
        floors = self.floor[self._drop_of_row, self._sounded[0]]
        self._scale = np.where(self._sounded[0] >= 0, floors**-0.5, 0)[:, None, None]
        self._variance = variance.repeat(self.sectors)
        own_floor, own_gain = self.floor.reshape(own.shape), linked[..., 0].reshape(own.shape)
        self.pilot_variance: np.ndarray | float = self._variance[:, None] / own_floor
        self.info = {"geometry_db": 10 * np.log10(own_gain / own_floor)}
        if scenario.power_dbm is not None:
            self.info["coupling_loss_db"] = -10 * np.log10(own_gain)

    def _noise_and_pilots(self, serving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each drop, a user's noise, and the noise in each entry of a sounding."""
        scenario, ones = self._scenario, np.ones(len(serving))
        if not (serving > 0).all():
            raise ValueError("a user is all zeros, or too weak to scale, for a whole episode")
        if scenario.power_dbm is not None:
            return budget.thermal_noise(scenario) * ones, budget.pilot_variance(scenario) * ones
        snr_db = np.array([state.snr_db for state in self.initial])
        noise = check_noise(scenario.antennas * serving.mean(axis=1) * 10 ** (-snr_db / 10))
        return noise, PILOT_VARIANCE * noise

    def _choose_victims(self, strength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = len(strength), self.sectors, self._scenario.victims
        victims, links = np.full(shape, -1), np.zeros(shape, np.int64)
        for n, sector in np.ndindex(shape[:2]):
            is_reached = (self._drops.links[n] == sector) & (strength[n] > 0)
            is_reached[:, 0] = False
            user, link = np.nonzero(is_reached)
            order = np.argsort(-strength[n, user, link], kind="stable")[: shape[2]]
            victims[n, sector, : len(order)] = user[order]
            links[n, sector, : len(order)] = link[order]
        return victims.reshape(-1, shape[2]), links.reshape(-1, shape[2])

    def of_victims(self, values: np.ndarray) -> np.ndarray:
        """From the users' `values` `(N, V, ...)`, those of each sector's victims, 0 for none."""
        found = values[self._drop_of_row, self.victims]
        found[self.victims < 0] = 0
        return found

    def _absolute(self, slot: int, rows: slice) -> np.ndarray:
        """`(M, F, B, U + victims)`."""
        users, links = (array[rows] for array in self._sounded)
        channels = self._drops.at(slot)[self._drop_of_row[rows], users, links]
        channels[users < 0] = 0
        return np.ascontiguousarray(channels.transpose(0, 2, 3, 1), np.complex128)

    def truth(self, slot: int) -> np.ndarray:
        return self._absolute(slot, slice(None)) * self._scale

    def true_noise(self, slot: int) -> None:
        """The interference depends on what the other sectors decide, so even a genie lacks it."""

    def estimate(self, slot: int, rows: slice) -> np.ndarray:
        """Each sector's own users and then its victims, from pilots that never collide."""
        scenario, channels = self._scenario, self._absolute(slot, rows)
        if scenario.estimator != "perfect":
            entries, parts = scenario.subcarriers * scenario.antennas, []
            for purpose, users in [
                (draws.PILOTS, scenario.users),
                (draws.VICTIM_PILOTS, scenario.victims),
            ]:
                bits = draws.bits(self.keys[rows], purpose, slot, entries * users)
                parts.append(noise_from(bits).reshape(len(bits), entries, 2 * users))
            noise = np.concatenate(parts, axis=2)
            channels = estimators.estimate(
                channels, noise, self._variance[rows], scenario.estimator
            )
        return channels * self._scale[rows]

    def achieved_sinr(self, slot: int, grants: Grants, known: Knowledge) -> np.ndarray:
        return self.receive(slot, grants).sinr

    def receive(self, slot: int, grants: Grants) -> Reception:
        """A sector without a real link adds its mean gain, times the power that it sends."""
        assert grants.beams is not None
        channels, links = self._drops.at(slot), self._drops.links
        (count, users, _, subcarriers, antennas), layers = channels.shape, grants.members.shape[1]
        shape = count, self.sectors, subcarriers, layers
        sent = np.ascontiguousarray(grants.beams.swapaxes(2, 3), channels.dtype)
        sent, real = sent.reshape(*shape, antennas), channels.real.dtype
        power = beams.powers(grants.beams).reshape(shape)
        members = grants.members.reshape(count, self.sectors, -1, layers)
        wanted, heard = np.zeros((count, users, subcarriers)), np.zeros(channels.shape[:4])
        parts = channels.view(real), sent.view(real), (-1j * sent).view(real)
        _hear(*parts, power, links, members, wanted, heard)
        far = self._far @ power.sum(axis=3)
        outside = self._noise[:, None, None] + heard[:, :, 1:].sum(axis=2) + far
        sinr = wanted / (heard[:, :, 0] + outside)
        by_sector = sinr.reshape(len(self.keys), -1, subcarriers).swapaxes(1, 2)
        rows, seats = by_subband(by_sector, self._scenario.subbands), grants.members[:, None]
        return Reception(np.take_along_axis(rows, seats, 2) * (seats >= 0), wanted, heard, outside)

    def by_sector(self, reception: Reception, grants: Grants) -> np.ndarray:
        """`(N, V, C, F)`: what each other sector adds to the `outside` of this `reception`."""
        assert grants.beams is not None
        power = beams.powers(grants.beams).sum(axis=-1).reshape(len(self._far), 1, self.sectors, -1)
        caused = self._far[..., None] * power
        np.put_along_axis(caused, self._drops.links[:, :, 1:, None], reception.heard[:, :, 1:], 2)
        return caused


@in_place_kernel
def _hear(
    channels: np.ndarray,
    sent: np.ndarray,
    turned: np.ndarray,
    power: np.ndarray,
    links: np.ndarray,
    members: np.ndarray,
    wanted: np.ndarray,
    heard: np.ndarray,
) -> None:
    """The parts of hᴴw are the real inner products of h with w, and with -j w (`turned`)."""
    count, users, held, subcarriers, parts = channels.shape
    per_sector, per_subband = users // members.shape[1], subcarriers // members.shape[2]
    for n in range(count):
        for v in range(users):
            for k in range(held):
                c = links[n, v, k]
                for f in range(subcarriers):
                    h = channels[n, v, k, f]
                    for j in range(power.shape[3]):
                        if power[n, c, f, j] == 0:
                            continue
                        w, t = sent[n, c, f, j], turned[n, c, f, j]
                        re = im = h[0] - h[0]  # a zero in the channels' own precision
                        for b in range(parts):
                            re += h[b] * w[b]
                            im += h[b] * t[b]
                        received = np.float64(re) ** 2 + np.float64(im) ** 2
                        if k == 0 and members[n, c, f // per_subband, j] == v % per_sector:
                            wanted[n, v, f] = received
                        else:
                            heard[n, v, k, f] += received
