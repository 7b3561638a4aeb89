"""The link budget: transmit powers, thermal noise, and interference from the other sectors."""

import numpy as np
from scipy.special import gammaincinv

from lofi_gym._jit import kernel
from lofi_gym.cell.model import draws
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.channels.drops import Gains
from lofi_gym.phy.numerology import SPACING_HZ

THERMAL_DBM_PER_HZ = -174.0
GAMMA_SHAPE = 4
_LEVELS = 4096
_POWERS = gammaincinv(GAMMA_SHAPE, (np.arange(_LEVELS) + 0.5) / _LEVELS)
_POWERS /= _POWERS.mean()
"""Equally likely powers of a neighbour that is on, relative to its mean."""


def thermal_noise(settings: RadioSettings) -> float:
    """At a user, divided by the base station's power."""
    assert settings.power_dbm is not None
    noise_dbm = THERMAL_DBM_PER_HZ + settings.noise_figure_db
    return settings.occupied_hz * 10 ** ((noise_dbm - settings.power_dbm) / 10)


def pilot_variance(settings: RadioSettings) -> float:
    """Of each entry of a sounding, on the scale of the absolute channel.

    A user spreads its power over all pilot tones, and each of the F estimates averages its own
    share of them. So the number of tones drops out.
    """
    tone_dbm = THERMAL_DBM_PER_HZ + settings.station_noise_figure_db + 10 * np.log10(SPACING_HZ)
    return float(settings.subcarriers * 10 ** ((tone_dbm - settings.sounding_power_dbm) / 10))


class Budget:
    """Every power here is divided by the base station's, and is `(N, U)`.

    Attributes:
        floor: Noise plus mean interference, which is what the scheduler knows.
        pilot_variance: Of each entry of a sounding, on the scale of the absolute channel.
    """

    def __init__(self, settings: RadioSettings, gains: Gains, keys: np.ndarray) -> None:
        self._keys, self._subbands, self._load = keys, settings.subbands, settings.neighbour_load
        noise = thermal_noise(settings)
        beam_gain = 10 ** (settings.neighbour_gain_db / 10)
        self._steady = noise + self._load * beam_gain * gains.rest
        self._neighbours = beam_gain * gains.neighbours
        self.floor = self._steady + self._load * self._neighbours.sum(axis=2)
        without_beams = noise + self._load * (gains.rest + gains.neighbours.sum(axis=2))
        self.info = {
            "coupling_loss_db": -10 * np.log10(gains.serving),
            "geometry_db": 10 * np.log10(gains.serving / without_beams),
        }
        self.pilot_variance = pilot_variance(settings)

    def disturbance(self, slot: int, members: np.ndarray) -> np.ndarray:
        """This slot's noise plus interference for the `members` `(N S, L)` of each subband."""
        entries = self._subbands * self._neighbours[0].size
        bits = draws.bits(self._keys, draws.NEIGHBOURS, slot, entries if self._load else 0)
        total = np.ones(members.shape)
        _disturb(bits, members, self._steady, self._neighbours, self._load, _POWERS, total)
        return total


@kernel
def _disturb(
    bits: np.ndarray,
    members: np.ndarray,
    steady: np.ndarray,
    neighbours: np.ndarray,
    load: float,
    powers: np.ndarray,
    total: np.ndarray,
) -> None:
    """A draw's high half says whether a sector is on, and its low bits choose the power."""
    (count, users, sectors), subbands = neighbours.shape, len(members) // len(neighbours)
    for n in range(count):
        for row in range(n * subbands, (n + 1) * subbands):
            for j in range(members.shape[1]):
                u = members[row, j]
                if u >= 0:
                    total[row, j] = steady[n, u]
                for k in range(sectors if u >= 0 and load > 0 else 0):
                    draw = bits[n, ((row - n * subbands) * users + u) * sectors + k]
                    power = neighbours[n, u, k] * powers[draw & np.uint64(_LEVELS - 1)]
                    total[row, j] += power * (draw >> np.uint64(32) < load * 2.0**32)
