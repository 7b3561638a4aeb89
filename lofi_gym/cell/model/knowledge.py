"""What the base station knows of the channels: its estimates, and how far it can trust them."""

import time
from typing import Protocol

import numpy as np

from lofi_gym.cell.model.ageing import Ageing
from lofi_gym.cell.settings import Rules
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.cell.settings.timetable import Timetable
from lofi_gym.phy.estimators import ESTIMATORS
from lofi_gym.phy.gram import (
    correlations,
    gram_matrices,
    observed_channel,
    observed_shape,
    user_snr,
)
from lofi_gym.phy.predictors import Predictor

_BLOCK_ENTRIES = 2**15


class Sounder(Protocol):
    """The part of a radio that gives estimates."""

    keys: np.ndarray
    pilot_variance: np.ndarray | float
    """Of each entry of a sounding, on the scale of the estimate."""

    def estimate(self, slot: int, rows: slice) -> np.ndarray:
        """`(N, F, B, U)` for the drops `rows`, each user divided by the amplitude of its noise."""

    def truth(self, slot: int) -> np.ndarray:
        """The channels that `estimate` estimates, for a genie."""


class Knowledge:
    """The arrays change in place.

    Attributes:
        sounded: The slot of the newest sounding that can be used.
        seconds: What the predictor has taken so far.
        estimate: `(N, F, U, B)`, kept only for the downlink's precoder.
        gram: `(N, F, U, U)`.
        observed, correlation: The observation's `channel` and `correlation`.
    """

    def __init__(
        self, settings: RadioSettings, rules: Rules, timetable: Timetable, radio: Sounder
    ) -> None:
        self._settings, self._timetable, self._radio = settings, timetable, radio
        self._has_genie, self.sounded, self.seconds = rules.genie, 0, 0.0
        self._predictor = Predictor(rules.predictor, settings.grid) if rules.predictor else None
        count, users = len(radio.keys), settings.users
        subcarriers, antennas = settings.subcarriers, settings.antennas
        self.estimate = np.empty((count, subcarriers, users, antennas), np.complex128)
        self.gram = np.empty((count, subcarriers, users, users), np.complex128)
        self.observed = np.empty((count, *observed_shape(subcarriers, antennas, users)), np.float32)
        self.correlation = np.empty((count, users, users), np.float32)
        # The noise that another estimator leaves shows up as ageing.
        variance = radio.pilot_variance if settings.estimator == "ls" else 0.0
        self._ageing = Ageing(settings.csi_period, variance)

    def advance(self, slot: int) -> bool:
        """Take in the sounding that can be used from now on. Returns whether anything changed."""
        if self._has_genie:
            self._show(self._radio.truth(slot), slice(None))
            self.sounded = slot
            return True
        sounded = self._arriving(slot)
        if self._predictor:
            self._predict(self._predictor, slot, sounded)
        elif sounded is not None:
            self._sound(sounded)
        return bool(self._predictor) or sounded is not None

    def _arriving(self, slot: int) -> int | None:
        """The slot of the sounding that arrives now. That of slot 0 is there at once.

        Under TDD a sounding waits for the uplink, which comes after the data of its slot.
        """
        if slot == 0:
            return 0
        settings, timetable = self._settings, self._timetable
        if not timetable.pattern:
            sounded = slot - settings.csi_delay
            return sounded if sounded > 0 and sounded % settings.csi_period == 0 else None
        sounded = slot - max(settings.csi_delay, 1)
        is_due = any(t > 0 and t % settings.csi_period == 0 for t in timetable.waiting_for(sounded))
        return sounded if is_due else None

    def _sound(self, sounded: int) -> None:
        # A few drops at a time stay in the processor's cache. A user's estimator sees them all.
        count, size = len(self.gram), max(_BLOCK_ENTRIES // self.estimate[0].size, 1)
        size = size if self._settings.estimator in ESTIMATORS else count
        for first in range(0, count, size):
            rows = slice(first, first + size)
            self._show(self._radio.estimate(sounded, rows), rows)
        self.sounded = sounded
        if self._settings.robust_prediction:
            self._ageing.update(self.estimate, self.gram.diagonal(axis1=2, axis2=3).real, None)

    def _predict(self, predictor: Predictor, slot: int, sounded: int | None) -> None:
        def timed(at: int) -> np.ndarray:
            start = time.perf_counter()
            predicted = predictor((at - self.sounded) / self._settings.csi_period)
            self.seconds += time.perf_counter() - start
            return predicted

        if sounded is not None:
            sounding = self._radio.estimate(sounded, slice(None))
            if self._settings.robust_prediction:
                own = np.s_[..., : self._settings.users]  # a sector sounds its victims too
                power = np.sum(np.abs(sounding[own]) ** 2, axis=2)
                expected = timed(sounded)[own].swapaxes(2, 3) if slot else None
                self._ageing.update(sounding[own].swapaxes(2, 3), power, expected)
                self._sounded_power = power.mean(axis=1)
            predictor.add(sounding)
            self.sounded = sounded
        self._show(timed(slot), slice(None))

    def _show(self, estimate: np.ndarray, rows: slice) -> None:
        ones = np.ones(len(estimate))
        self.correlation[rows] = correlations(gram_matrices(estimate, ones, self.gram[rows]))
        observed_channel(estimate, ones, self.observed[rows])
        if self._settings.direction == "downlink":
            self.estimate[rows] = estimate.swapaxes(2, 3)

    def trust(self, slot: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Each estimate's quality and leakage, if the prediction allows for them."""
        if self._has_genie or not self._settings.robust_prediction:
            return None
        quality, leakage = self._ageing.at(slot - self.sounded)
        if self._predictor:  # one that shrinks its answer has already allowed for its error
            shrinking = (user_snr(self.gram) + 1e-30) / (self._sounded_power + 1e-30)
            quality = np.minimum(quality / shrinking, 1)
        return quality, leakage
