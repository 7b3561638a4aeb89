"""What the base station knows of the channels: its estimates, and how far it can trust them."""

from typing import Protocol

import numpy as np

from lofi_gym.cell.model.ageing import Ageing
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.phy.estimators import ESTIMATORS
from lofi_gym.phy.gram import correlations, gram_matrices, observed_channel, observed_shape

_BLOCK_ENTRIES = 2**15


class Sounder(Protocol):
    """The part of a radio that gives estimates."""

    keys: np.ndarray
    pilot_variance: np.ndarray | float
    """Of each entry of a sounding, on the scale of the estimate."""

    def estimate(self, slot: int, rows: slice) -> np.ndarray:
        """`(N, F, B, U)` for the drops `rows`, each user divided by the amplitude of its noise."""


class Knowledge:
    """The arrays change in place.

    Attributes:
        sounded: The slot of the last sounding, which the others are from.
        estimate: `(N, F, U, B)`, kept only for the downlink's precoder.
        gram: `(N, F, U, U)`.
        observed, correlation: The observation's `channel` and `correlation`.
    """

    def __init__(self, settings: RadioSettings, radio: Sounder) -> None:
        self._settings, self._radio, self.sounded = settings, radio, 0
        count, (subcarriers, antennas, users) = len(radio.keys), settings.grid.shape
        self.estimate = np.empty((count, subcarriers, users, antennas), np.complex128)
        self.gram = np.empty((count, subcarriers, users, users), np.complex128)
        self.observed = np.empty((count, *observed_shape(subcarriers, antennas, users)), np.float32)
        self.correlation = np.empty((count, users, users), np.float32)
        # The noise that another estimator leaves shows up as ageing.
        variance = radio.pilot_variance if settings.estimator == "ls" else 0.0
        self._ageing = Ageing(settings.csi_period, variance)

    def advance(self, slot: int) -> bool:
        """Take in this slot's sounding, if there is one. Returns whether the estimates changed."""
        settings, count = self._settings, len(self.gram)
        if slot % settings.csi_period:
            return False
        # A few drops at a time stay in the processor's cache. A user's estimator sees them all.
        size = max(_BLOCK_ENTRIES // self.estimate[0].size, 1)
        size = size if settings.estimator in ESTIMATORS else count
        for first in range(0, count, size):
            rows = slice(first, first + size)
            self._show(self._radio.estimate(slot, rows), rows)
        self.sounded = slot
        if settings.robust_prediction:
            self._ageing.update(self.estimate, self.gram)
        return True

    def _show(self, estimate: np.ndarray, rows: slice) -> None:
        ones = np.ones(len(estimate))
        self.correlation[rows] = correlations(gram_matrices(estimate, ones, self.gram[rows]))
        observed_channel(estimate, ones, self.observed[rows])
        if self._settings.direction == "downlink":
            self.estimate[rows] = estimate.swapaxes(2, 3)

    def trust(self, slot: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Each estimate's quality and leakage, if the prediction allows for them."""
        return self._ageing.at(slot - self.sounded) if self._settings.robust_prediction else None
