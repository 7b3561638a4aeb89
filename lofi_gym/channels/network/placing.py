"""Moving stored positions into the sectors of a layout of 7 or 19 sites."""

from typing import NamedTuple

import numpy as np

from lofi_gym.channels.network import lattice
from lofi_gym.channels.network.lattice import SECTORS, SITES, TURNS
from lofi_gym.channels.network.positions import strongest


class Placed(NamedTuple):
    links: np.ndarray
    """`(V, K)`."""
    gains: np.ndarray
    """`(V, C)`."""


def place(gain_centi_db: np.ndarray, serving: np.ndarray, sites: int) -> Placed:
    """The links and gains of V positions, once they are shifted and turned to `serving` `(V,)`.

    A position has gains from 19 sites. With 7, its strongest 7 sites keep theirs. The other
    sectors' gains are shared equally among the sectors that face the same way and have no real
    link. So a user has the same real links in both layouts, and the same interference in all.
    """
    count = len(serving)
    everyone, (site, turn) = np.arange(count)[:, None], np.divmod(serving[:, None], SECTORS)
    stored = (10 ** (gain_centi_db / 1000)).reshape(count, len(SITES), SECTORS)
    ranked = np.argsort(-stored.max(axis=2), axis=1, kind="stable")
    inner, outer = ranked[:, :sites], ranked[:, sites:]
    targets = _distinct(lattice.site_at(SITES[site] + SITES[inner] * TURNS[turn], sites))
    turned = np.take_along_axis(stored, ((np.arange(SECTORS) - turn) % SECTORS)[:, None], axis=2)
    gains = np.empty((count, sites, SECTORS))
    gains[everyone, targets] = turned[everyone, inner]

    link_site, link_sector = np.divmod(strongest(gain_centi_db), SECTORS)
    link_rank = np.argsort(ranked, axis=1)[everyone, link_site]
    link_site, link_sector = targets[everyone, link_rank], (link_sector + turn) % SECTORS

    free = np.ones(gains.shape, bool)
    free[everyone, link_site, link_sector] = False
    # If all 7 links face one way, the sectors that face the other ways take that way's share.
    takes = free[..., None] & np.eye(SECTORS, dtype=bool)
    takes = np.where(np.expand_dims(free.any(axis=1), (1, 2)), takes, free[..., None])
    shares = turned[everyone, outer].sum(axis=1) / takes.sum(axis=(1, 2))
    gains += (takes * shares[:, None, None]).sum(axis=3)
    return Placed(SECTORS * link_site + link_sector, gains.reshape(count, -1))


def _distinct(wanted: np.ndarray) -> np.ndarray:
    """Make each row of sites a permutation. A repeated entry gets a site that none wants."""
    sites = wanted.shape[1]
    repeated = np.tril(wanted[:, :, None] == wanted[:, None, :], -1).any(axis=2)
    unwanted = ~(wanted[:, :, None] == np.arange(sites)).any(axis=1)
    distinct = wanted.copy()
    distinct[repeated] = np.nonzero(unwanted)[1]
    return distinct
