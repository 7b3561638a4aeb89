"""From a channel to its estimate: noisy pilots, then one of our estimators or a user's own."""

from collections.abc import Callable

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym._jit import kernel
from lofi_gym.phy.beaches import denoise

ESTIMATORS = ("beaches", "ls", "perfect")
Estimator = str | Callable[[np.ndarray, np.ndarray], np.ndarray]


def checked(estimator: Estimator) -> Estimator:
    """Our spelling of a name, or the user's function or `module:function`, not yet imported."""
    if callable(estimator) or _plugins.is_users(estimator):
        return estimator
    return _checks.known("estimator", estimator, ESTIMATORS)


def estimate(
    channel: np.ndarray,
    parts: np.ndarray,
    variance: np.ndarray,
    estimator: Estimator,
    protocol: str = "physical",
) -> np.ndarray:
    """Estimate `channel` `(N, F, B, U)` from pilots with noise of `variance` `(N,)` an entry.

    `parts` is unit noise for every entry. Each subcarrier is estimated on its own.
    """
    count, subcarriers, antennas, users = channel.shape
    # The parts are independent of each other, so their order does not matter.
    clean = channel.view(np.float64).reshape(count, -1)
    noisy = _add_noise(clean, parts.reshape(clean.shape), variance)
    pilots = noisy.view(np.complex128).reshape(-1, antennas, users)
    variance, function = variance.repeat(subcarriers), _plugins.loaded(estimator)
    if callable(function):
        answer = function(pilots, variance)
        checked = _plugins.complex_answer("estimator", function, answer, pilots.shape)
        return checked.reshape(channel.shape)
    found = pilots if estimator == "ls" else denoise(pilots, variance, protocol)
    return found.reshape(channel.shape)


@kernel
def _add_noise(clean: np.ndarray, parts: np.ndarray, variance: np.ndarray) -> np.ndarray:
    pilot = np.empty_like(clean)
    for n in range(len(pilot)):
        scale = np.sqrt(variance[n])
        for k in range(pilot.shape[1]):
            pilot[n, k] = clean[n, k] + scale * parts[n, k]
    return pilot
