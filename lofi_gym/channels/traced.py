"""Ray-traced user positions, stored as paths so that any array size can be formed."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks, _storage
from lofi_gym.channels.sources import gather, pick_users, require
from lofi_gym.channels.synthetic import array_response

FORMAT_VERSION = 1
FIELDS = ("format_version", "gain", "direction", "site", "origin")
_MAX_FORMED_ENTRIES = 2**22


class TracedPool:
    """Positions seen from several sites. The users of one realization share a site.

    `gain` (complex) and `direction` (the cosine of the angle to the array's axis) have shape
    `(positions, paths)`. `site` numbers each position's site from 0, in ascending order.
    """

    def __init__(
        self, gain: np.ndarray, direction: np.ndarray, site: np.ndarray, origin: dict[str, Any]
    ) -> None:
        self.gain, self.direction, self.site, self.origin = gain, direction, site, origin
        _, self._first, self._size = np.unique(site, return_index=True, return_counts=True)
        self._formed: dict[int, np.ndarray] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return TracedPool, (self.gain, self.direction, self.site, self.origin)

    def __deepcopy__(self, memo: dict[int, Any]) -> "TracedPool":
        return self  # never changed, and megabytes large

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        """Draw each realization's site in proportion to its positions, then its users."""
        _checks.sizes(count, antennas, users)
        require("users", users, int(self._size.max()), "the largest traced site")
        ends = np.cumsum(self._size * (self._size >= users))
        site = np.searchsorted(ends, rng.integers(ends[-1], size=count), side="right")
        rows = pick_users(rng.random((count, users)), self._first[site], self._size[site])
        if len(self.gain) * antennas > _MAX_FORMED_ENTRIES:
            vectors = array_response(self.gain[rows], self.direction[rows], antennas)
            return np.ascontiguousarray(vectors.swapaxes(1, 2))
        if antennas not in self._formed:
            self._formed[antennas] = array_response(self.gain, self.direction, antennas)
        return gather(self._formed[antennas], rows, antennas)

    def save(self, path: Path) -> None:
        with _storage.atomic(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(
                file,
                format_version=FORMAT_VERSION,
                gain=self.gain,
                direction=self.direction,
                site=self.site.astype(np.int32),
                origin=np.frombuffer(json.dumps(self.origin).encode(), np.uint8),
            )

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], path: Path) -> "TracedPool":
        """Check and wrap the arrays named in `FIELDS`, as read from `path`."""
        _storage.check_version(arrays["format_version"].tolist(), FORMAT_VERSION, path)
        gain, direction, site = arrays["gain"], arrays["direction"], arrays["site"]
        whole = (
            gain.ndim == 2
            and gain.size > 0
            and direction.shape == gain.shape
            and site.shape == gain.shape[:1]
            and np.isfinite(gain).all()
            and gain.any(axis=1).all()
            and (np.abs(direction) <= 1 + 1e-6).all()
            and (np.diff(site) >= 0).all()
        )
        if not whole:
            raise ValueError(f"{path} is a damaged traced pool: its paths are inconsistent")
        return cls(gain, direction, site, json.loads(arrays["origin"].tobytes()))
