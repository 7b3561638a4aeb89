"""What arrives in each slot. Sizes are in bit/s/Hz times slots.

A source is made for N drops. Called with a slot, it gives how many packets arrive for each user
`(N, U)`, and their size `(N, U)`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, pdtr

from lofi_gym import _plugins, _resets
from lofi_gym.cell.model import draws
from lofi_gym.cell.settings.measurement import Dimensions
from lofi_gym.cell.settings.traffic import TrafficSettings
from lofi_gym.channels.grid import SLOT_S

_LARGEST_SIZE = 1e6
Arrivals = tuple[np.ndarray, np.ndarray]
Traffic = Callable[[int], Arrivals]


class Poisson:
    """Packets or files of one size. With files, this is 3GPP's FTP model 3."""

    def __init__(self, settings: TrafficSettings, size: Dimensions, keys: np.ndarray) -> None:
        self._keys, self._users = keys, size.users
        load = settings.load or (settings.load_mbps or 0.0) / size.mbps
        packet_size = settings.size_of_a_packet(size.mbps)
        mean = load / (size.users * packet_size)
        self._sizes = np.full((len(keys), size.users), packet_size)
        self._least = max(int(mean - 10 * np.sqrt(mean)), 0)
        self._cdf = pdtr(np.arange(self._least, int(mean + 10 * np.sqrt(mean)) + 20), mean)

    def __call__(self, slot: int) -> Arrivals:
        chance = draws.uniform(self._keys, draws.ARRIVALS, slot, self._users)
        return self._least + np.searchsorted(self._cdf, chance, side="right"), self._sizes


class Video:
    """The frames of 3GPP TR 38.838. Each user's stream starts at a uniform time."""

    PERIOD = 1 / (60 * SLOT_S)
    JITTER, MOST_JITTER = 2e-3 / SLOT_S, 4e-3 / SLOT_S
    DEVIATION, MOST_DEVIATION = 0.105, 0.5

    def __init__(self, settings: TrafficSettings, size: Dimensions, keys: np.ndarray) -> None:
        assert settings.bitrate_mbps is not None
        self._keys, self._users = keys, size.users
        self._mean = settings.bitrate_mbps / size.mbps * self.PERIOD
        self._start = draws.uniform(keys, draws.ARRIVALS, 0, self._users)
        self._frames: dict[int, Arrivals] = {}

    def _frame(self, k: int) -> Arrivals:
        """The slot in which frame k of each user can first be sent, and its size."""
        chances = draws.uniform(self._keys, draws.ARRIVALS, k + 2, 2 * self._users)
        jitter = _truncated(chances[:, : self._users], self.JITTER, self.MOST_JITTER)
        deviation = _truncated(chances[:, self._users :], self.DEVIATION, self.MOST_DEVIATION)
        return np.ceil((k + self._start) * self.PERIOD + jitter), self._mean * (1 + deviation)

    def __call__(self, slot: int) -> Arrivals:
        now = int(slot / self.PERIOD)
        near = range(now - 1, now + 2)
        self._frames = {k: self._frames.get(k) or self._frame(k) for k in near if k >= -1}
        sizes = sum(size * (first == slot) for first, size in self._frames.values())
        return np.greater(sizes, 0).astype(np.int64), np.asarray(sizes)


def _truncated(chance: np.ndarray, deviation: float, most: float) -> np.ndarray:
    """Gaussian values within ±`most`, from uniform ones."""
    tail = ndtr(-most / deviation)
    return deviation * ndtri(tail + chance * (1 - 2 * tail))


class Live:
    """A user's function `(rng, slot, users) -> sizes`, for one drop."""

    def __init__(self, settings: TrafficSettings, size: Dimensions, key: int) -> None:
        self._function, self._users = _plugins.loaded(settings.traffic), size.users
        self._rng, self._slots = np.random.default_rng(key), size.slots
        _resets.reset(self._function)

    def __call__(self, slot: int) -> Arrivals:
        try:
            sizes = self._sizes(slot)[None]
        except Exception:
            if slot < self._slots:
                raise
            sizes = np.zeros((1, self._users))  # a recording may end before the last observation
        return (sizes > 0).astype(np.int64), sizes

    def _sizes(self, slot: int) -> np.ndarray:
        answer = self._function(self._rng, slot, self._users)
        sizes = np.asarray(answer)
        fits = sizes.shape == (self._users,) and sizes.dtype.kind in "iufb"
        if not fits or not ((sizes >= 0) & (sizes <= _LARGEST_SIZE)).all():
            raise ValueError(
                f"traffic {_plugins.name_of(self._function)} must return a packet size from 0 to "
                f"{_LARGEST_SIZE:g} for each of {self._users} users, with 0 for none; "
                f"got {answer!r}"
            )
        return sizes.astype(np.float64)


class Recording(NamedTuple):
    """One entry for each packet of a drop, in the order of the slots."""

    slot: np.ndarray
    user: np.ndarray
    size: np.ndarray


def record(settings: TrafficSettings, size: Dimensions, key: int) -> Recording:
    source = Live(settings, size, key)
    sizes = np.concatenate([source(slot)[1] for slot in range(size.slots + 1)])
    slot, user = np.nonzero(sizes)
    return Recording(slot, user, sizes[slot, user])


class Replay:
    def __init__(self, recordings: Sequence[Recording], users: int) -> None:
        slot, user, size = map(np.concatenate, zip(*recordings, strict=True))
        drop = np.repeat(np.arange(len(recordings)), [len(one.slot) for one in recordings])
        order, self._shape = np.argsort(slot), (len(recordings), users)
        self._slot, self._drop, self._user, self._size = (
            a[order] for a in (slot, drop, user, size)
        )

    def __call__(self, slot: int) -> Arrivals:
        now, sizes = slice(*np.searchsorted(self._slot, [slot, slot + 1])), np.zeros(self._shape)
        sizes[self._drop[now], self._user[now]] = self._size[now]
        return (sizes > 0).astype(np.int64), sizes


MODELS: dict[str, Callable[..., Traffic]] = {
    "packets": Poisson,
    "files": Poisson,
    "ftp": Poisson,
    "xr": Video,
}


def source_of(
    settings: TrafficSettings, size: Dimensions, keys: np.ndarray, recordings: Sequence[Recording]
) -> Traffic:
    """Without `recordings`, a user's function is called slot by slot, for one drop."""
    if not settings.has_own_traffic:
        return MODELS[settings.traffic](settings, size, keys)
    if recordings:
        return Replay(recordings, size.users)
    return Live(settings, size, keys.item())
