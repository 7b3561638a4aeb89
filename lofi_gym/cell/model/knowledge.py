"""What the base station knows of the channels: its estimates, and how far it can trust them."""

import time
from typing import Protocol

import numpy as np

from lofi_gym.cell.model.ageing import Ageing
from lofi_gym.cell.model.wiener import Wiener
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


def blocks_of(channels: np.ndarray) -> list[slice]:
    """The drops of `channels`, so few at a time that they stay in the processor's cache."""
    size = max(_BLOCK_ENTRIES // channels[0].size, 1)
    return [slice(first, first + size) for first in range(0, len(channels), size)]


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
        count, users = len(radio.keys), settings.users
        subcarriers, antennas = settings.subcarriers, settings.antennas
        self.estimate = np.empty((count, subcarriers, users, antennas), np.complex128)
        self.gram = np.empty((count, subcarriers, users, users), np.complex128)
        self.observed = np.empty((count, *observed_shape(subcarriers, antennas, users)), np.float32)
        self.correlation = np.empty((count, users, users), np.float32)
        # The noise that another estimator leaves shows up as ageing.
        variance = radio.pilot_variance if settings.estimator == "ls" else 0.0
        self._ageing = Ageing(settings.csi_period, variance)
        self._blocks = blocks_of(self.estimate)  # a user's function sees all drops at once
        self._predictors: list[tuple[slice, Wiener | Predictor]] = []
        if rules.predictor == "wiener":
            self._predictors = [(rows, Wiener(settings.grid)) for rows in self._blocks]
        elif rules.predictor:
            self._predictors = [(slice(None), Predictor(rules.predictor, settings.grid))]

    def advance(self, slot: int) -> bool:
        """Take in the sounding that can be used from now on. Returns whether anything changed."""
        if self._has_genie:
            truth = self._radio.truth(slot)
            for rows in self._blocks:
                self._show(truth[rows], rows)
            self.sounded = slot
            return True
        sounded = self._arriving(slot)
        if self._predictors:
            self._predict(slot, sounded)
        elif sounded is not None:
            self._sound(sounded)
        return bool(self._predictors) or sounded is not None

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
        for rows in self._blocks if self._settings.estimator in ESTIMATORS else [slice(None)]:
            self._show(self._radio.estimate(sounded, rows), rows)
        self.sounded = sounded
        if self._settings.robust_prediction:
            self._ageing.update(self.estimate, self.gram.diagonal(axis1=2, axis2=3).real, None)

    def _predict(self, slot: int, sounded: int | None) -> None:
        if sounded is not None:
            sounding = self._radio.estimate(sounded, slice(None))
            if self._settings.robust_prediction:
                self._judge_the_prediction(sounding, sounded if slot else None)
            for rows, predictor in self._predictors:
                predictor.add(sounding[rows])
            self.sounded = sounded
        for rows, predictor in self._predictors:
            self._show(self._predicted(predictor, slot), rows)

    def _judge_the_prediction(self, sounding: np.ndarray, sounded: int | None) -> None:
        """Compare a `sounding` with what was predicted for its slot. The first has None."""
        own = np.s_[..., : self._settings.users]  # a sector sounds its victims too
        power, expected = np.sum(np.abs(sounding[own]) ** 2, axis=2), None
        if sounded is not None:
            blocks = [self._predicted(predictor, sounded) for _, predictor in self._predictors]
            expected = np.concatenate(blocks)[own].swapaxes(2, 3)
        self._ageing.update(sounding[own].swapaxes(2, 3), power, expected)
        self._sounded_power = power.mean(axis=1)

    def _predicted(self, predictor: Wiener | Predictor, slot: int) -> np.ndarray:
        start = time.perf_counter()
        predicted = predictor((slot - self.sounded) / self._settings.csi_period)
        self.seconds += time.perf_counter() - start
        return predicted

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
        if self._predictors:  # one that shrinks its answer has already allowed for its error
            shrinking = (user_snr(self.gram) + 1e-30) / (self._sounded_power + 1e-30)
            quality = np.minimum(quality / shrinking, 1)
        return quality, leakage
