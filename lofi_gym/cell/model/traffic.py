"""What arrives in each slot. Sizes are in bit/s/Hz times slots."""

from typing import Any

import numpy as np
from scipy.special import pdtr

from lofi_gym import _plugins
from lofi_gym.cell.model import draws
from lofi_gym.cell.settings import Scenario

_LARGEST_SIZE = 1e6


class Arrivals:
    """Poisson arrivals of one size for each user, or what the user's own function gives."""

    def __init__(self, scenario: Scenario, keys: np.ndarray) -> None:
        self._keys, self._users = keys, scenario.users
        self._function: Any = None
        if scenario.load is None or scenario.packet_size is None:
            self._function = _plugins.loaded(scenario.traffic)
            self._rngs = [np.random.default_rng(key) for key in keys.tolist()]
            return
        mean = scenario.load / (scenario.users * scenario.packet_size)
        self._sizes = np.full((len(keys), scenario.users), scenario.packet_size)
        self._least = max(int(mean - 10 * np.sqrt(mean)), 0)
        self._cdf = pdtr(np.arange(self._least, int(mean + 10 * np.sqrt(mean)) + 20), mean)

    def at(self, slot: int) -> tuple[np.ndarray, np.ndarray]:
        """How many packets come for each user `(N, U)`, and their size `(N, U)`."""
        if self._function is None:
            chance = draws.uniform(self._keys, draws.ARRIVALS, slot, self._users)
            return self._least + np.searchsorted(self._cdf, chance, side="right"), self._sizes
        sizes = np.array(
            [self._checked(self._function(rng, slot, self._users)) for rng in self._rngs]
        )
        return (sizes > 0).astype(np.int64), sizes

    def _checked(self, given: object) -> np.ndarray:
        sizes = np.asarray(given)
        fits = sizes.shape == (self._users,) and sizes.dtype.kind in "iufb"
        if not fits or not ((sizes >= 0) & (sizes <= _LARGEST_SIZE)).all():
            raise ValueError(
                f"traffic {_plugins.name_of(self._function)} must return a packet size from 0 to "
                f"{_LARGEST_SIZE:g} for each of {self._users} users, with 0 for none; got {given!r}"
            )
        return sizes.astype(np.float64)
