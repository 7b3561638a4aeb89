"""Ray-traced user positions, stored as paths so that any array, band and motion can be formed.

The file is an `.npz` with these arrays:

- `format_version`: 2.
- `gain` `(positions, paths)`: complex, at the carrier. 0 where there is no path.
- `delay_s` `(positions, paths)`: relative to the position's first path.
- `angles` `(4, positions, paths)`: int16, in steps of π/32768. Zenith and azimuth at the base
  station (from the broadside), then at the user.
- `site` `(positions,)`: from 0, ascending.
- `origin`: the sites and settings, as JSON bytes.

A pool of format 1 has `direction`, the cosine of a path's angle to the array, in place of `delay_s`
and `angles`. It gives only narrowband snapshots at a linear array.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _storage
from lofi_gym.channels.drops import Drop
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.picking import gather, held_out_tenth, pick_users
from lofi_gym.channels.sources import Source
from lofi_gym.channels.traced import paths

FORMAT_VERSION = 2
MARKS = ("format_version", "gain", "site", "origin")
"""The arrays by which a file of any format version is known as a pool."""
_ANGLE_STEP = np.pi / 2**15
_MAX_FORMED_ENTRIES = 2**22


class Geometry(NamedTuple):
    """What format 2 adds for each path."""

    delay_s: np.ndarray
    """float32 `(positions, paths)`, after the position's first path."""
    angles: np.ndarray
    """int16 `(4, positions, paths)`, in steps of π/32768: zenith and azimuth at the base station,
    where the azimuth is from the broadside, and then at the user."""


class TracedPool(Source):
    """Positions seen from several sites. The users of one realization share a site.

    `gain` (complex) and `direction` (the cosine of the angle to the array's horizontal axis) have
    shape `(positions, paths)`. `site` numbers each position's site from 0, in ascending order.
    """

    def __init__(
        self,
        gain: np.ndarray,
        direction: np.ndarray,
        site: np.ndarray,
        origin: dict[str, Any],
        geometry: Geometry | None = None,
        name: str = "the traced pool",
    ) -> None:
        self.gain, self.direction, self.site, self.origin = gain, direction, site, origin
        self.geometry, self.name = geometry, name
        _, self._first, self._size = np.unique(site, return_index=True, return_counts=True)
        self._formed: dict[int, np.ndarray] = {}

    @classmethod
    def from_paths(
        cls,
        gain: np.ndarray,
        delay_s: np.ndarray,
        angles: np.ndarray,
        site: np.ndarray,
        origin: dict[str, Any],
    ) -> "TracedPool":
        """`angles` `(positions, paths, 4)` are those of `Geometry`, in radians."""
        exists = gain != 0
        first_s = np.where(exists, delay_s, np.inf).min(axis=1, keepdims=True)
        delay_s = np.where(exists, delay_s - first_s, 0)
        steps = np.where(exists, np.round(np.moveaxis(angles, 2, 0) / _ANGLE_STEP), 0)
        steps[[0, 2]] = steps[[0, 2]].clip(0, 2**15 - 1)  # azimuths may wrap round; zeniths not
        geometry = Geometry(delay_s.astype(np.float32), steps.astype(np.int64).astype(np.int16))
        return cls(gain.astype(np.complex64), _direction(geometry), site, origin, geometry)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_formed": {}}

    def __deepcopy__(self, memo: dict[int, object]) -> "TracedPool":
        return self  # never changed, and megabytes large

    @property
    def sizes(self) -> dict[str, int]:
        return {"users": int(self._size.max())}

    def check(self, grid: Grid, motion: Motion | None = None) -> None:
        super().check(grid, motion)
        lacking = {
            "subcarriers": grid.subcarriers > 1,
            "antenna_rows": grid.antenna_rows > 1,
            "moving users (speed_kmh)": motion is not None,
        }
        if self.geometry is None and any(lacking.values()):
            raise ValueError(
                f"{self.name} is a pool of format 1, which gives only narrowband snapshots at a "
                f"linear array. For {' and '.join(k for k, v in lacking.items() if v)}, trace it "
                "again with lofi-raytrace"
            )

    def _pick(self, rng: np.random.Generator, count: int, users: int) -> np.ndarray:
        """Draw each realization's site in proportion to its positions, then its users."""
        ends = np.cumsum(np.where(self._size >= users, self._size, 0))
        site = np.searchsorted(ends, rng.integers(ends[-1], size=count), side="right")
        return pick_users(rng.random((count, users)), self._first[site], self._size[site])

    def rotations(
        self, rows: np.ndarray, grid: Grid, velocity: np.ndarray | None = None
    ) -> np.ndarray:
        """`paths.rotations` of the positions `rows`, whose users have `velocity`."""
        assert self.geometry is not None
        zenith, _, *at_user = self.geometry.angles[:, rows] * _ANGLE_STEP
        shift_hz: np.ndarray | float = 0.0
        if velocity is not None:
            carrier_ghz = self.origin["settings"]["frequency_ghz"]
            shift_hz = paths.doppler_hz(velocity, at_user[0], at_user[1], carrier_ghz)
        cosines = self.direction[rows], np.cos(zenith)
        return paths.rotations(
            self.gain[rows], cosines, self.geometry.delay_s[rows], shift_hz, grid
        )

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        rows, antennas = self._pick(rng, count, grid.users), grid.antennas
        if grid.subcarriers > 1 or grid.antenna_rows > 1:
            return paths.snapshots(self.rotations(rows, grid), grid)
        if len(self.gain) * antennas > _MAX_FORMED_ENTRIES:
            vectors = paths.array_response(self.gain[rows], self.direction[rows], antennas)
            return np.ascontiguousarray(vectors.swapaxes(1, 2))[:, None]
        if antennas not in self._formed:
            self._formed[antennas] = paths.array_response(self.gain, self.direction, antennas)
        return gather(self._formed[antennas], rows, antennas)[:, None]

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        rows = self._pick(rng, 1, grid.users)[0]
        return Drop(self.rotations(rows, grid, paths.velocities(rng, grid.users, motion)))

    def hold_out(self, users: int) -> tuple[Source, Source]:
        held = held_out_tenth(len(self.gain), users, "positions", self.name)
        return self._part(~held), self._part(held)

    def _part(self, rows: np.ndarray) -> "TracedPool":
        whole = self.geometry
        geometry = None if whole is None else Geometry(whole.delay_s[rows], whole.angles[:, rows])
        arrays = self.gain[rows], self.direction[rows], self.site[rows]
        return TracedPool(*arrays, self.origin, geometry, self.name)

    def stored(self) -> np.ndarray:
        return self.gain

    def save(self, path: Path) -> None:
        """Write format 2, or format 1 for a pool that has no more than that holds."""
        arrays: dict[str, Any] = {"format_version": 1, "direction": self.direction}
        if self.geometry is not None:
            arrays = {"format_version": FORMAT_VERSION, **self.geometry._asdict()}
        origin = np.frombuffer(json.dumps(self.origin).encode(), np.uint8)
        with _storage.atomic(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(
                file, gain=self.gain, site=self.site.astype(np.int32), origin=origin, **arrays
            )

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], path: Path, name: str) -> "TracedPool":
        """Check and wrap the arrays of the file `path`."""
        version = arrays["format_version"].tolist()
        _storage.check_version(version, FORMAT_VERSION, path)
        gain, site, origin = arrays["gain"], arrays["site"], json.loads(arrays["origin"].tobytes())
        geometry = None if version == 1 else Geometry(arrays["delay_s"], arrays["angles"])
        direction = arrays["direction"] if geometry is None else _direction(geometry)
        is_consistent = (
            gain.ndim == 2
            and gain.size > 0
            and direction.shape == gain.shape
            and site.shape == gain.shape[:1]
            and np.isfinite(gain).all()
            and gain.any(axis=1).all()
            and (np.abs(direction) <= 1 + 1e-6).all()
            and (np.diff(site) >= 0).all()
        )
        if is_consistent and geometry is not None:
            is_consistent = (
                geometry.angles.shape == (4, *gain.shape)
                and geometry.delay_s.shape == gain.shape
                and np.isfinite(geometry.delay_s).all()
                and origin["settings"]["frequency_ghz"] > 0
            )
        if not is_consistent:
            raise ValueError(f"{path} is a damaged traced pool: its paths are inconsistent")
        return cls(gain, direction, site, origin, geometry, name)


def _direction(geometry: Geometry) -> np.ndarray:
    zenith, azimuth = geometry.angles[:2] * _ANGLE_STEP
    return (np.sin(zenith) * np.sin(azimuth)).astype(np.float32)
