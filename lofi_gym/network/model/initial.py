"""The network's channels as the settings ask for them, and what one episode begins with."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lofi_gym import _checks, _notes, _plugins
from lofi_gym.cell.model.traffic import Recording, record
from lofi_gym.channels import open_source
from lofi_gym.channels.grid import Grid
from lofi_gym.channels.network.drops import NetworkDrop, NetworkDrops
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.channels.network.pool import NetworkPool
from lofi_gym.channels.network.positions import LINKS
from lofi_gym.channels.network.windows import NetworkWindow, NetworkWindows, window_of
from lofi_gym.channels.sources import Source
from lofi_gym.channels.stored.network_trace import NetworkTrace
from lofi_gym.network.settings import PROBLEM, Scenario
from lofi_gym.phy.setup import fitted_sizes

S = TypeVar("S", bound=Scenario)
NetworkSource = NetworkPool | NetworkTrace
_MOST_ENTRIES = 2**26
"""Of one drop's links, and of its sectors' Gram matrices: 1 GiB each."""


def with_source(
    kind: type[S], overrides: Mapping[str, Any], preset: Mapping[str, Any]
) -> tuple[S, NetworkSource, list[str]]:
    """The settings, their channels, and the notes on both.

    A size that is not in `overrides` follows the channels, where those are smaller. A trace is
    played with all of its users and subcarriers.
    """
    _checks.only_fields_of(kind, overrides, PROBLEM)
    keywords = _checks.fields_of(kind) | dict(preset) | dict(overrides)
    source = open_source(keywords["channels"], keywords["key"], keywords["axes"])
    smaller, notes = fitted_to(source, keywords, overrides)
    assert isinstance(source, NetworkSource)
    settings = _checks.build(kind, keywords | smaller)
    _check(settings, source)
    _plugins.loaded(settings.estimator)
    _notes.warn(*notes)
    return settings, source, [*source.notes, *notes]


def fitted_to(
    source: Source, keywords: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The keywords that follow `source`, and the notes on them."""
    if not isinstance(source, NetworkSource):
        raise ValueError(
            f"{source.name} has the channels of one cell, and the network needs those of every "
            "sector; use dense-urban-network, or a file with the axis c, such as axes='tfcbu'"
        )
    sizes, notes = fitted_sizes(source, keywords, overrides)
    smaller: dict[str, Any] = dict(sizes)
    if isinstance(source, NetworkTrace):  # it has no absolute gains, so snr_db sets the noise
        if "power_dbm" not in overrides:
            smaller["power_dbm"] = None
        smaller |= {k: source.sizes[k] for k in ("users", "subcarriers") if k not in overrides}
        subcarriers = smaller.get("subcarriers", keywords["subcarriers"])
        if "subbands" not in overrides and subcarriers % keywords["subbands"]:
            smaller["subbands"] = 1
            notes.append(f"The {subcarriers} subcarriers of {source.name} form one subband.")
        unused = [name for name in ("sites", "speed_kmh", "doppler") if name in overrides]
        notes += [f"{name} changes nothing: {source.name} is played as it is." for name in unused]
    return smaller, notes


def sectors_of(scenario: Scenario, source: NetworkSource) -> int:
    return source.sectors if isinstance(source, NetworkTrace) else SECTORS * scenario.sites


def _check(scenario: Scenario, source: NetworkSource) -> None:
    scenario.check_source(source)
    if scenario.sample_ms not in (None, 0.5):
        raise ValueError("the network plays one step of a trace in each slot; store it at 0.5 ms")
    if isinstance(source, NetworkPool):
        source.check_layout(scenario.sites, scenario.grid)
    else:
        window_of(source, np.random.default_rng(0), scenario.grid, scenario.slots)
    sectors, sounded = sectors_of(scenario, source), scenario.users + scenario.victims
    links = sectors if isinstance(source, NetworkTrace) else LINKS
    entries = max(scenario.users * links * scenario.antennas, sounded**2)
    if sectors * scenario.subcarriers * entries > _MOST_ENTRIES:
        raise ValueError(
            f"{sectors} sectors with {scenario.users} users, {scenario.victims} victims, "
            f"{scenario.antennas} antennas and {scenario.subcarriers} subcarriers are past the "
            f"limit of {_MOST_ENTRIES:,} channel entries in one drop; use fewer of one of them"
        )


class InitialState(NamedTuple):
    """One drop of the network. None of it depends on the schedulers."""

    drop: NetworkDrop | NetworkWindow
    snr_db: float
    keys: np.ndarray
    """`(C,)`: each names the random numbers of one sector."""
    arrivals: tuple[Recording, ...] = ()
    """What a user's own traffic gave in each sector. It is run for one sector after another."""

    @classmethod
    def draw(
        cls, scenario: Scenario, source: NetworkSource, rng: np.random.Generator
    ) -> "InitialState":
        keys = rng.integers(2**63, size=sectors_of(scenario, source), dtype=np.uint64)
        snr_db = rng.uniform(*scenario.snr_range_db)
        drop: NetworkDrop | NetworkWindow
        if isinstance(source, NetworkTrace):
            drop = window_of(source, rng, scenario.grid, scenario.slots)
        else:
            drop = source.network_drop(rng, scenario.grid, scenario.motion, scenario.sites)
        if not scenario.has_own_traffic:
            return cls(drop, snr_db, keys)
        arrivals = tuple(record(scenario, scenario.dimensions, int(key)) for key in keys)
        return cls(drop, snr_db, keys, arrivals)


def batch_of(initial: Sequence[InitialState], grid: Grid) -> NetworkDrops | NetworkWindows:
    drops = [state.drop for state in initial if isinstance(state.drop, NetworkDrop)]
    windows = [state.drop for state in initial if isinstance(state.drop, NetworkWindow)]
    return NetworkDrops(drops, grid) if drops else NetworkWindows(windows)
