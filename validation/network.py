"""The network's 7 real links for each user, against Sionna's response from all 57 sectors.

Sionna gives the channels to 1,140 users, in two layouts that no shipped pool has. There are 32
antennas in 4 rows and 3 subcarriers, and sectors of one site get the same phases. Every sector
serves 4 random users by regularized zero-forcing, with equal powers and perfect estimates. When it
protects, each of its 30 victims has λ = 1. The users are chosen 4 times, and every row has the same
choices. The pool's channels have other phases than Sionna's, and so other beams.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from all_rays import NOISE, SPEED_KMH, full_response
from figures import Figure, require_sionna, within

from lofi_gym.channels import open_source
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.network import making
from lofi_gym.channels.network.drops import NetworkDrops
from lofi_gym.channels.network.positions import LINKS, NetworkPositions
from lofi_gym.channels.urban.multicell import Layout

GRID, MOTION = Grid(32, 10, 3, 20.0, 4), Motion(1, SPEED_KMH, "ray")
LAYOUTS, USERS_IN_AN_AREA, CHOICES = 2, 10, 4
LAYERS, VICTIMS, PERCENTS = 4, 30, (5, 50, 95)
SEED = 38913
"""Of layouts that no shipped pool has."""


class Network(NamedTuple):
    channels: np.ndarray
    """`(C, F, V, B)`. Ours are zero without a real link."""
    gains: np.ndarray
    """`(C, V)`."""
    real: np.ndarray
    """bool `(C, V)`: the links that the pool keeps."""
    serving: np.ndarray
    """`(V,)`."""


def from_sionna(layout: Layout, first_seed: int) -> Network:
    gains = layout.gains()
    channels = []
    for sector in range(len(gains)):
        sectors, standing = np.full(gains.shape[1], sector), np.zeros(gains.shape[1])
        seed = first_seed + sector // 3
        channels.append(full_response(layout, sectors, standing, GRID, range(1), seed)[0])
    real = gains >= np.sort(gains, axis=0)[-LINKS]
    return Network(np.array(channels).swapaxes(2, 3), gains, real, gains.argmax(axis=0))


def from_pool(
    rng: np.random.Generator, users: NetworkPositions, serving: np.ndarray, sites: int
) -> Network:
    drop = open_source("dense-urban-network").drop_at(rng, users, serving, MOTION, sites)
    everyone, real = np.arange(len(serving))[:, None], np.zeros(drop.gains.T.shape, bool)
    channels = np.zeros((3 * sites, GRID.subcarriers, len(serving), GRID.antennas), complex)
    channels[drop.links, :, everyone] = NetworkDrops([drop], GRID).at(0)[0]
    real[drop.links, everyone] = True
    return Network(channels, drop.gains.T, real, serving)


def received(network: Network, served: np.ndarray, protection: float) -> tuple[np.ndarray, ...]:
    """Each user's signal `(F, V)`, and the interference from each sector `(C, F, V)`.

    A sector serves its `served` users by regularized zero-forcing with equal powers. Each of the 30
    users of other sectors that it reaches most strongly has the weight `protection`.
    """
    channels, gains, real, serving = network
    floor = NOISE + gains.sum(axis=0) - gains.max(axis=0)
    signal, interference = np.zeros(channels.shape[1:3]), np.zeros(channels.shape[:3])
    for sector, heard in enumerate(channels):
        own = np.flatnonzero(served & (serving == sector))
        reached = np.flatnonzero(real[sector] & (serving != sector))
        victims = reached[np.argsort(-(gains[sector] / floor)[reached])[:VICTIMS]]
        scaled = heard / np.sqrt(floor)[:, None]
        rows = np.concatenate([scaled[:, own], np.sqrt(protection) * scaled[:, victims]], axis=1)
        adjoint = rows.conj().swapaxes(1, 2)
        regularized = adjoint @ rows + len(own) * np.eye(GRID.antennas)
        beams = np.linalg.solve(regularized, adjoint[..., : len(own)])
        beams /= np.sqrt(len(own)) * np.linalg.norm(beams, axis=1, keepdims=True)
        power = np.abs(heard @ beams) ** 2
        signal[:, own] = power[:, own, np.arange(len(own))]
        power[:, own, np.arange(len(own))] = 0
        interference[sector] = power.sum(axis=2)
    return signal, interference


def simplified(network: Network, interference: np.ndarray) -> np.ndarray:
    """The interference with the mean gain in place of each link that is not real."""
    return np.where(network.real[:, None], interference, network.gains[:, None])


def sinr_db(signal: np.ndarray, interference: np.ndarray, served: np.ndarray) -> np.ndarray:
    return 10 * np.log10(signal[:, served] / (interference.sum(axis=0)[:, served] + NOISE)).ravel()


def choose(rng: np.random.Generator, serving: np.ndarray) -> np.ndarray:
    """A mask of 4 random users of each sector, or all if it has fewer."""
    served = np.zeros(len(serving), bool)
    for sector in range(57):
        own = rng.permutation(np.flatnonzero(serving == sector))
        assert len(own), "a silent sector would need a power of 0 in `simplified`"
        served[own[:LAYERS]] = True
    return served


def check() -> Iterator[Figure]:
    """percentiles of the SINR in dB, against Sionna's full response from all 57 sectors"""
    require_sionna()
    rng, settings = np.random.default_rng(0), open_source("dense-urban-network").settings
    layouts = making.layouts(replace(settings, seed=SEED), USERS_IN_AN_AREA)
    found: dict[tuple[float, str], list[np.ndarray]] = defaultdict(list)
    for index, layout in enumerate(islice(layouts, LAYOUTS)):
        full, users = from_sionna(layout, 19 * index), making.positions_of(layout)
        serving, everyone = full.serving, np.arange(len(full.serving))
        pools = [("the pool with 19 sites", everyone, 0, from_pool(rng, users, serving, 19))]
        # Three layouts of 7 sites take the users of 21 sectors each. Each user is counted once.
        for first, counted_from in (0, 0), (21, 21), (36, 42):
            rows = np.flatnonzero((first <= serving) & (serving < first + 21))
            small = from_pool(rng, users.take(rows), serving[rows] - first, 7)
            pools.append(("the pool with 7 sites", rows, counted_from, small))
        for served in [choose(rng, serving) for _ in range(CHOICES)]:
            for protection in 0, 1:
                signal, interference = received(full, served, protection)
                assumed = simplified(full, interference)
                found[protection, "full"].append(sinr_db(signal, interference, served))
                found[protection, "Sionna's 7 links"].append(sinr_db(signal, assumed, served))
                far = [(power * ~full.real[:, None]).sum(0) for power in (interference, assumed)]
                found[protection, "far"].append((far[0] / far[1]).ravel())
                for name, rows, counted_from, network in pools:
                    signal, interference = received(network, served[rows], protection)
                    assumed = simplified(network, interference)
                    counted = (served & (serving >= counted_from))[rows]
                    found[protection, name].append(sinr_db(signal, assumed, counted))
    values = {key: np.concatenate(parts) for key, parts in found.items()}
    for protection, beams in (0, "Uncoordinated"), (1, "Protecting"):
        for name in "Sionna's 7 links", "the pool with 19 sites", "the pool with 7 sites":
            for percent in PERCENTS:
                both = (np.percentile(values[protection, key], percent) for key in (name, "full"))
                yield within(f"{beams}, {name}, {percent}%", *both, 1)
        excess_db = 10 * np.log10(values[protection, "far"].mean())
        yield Figure(f"{beams}, the other 50 sectors' interference over their mean", 0, excess_db)


def geometry() -> Iterator[Figure]:
    """percentiles in dB of dense-urban-network, against the single cell's pool dense-urban"""
    pool, cell = open_source("dense-urban-network"), open_source("dense-urban").positions

    def metrics_db(gains: np.ndarray) -> dict[str, np.ndarray]:
        serving = gains.max(axis=1)
        sinr = serving / (gains.sum(axis=1) - serving + NOISE)
        return {"geometry SINR": 10 * np.log10(sinr), "coupling gain": 10 * np.log10(serving)}

    outside = metrics_db(10 ** (cell.gain_db.astype(float) / 10))
    for sites in 7, 19:
        grid = GRID._replace(users=len(pool.positions.indoor) // (3 * sites))
        drop = pool.network_drop(np.random.default_rng(0), grid, MOTION, sites)
        for name, ours in metrics_db(drop.gains).items():
            for percent in PERCENTS:
                both = np.percentile(ours, percent), np.percentile(outside[name], percent)
                label = f"{sites} sites, {name}, {percent}%"
                yield within(label, *both, 1) if name == "geometry SINR" else Figure(label, *both)
