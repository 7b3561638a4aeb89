"""Gray-mapped constellations of unit energy, each one or two independent amplitude axes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from lofi_gym import _checks


@dataclass(frozen=True)
class Modulation:
    name: str
    levels: int
    axes: int

    @property
    def bits(self) -> int:
        return self.axes * (self.levels.bit_length() - 1)

    @property
    def step(self) -> float:
        """The distance between neighbouring amplitudes."""
        return float(np.sqrt(12 / (self.axes * (self.levels**2 - 1))))

    @cached_property
    def bit_errors(self) -> np.ndarray:
        """Wrong bits `(levels, levels)` when one amplitude is sent and another decided."""
        gray = [level ^ (level >> 1) for level in range(self.levels)]
        return np.array([[(a ^ b).bit_count() for b in gray] for a in gray], np.int64)

    @cached_property
    def _crossing_cost(self) -> np.ndarray:
        """The BER that is added by passing the first, second, ... threshold from a symbol."""
        added = np.diff(self.bit_errors, axis=1)
        cost = [2 * np.trace(added, offset) for offset in range(self.levels - 1)]
        return np.array(cost) * self.axes / (self.levels * self.bits)

    def gaussian_ber(self, sinr: np.ndarray) -> np.ndarray:
        """The exact BER where interference and noise together are Gaussian."""
        half_step = self.step * np.sqrt(sinr / 2)
        terms = enumerate(self._crossing_cost)
        return np.sum([cost * ndtr(-(2 * k + 1) * half_step) for k, cost in terms if cost], axis=0)


MODULATIONS = {
    modulation.name: modulation
    for modulation in (
        Modulation("bpsk", 2, 1),
        Modulation("qpsk", 2, 2),
        Modulation("16qam", 4, 2),
        Modulation("64qam", 8, 2),
        Modulation("256qam", 16, 2),
    )
}
DEFAULT_MODULATION = "16qam"


def get_modulation(name: str) -> Modulation:
    return MODULATIONS[_checks.known("modulation", name, MODULATIONS)]
