"""Drops of a network: V users, listed sector by sector, with real links from K of C sectors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lofi_gym.channels.grid import Grid
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.channels.network.positions import (
    NetworkPositions,
    has_clusters,
    rows_of_clusters,
    strongest,
)
from lofi_gym.channels.urban import anchors, clusters
from lofi_gym.channels.urban.positions import Positions


class Fading(NamedTuple):
    """What the rays of a drop follow from. They are a hundred times as large, so it keeps none."""

    positions: NetworkPositions
    velocity: np.ndarray
    """`(V,)`: x + jy in m/s."""
    carrier_ghz: float
    doppler: str
    seed: int

    def rays(self) -> tuple[clusters.Rays, np.ndarray]:
        """The rays of all V K links, user by user, and their Doppler shifts.

        The sectors of a site have the same rays, each from its own broadside and with its own
        element's pattern.
        """
        stored, gains = self.positions, self.positions.gain_centi_db
        user = np.nonzero(has_clusters(gains))[0]
        of_sites = Positions(np.zeros((len(user), 1)), stored.indoor[user], *stored[3:])
        moving = self.velocity[user], self.carrier_ghz
        rays = clusters.draw_rays(np.random.default_rng(self.seed), of_sites, *moving)
        shift_hz = clusters.ray_shifts_hz(rays, of_sites, *moving, self.doppler)

        sectors = strongest(gains)
        rows = np.take_along_axis(rows_of_clusters(gains), sectors // SECTORS, axis=1).ravel()
        rays = clusters.Rays(*(array[rows] for array in rays))
        azimuth = rays.azimuth - 2 * np.pi / SECTORS * (sectors % SECTORS).reshape(-1, 1, 1)
        power = clusters.ray_powers(
            stored.cluster_power[rows].astype(np.float64),
            np.degrees(rays.zenith),
            np.degrees(azimuth),
            np.take_along_axis(gains, sectors, axis=1).ravel() / 100,
        )
        return rays._replace(power=power, azimuth=azimuth), shift_hz[rows]


class NetworkDrop(NamedTuple):
    links: np.ndarray
    """int `(V, K)`: the sector of each real link, from the strongest down. The first serves."""
    gains: np.ndarray
    """`(V, C)`: the linear mean of |h_b|² from every sector, on the scale of `Gains`."""
    site_xy: np.ndarray
    """`(sites, 2)` in metres. Sector c is at site c // 3."""
    facing_deg: np.ndarray
    """`(C,)`: each sector's broadside, anticlockwise from the x axis."""
    user_xy: np.ndarray
    """`(V, 2)` in metres, around the serving site. It is not wrapped, so it may lie outside."""
    indoor: np.ndarray
    """bool `(V,)`."""
    channels: Fading
    group: int | None = None
    """Drops of one group are not independent of each other. None: it stands alone."""

    def content(self) -> np.ndarray:
        """Numbers that tell it from any other drop."""
        fading = self.channels
        seed_bytes = np.frombuffer(fading.seed.to_bytes(8, "little"), np.uint8)
        arrays = self.links, fading.positions.gain_centi_db / 100, fading.velocity, seed_bytes
        return np.concatenate([array.ravel() for array in arrays])


class NetworkDrops:
    """A batch of N drops of one size.

    Attributes:
        links: `(N, V, K)`.
        gains: `(N, V, C)`.
    """

    def __init__(self, drops: Sequence[NetworkDrop], grid: Grid) -> None:
        self.grid = grid
        self.links = np.array([drop.links for drop in drops])
        self.gains = np.array([drop.gains for drop in drops])
        self._anchors = [
            anchors.Anchors(anchors.in_blocks(*drop.channels.rays(), grid), grid) for drop in drops
        ]
        self._every_link = np.arange(self.links[0].size)
        self._channels = np.zeros((*self.links.shape, *grid.shape[:2]), np.complex64)
        self._slot: int | None = None

    def at(self, slot: int) -> np.ndarray:
        """complex64 `(N, V, K, F, B)`, with absolute amplitudes. The next call overwrites it."""
        if slot != self._slot:
            self._slot = None
            for of_drop, channels in zip(self._anchors, self._channels, strict=True):
                of_drop.write(slot, self._every_link, channels)
            self._slot = slot
        return self._channels
