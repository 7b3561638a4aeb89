"""How far an estimate can be trusted, from what the base station can know.

Let ν be the share of pilot noise in a user's estimate ĥ, and r the squared correlation between its
last two soundings, averaged over time. Then the channel's own squared correlation over one period
T is a = r / (1 - ν)². At the age τ it is taken to be

    a(τ) = 1 - (1 - a) g(τ) / g(T),   g(τ) = 1 - exp(-30 (1 - a)² (τ / T)²),

which falls as τ² for a slow user, and levels off within the period for a fast one. The constants
were chosen on the training positions of `dense-urban`. With a predictor, r is the squared
correlation between each sounding and its prediction, so only what that misses counts as ageing.

Of the power that the estimate promises, the share `quality` = (1 - ν)² a(τ) arrives. The rest of
the channel is unknown, and the beams of other users reach it: that is `leakage`, if they have all
of the power.
"""

import numpy as np

_MEMORY = 0.8
"""The weight of the earlier soundings in r."""
_LEAK = 3.0
"""Beams point where the users are, so they leak more than beams in uniform directions would."""
_PACE, _MOST_NOISE = 30.0, 0.98


class Ageing:
    def __init__(self, period: int, pilot_variance: np.ndarray | float) -> None:
        self._period, self._variance = period, pilot_variance
        self._previous: tuple[np.ndarray, np.ndarray] | None = None
        self._correlation: np.ndarray | None = None

    def update(self, sounding: np.ndarray, power: np.ndarray, expected: np.ndarray | None) -> None:
        """Take in a sounding `(N, F, U, B)` and its squared norms `(N, F, U)`.

        `expected` is what a predictor made of the earlier soundings for this time.
        """
        power = power + 1e-30
        if expected is not None:
            self._previous = expected.conj(), np.sum(np.abs(expected) ** 2, axis=3) + 1e-30
        self._antennas, mean_power = sounding.shape[3], power.mean(axis=1)
        self._clean = 1 - np.minimum(self._antennas * self._variance / mean_power, _MOST_NOISE)
        self._power, self._steady = mean_power * self._clean, np.ones(mean_power.shape)
        if self._previous is not None:
            inner = (self._previous[0][..., None, :] @ sounding[..., None])[..., 0, 0]
            latest = (np.abs(inner) ** 2).sum(axis=1) / (self._previous[1] * power).sum(axis=1)
            earlier = latest if self._correlation is None else self._correlation
            self._correlation = _MEMORY * earlier + (1 - _MEMORY) * latest
            self._steady = np.clip(self._correlation / self._clean**2, 1 / self._antennas, 1)
        self._previous = sounding.conj(), power
        lost = 1 - self._steady
        self._exponent = -(_PACE * lost**2 + 1e-9)
        self._depth = lost / np.expm1(self._exponent)
        self._most_leakage = _LEAK * self._power / self._antennas

    def at(self, age: int) -> tuple[np.ndarray, np.ndarray]:
        """`quality` and `leakage`, both `(N, U)`. The leakage is relative to the noise."""
        aged = 1 - self._depth * np.expm1(self._exponent * (age / self._period) ** 2)
        known = self._clean * np.maximum(aged, 1 / self._antennas)
        return self._clean * known, self._most_leakage * (1 - known)
