"""A layout of many cells in which every sector has users, as a source. It needs no Sionna."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym.channels.drops import Drop
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.network.drops import Fading, NetworkDrop
from lofi_gym.channels.network.lattice import FACING_DEG, LAYOUTS, SECTORS, SITES, TURNS
from lofi_gym.channels.network.placing import place
from lofi_gym.channels.network.positions import LINKS, NetworkPositions, read
from lofi_gym.channels.picking import held_out_tenth
from lofi_gym.channels.sources import Source
from lofi_gym.channels.urban import pool as urban
from lofi_gym.channels.urban.positions import LayoutSettings

_FEWEST_SECTORS = SECTORS * min(LAYOUTS)


class NetworkPool(Source):
    """Positions with their links to many sectors, each in the frame of its serving sector.

    The users of a drop are distinct positions, and their rays get new phases in every drop. A
    grid's `users` are those of one sector.
    """

    has_gains = True
    validation: Callable[[], Source] | None = None
    """Loads a separate pool to validate on, if there is one."""

    def __init__(self, positions: NetworkPositions, origin: dict[str, Any], name: str) -> None:
        self.positions, self.origin, self.name = positions, origin, name
        self.settings = LayoutSettings(**origin["settings"])
        self._size = len(positions.indoor)

    @classmethod
    def open(cls, path: Path, name: str | None = None) -> "NetworkPool":
        return cls(*read(path), name or path.name)

    def __deepcopy__(self, memo: dict[int, Any]) -> "NetworkPool":
        return self  # never changed, and megabytes large

    @property
    def sizes(self) -> dict[str, int]:
        """For the small layout. `check_layout` knows the limit of each."""
        return {"users": self._size // _FEWEST_SECTORS}

    @property
    def parameters(self) -> dict[str, str]:
        return urban.parameters(self.settings) | {
            "Layout": "hexagonal, 3 sectors at each site, with wrap-around",
            "Links": f"a channel from a user's {LINKS} strongest sectors, "
            "and the mean gain from the others",
        }

    def check_layout(self, sites: int, grid: Grid) -> None:
        """Refuse a layout that it lacks, or cannot fill with distinct positions."""
        if not isinstance(sites, int | np.integer) or sites not in LAYOUTS:
            raise ValueError(
                f"{self.name} has no layout of {sites!r} sites; wrap-around needs "
                f"sites={' or sites='.join(map(str, LAYOUTS))}"
            )
        sectors = SECTORS * sites
        if sectors * grid.users > self._size:
            fix = "make a larger pool with lofi-pool --network"
            if self._size >= sectors:
                fix = f"use --users {self._size // sectors}, or {fix}"
            raise ValueError(
                f"{sectors} sectors of {grid.users} users need {sectors * grid.users:,} positions, "
                f"but {self.name} has only {self._size:,}; {fix}"
            )

    def network_drop(
        self, rng: np.random.Generator, grid: Grid, motion: Motion, sites: int
    ) -> NetworkDrop:
        """Indoor users move at the first of `motion.speed_kmh`, and the others at the second."""
        self.check_layout(sites, grid)
        self.check(grid, motion)
        serving = np.arange(SECTORS * sites).repeat(grid.users)
        users = self.positions.take(rng.choice(self._size, len(serving), replace=False))
        return self.drop_at(rng, users, serving, motion, sites)

    def drop_at(
        self,
        rng: np.random.Generator,
        users: NetworkPositions,
        serving: np.ndarray,
        motion: Motion,
        sites: int,
    ) -> NetworkDrop:
        """A drop of these `users` in the sectors `serving`."""
        speed = np.where(users.indoor, *motion.speed_kmh) / 3.6
        velocity = speed * np.exp(2j * np.pi * rng.random(len(speed)))
        seed = int(rng.integers(2**63))
        masts = self.settings.site_distance_m * SITES[:sites]
        offsets = users.xy_m @ np.array([1, 1j]) * TURNS[serving % SECTORS]
        return NetworkDrop(
            *place(users.gain_centi_db, serving, sites),
            site_xy=_as_xy(masts),
            facing_deg=np.tile(FACING_DEG, sites),
            user_xy=_as_xy(masts[serving // SECTORS] + offsets),
            indoor=users.indoor,
            channels=Fading(users, velocity, self.settings.frequency_ghz, motion.doppler, seed),
        )

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        raise self._only_for_networks()

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        raise self._only_for_networks()

    def _only_for_networks(self) -> ValueError:
        return ValueError(
            f"{self.name} holds the channels of a whole network; use it with the preset network, "
            "or use dense-urban for one cell"
        )

    def caveats(self, grid: Grid) -> list[str]:
        return urban.reuse_notes(self._size, grid.users, self.name)

    def hold_out(self, users: int) -> tuple[Source, Source]:
        """Each part gets at least `users` positions, so count those of all sectors of a drop."""
        if self.validation is not None:
            return self, self.validation()
        held = held_out_tenth(self._size, users, "positions", self.name)
        training, validation = (
            NetworkPool(self.positions.take(rows), self.origin, self.name) for rows in (~held, held)
        )
        return training, validation

    def stored(self) -> np.ndarray:
        return self.positions.gain_centi_db[:, :16].astype(np.float32, order="C").view(np.complex64)


def _as_xy(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])
