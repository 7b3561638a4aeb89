"""One sector of a layout of many cells, as a source with absolute gains. It needs no Sionna."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym._words import counted
from lofi_gym.channels.drops import Drop, Gains
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.picking import held_out_tenth, pick_users
from lofi_gym.channels.sources import Source
from lofi_gym.channels.urban import anchors, clusters
from lofi_gym.channels.urban.positions import MODELS, SPECIFICATION, LayoutSettings, Positions, read

_ENTRIES_AT_A_TIME = 2**14
_FEW_SETS = 200


class UrbanPool(Source):
    """Positions of all sectors, each in the frame of its serving sector.

    The users of a drop are distinct positions, and their rays get new phases in every drop.
    """

    has_gains = True
    validation: Callable[[], Source] | None = None
    """Loads a separate pool to validate on, if there is one."""

    def __init__(self, positions: Positions, origin: dict[str, Any], name: str) -> None:
        self.positions, self.origin, self.name = positions, origin, name
        self.settings = LayoutSettings(**origin["settings"])
        self._size = len(positions.indoor)

    @classmethod
    def open(cls, path: Path, name: str | None = None) -> "UrbanPool":
        return cls(*read(path), name or path.name)

    def __deepcopy__(self, memo: dict[int, Any]) -> "UrbanPool":
        return self  # never changed, and megabytes large

    @property
    def sizes(self) -> dict[str, int]:
        return {"users": self._size}

    @property
    def parameters(self) -> dict[str, str]:
        return parameters(self.settings)

    def _pick(self, rng: np.random.Generator, count: int, users: int) -> Positions:
        first, size = np.zeros(count, np.int64), np.full(count, self._size, np.int64)
        return self.positions.take(pick_users(rng.random((count, users)), first, size).ravel())

    def _taps(
        self, rng: np.random.Generator, users: Positions, velocity: np.ndarray, grid: Grid
    ) -> clusters.Taps:
        rays = clusters.draw_rays(rng, users, velocity, self.settings.frequency_ghz)
        return clusters.sum_rays(rays, grid)

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        size = max(_ENTRIES_AT_A_TIME // (grid.users * (grid.antennas + grid.subcarriers)), 1)
        channels = np.empty((count, *grid.shape), np.complex128)
        for first in range(0, count, size):
            batch = min(size, count - first)
            users = self._pick(rng, batch, grid.users)
            flat = self._taps(rng, users, np.zeros(batch * grid.users), grid)
            taps = clusters.Taps(*(array.reshape(batch, -1, *array.shape[1:]) for array in flat))
            everyone = np.tile(np.arange(grid.users), (batch, 1))
            channels[first : first + batch] = clusters.response(taps, everyone, 0, grid)
        return channels

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        """Indoor users move at the first of `motion.speed_kmh`, and the others at the second."""
        return self.drop_at(rng, self._pick(rng, 1, grid.users), grid, motion)

    def drop_at(
        self, rng: np.random.Generator, users: Positions, grid: Grid, motion: Motion
    ) -> Drop:
        speed = np.where(users.indoor, *motion.speed_kmh) / 3.6
        velocity = speed * np.exp(2j * np.pi * rng.random(len(speed)))
        gain = 10 ** (users.gain_db.astype(np.float64) / 10)
        gains = Gains(gain[:, 0], gain[:, 1:-1], gain[:, -1])
        if motion.doppler == "cluster":
            return Drop(self._taps(rng, users, velocity, grid), gains=gains)
        carrier_ghz = self.settings.frequency_ghz
        rays = clusters.draw_rays(rng, users, velocity, carrier_ghz)
        shift_hz = clusters.ray_shifts_hz(rays, users, velocity, carrier_ghz, motion.doppler)
        return Drop(anchors.in_blocks(rays, shift_hz, grid), gains=gains)

    def caveats(self, grid: Grid) -> list[str]:
        return reuse_notes(self._size, grid.users, self.name)

    def hold_out(self, users: int) -> tuple[Source, Source]:
        if self.validation is not None:
            return self, self.validation()
        held = held_out_tenth(self._size, users, "positions", self.name)
        training, validation = (
            UrbanPool(self.positions.take(rows), self.origin, self.name) for rows in (~held, held)
        )
        return training, validation

    def stored(self) -> np.ndarray:
        return np.ascontiguousarray(self.positions.gain_db).view(np.complex64)


def parameters(settings: LayoutSettings) -> dict[str, str]:
    walls = f"{settings.high_loss_share:.0%} high-loss buildings, the others low-loss"
    if settings.frequency_ghz < 6:
        walls = "20 dB, and 0.5 dB for each metre indoors"
    return {
        "Layout": "19 sites of 3 sectors, with wrap-around",
        "Distance between sites": f"{settings.site_distance_m:g} m",
        "Channel model": f"3GPP TR 38.901 V{SPECIFICATION} {MODELS[settings.model]}",
        "Carrier frequency": f"{settings.frequency_ghz:g} GHz",
        "Mast height": f"{settings.mast_height_m:g} m",
        "Antenna element": "TR 38.901 pattern, 8 dBi, 65 degrees, vertical polarization",
        "Element spacing": "half a wavelength",
        "Downtilt": "none; the precoder steers in elevation",
        "Users indoors": f"{settings.indoor_share:.0%}",
        "Penetration loss": walls,
        "Least distance from a mast": f"{settings.min_distance_m:g} m",
        "Attachment": "to the sector with the highest mean gain",
    }


def reuse_notes(positions: int, users: int, name: str) -> list[str]:
    """A note if the pool `name` is small for sectors of so many users."""
    sets = positions // users
    if sets >= _FEW_SETS:
        return []
    return [
        f"The {positions:,} positions of {name} make only "
        f"{counted(sets, 'separate set')} of {users} users, so they are reused. Intervals "
        "hold for these positions, and are too narrow for the scenario as a whole."
    ]
