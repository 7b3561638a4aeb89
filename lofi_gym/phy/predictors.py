"""Predicting the channel from its last soundings: our predictor, and the checks of a user's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from lofi_gym import _checks, _plugins, _resets
from lofi_gym.channels.grid import Grid
from lofi_gym.phy.gram import MAX_USER_SNR

DEFAULT_HISTORY = 4
_CONCENTRATED, _ALIAS_WIDTH = 0.5, 0.3
"""Chosen on the training positions of `dense-urban`."""


class Wiener:
    """A Wiener filter of first order for each beam and delay of each user.

    One beam and delay holds few clusters, so it has a narrow Doppler spectrum. That is taken to be
    Gaussian. If ρ is the correlation from one sounding to the next, measured on the history, then
    τ periods ahead the best linear prediction is |ρ|^(τ²) exp(jτ arg ρ) times the newest value.

    The soundings give arg ρ only up to a whole turn. Where a user's angles lie close together, each
    is read as the one nearest to their mean. Half a turn away, the two readings are blended.
    """

    history = 8
    _AXES = (1, 2, 3)

    def __init__(self, grid: Grid) -> None:
        self._array = grid.subcarriers, grid.antenna_rows, grid.antennas // grid.antenna_rows
        self._soundings: np.ndarray | None = None

    def __call__(self, soundings: np.ndarray, ahead: float) -> np.ndarray:
        if soundings is not self._soundings:
            self._fit(soundings)
        if not ahead:
            return soundings[:, -1]
        size, angle = np.exp(ahead**2 * self._log_size), ahead * self._angle
        bins = self._newest * (size * np.cos(angle) + 1j * (size * np.sin(angle)))
        cosine, sine = float(np.cos(2 * np.pi * ahead)), float(np.sin(2 * np.pi * ahead))
        bins *= 1 + (cosine - 1) * np.abs(self._alias) - 1j * sine * self._alias
        return fft.ifftn(bins, axes=self._AXES, norm="ortho").reshape(soundings[:, -1].shape)

    def _fit(self, soundings: np.ndarray) -> None:
        count, history, *_, users = soundings.shape
        values = soundings.astype(np.complex64).reshape(count * history, *self._array, users)
        bins = fft.fftn(values, axes=self._AXES, norm="ortho").reshape(count, -1, *values.shape[1:])
        power = np.abs(bins) ** 2
        mean_power = (power[:, 1:] + power[:, :-1]).sum(axis=1) / 2
        products = (bins[:, 1:] * bins[:, :-1].conj()).sum(axis=1)
        self._log_size = np.log((np.abs(products) / (mean_power + 1e-30)).clip(1e-6, 1))
        total, most = (x.sum(axis=self._AXES, keepdims=True) for x in (products, np.abs(products)))
        centre = np.angle(total) * (np.abs(total) > _CONCENTRATED * most)
        offset = np.angle(products * np.exp(-1j * centre))
        # The weight of the other reading, which lies a whole turn back from the offset's side.
        self._alias = np.sign(offset) / (1 + np.exp((np.pi - np.abs(offset)) / _ALIAS_WIDTH))
        self._soundings, self._newest, self._angle = soundings, bins[:, -1], centre + offset


class Predictor:
    """The last soundings of N drops, and a function that predicts from them."""

    def __init__(self, predictor: Any, grid: Grid) -> None:
        self._function: Callable[[np.ndarray, float], Any] = (
            Wiener(grid) if predictor == "wiener" else _plugins.loaded(predictor)
        )
        history = getattr(self._function, "history", DEFAULT_HISTORY)
        self._history = _checks.integer("a predictor's history", history, 1, 1024)
        self._soundings, self._most = np.empty(0), np.sqrt(MAX_USER_SNR / (2 * grid.antennas))
        _resets.reset(self._function)

    def add(self, sounding: np.ndarray) -> None:
        """The first one fills the whole history."""
        newest = sounding[:, None]
        if self._soundings.size:
            self._soundings = np.concatenate([self._soundings[:, 1:], newest], axis=1)
        else:
            self._soundings = newest.repeat(self._history, axis=1)
        self._soundings.flags.writeable = False

    def __call__(self, ahead: float) -> np.ndarray:
        answer = self._function(self._soundings, ahead)
        shape = self._soundings[:, -1].shape
        predicted = _plugins.complex_answer("predictor", self._function, answer, shape)
        if np.abs(predicted.view(np.float64)).max() > self._most:
            raise ValueError(
                f"predictor {_plugins.name_of(self._function)} gave an entry of "
                f"{np.abs(predicted).max():.3g}, far above the noise; answer on the scale of the "
                "soundings"
            )
        return predicted
