"""A user's function that predicts the channel from its last soundings, and the checks of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lofi_gym import _checks, _plugins, _resets
from lofi_gym.channels.grid import Grid
from lofi_gym.phy.gram import MAX_USER_SNR

DEFAULT_HISTORY = 4


class Predictor:
    """The last soundings of N drops, and a function that predicts from them."""

    def __init__(self, predictor: Any, grid: Grid) -> None:
        self._function: Callable[[np.ndarray, float], Any] = _plugins.loaded(predictor)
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
