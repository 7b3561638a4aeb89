"""The maker of the network's pools, from the layouts of `urban.multicell`. Needs Sionna."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lofi_gym.channels.network import lattice
from lofi_gym.channels.network.lattice import SECTORS, SITES, TURNS
from lofi_gym.channels.network.pool import NetworkPool
from lofi_gym.channels.network.positions import NetworkPositions, has_clusters
from lofi_gym.channels.urban import multicell
from lofi_gym.channels.urban.positions import LayoutSettings


def layouts(settings: LayoutSettings, users: int = 1) -> Iterator[multicell.Layout]:
    """Layouts whose wrap-around keeps to the lattice, so that all sectors are alike."""
    return multicell.layouts(settings, users=users, nearest_images=lattice.nearest_images)


def positions_of(layout: multicell.Layout) -> NetworkPositions:
    """Each user, shifted and turned from its strongest sector to sector 0."""
    gains = layout.gains()
    serving, everyone = gains.argmax(axis=0), np.arange(gains.shape[1])
    site, turn = np.divmod(serving[:, None], SECTORS)
    # The layout's site and sector that become each site and sector of the position.
    sites = lattice.site_at(SITES[site] + SITES * TURNS[turn], len(SITES))
    sectors = SECTORS * sites[..., None] + ((np.arange(SECTORS) + turn) % SECTORS)[:, None]
    gain_db = 10 * np.log10(gains[sectors.reshape(len(serving), -1), everyone[:, None]])
    gain_centi_db = np.rint(100 * np.clip(gain_db, -327, 0)).astype(np.int16)

    user, kept_site = np.nonzero(has_clusters(gain_centi_db))
    offsets = layout.offsets_m[serving, everyone] / TURNS[turn[:, 0]]
    return NetworkPositions(
        gain_centi_db,
        layout.indoor,
        np.column_stack([offsets.real, offsets.imag]).astype(np.float16),
        *layout.clusters(sectors[user, kept_site, 0], user),
    )


def make_pool(settings: LayoutSettings, advance: Callable[[int], Any] = int) -> NetworkPool:
    """`advance` is told how many more positions are done."""
    made = multicell.first_positions(map(positions_of, layouts(settings)), settings, advance)
    return NetworkPool(made, multicell.origin(settings), "the pool")
