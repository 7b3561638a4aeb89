"""The last slot of a network: its sites and users, each sector's power, and who is protected."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lofi_gym.channels.network.drops import NetworkDrop
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.network.environment.episodes import NetworkEpisodes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POWER_COLOURS, _SERVED, _PROTECTED = "Oranges", "#0072b2", "#009e73"
_DARKEST = 0.5
"""Of the colour map, at full power. Users stay visible on it."""


class _Slot(NamedTuple):
    power: np.ndarray
    """`(C, S)`."""
    served: np.ndarray
    """bool `(C, U)`."""
    prices: np.ndarray
    """`(C, victims)`: 0 where the sector has no victim."""
    protection: np.ndarray
    """`(C U,)`: the sum of the prices that all sectors put on a user."""
    mbps: np.ndarray
    """`(C,)`: the mean since the reset."""

    @classmethod
    def of(cls, network: NetworkEpisodes, n: int) -> "_Slot":
        rows, info = slice(n * network.sectors, (n + 1) * network.sectors), network.info
        victims, served = network.radio.victims[rows], info["served"][rows]
        prices = info["protection"][rows] * (victims >= 0)
        protection = np.bincount(victims.clip(0).ravel(), prices.ravel(), served.size)
        rate = network.delivered[rows].sum(axis=1) / max(network.slot, 1)
        return cls(info["power"][rows], served, prices, protection, rate * network.scenario.mbps)


class _Map(NamedTuple):
    """Points are x + jy."""

    masts: np.ndarray
    """`(C,)`."""
    facing_deg: np.ndarray
    width_deg: float
    radius: float
    users: np.ndarray
    """`(C U,)`."""
    label: str


def _map_of(network: NetworkEpisodes, n: int) -> _Map:
    drop, sectors, users = network.radio.initial[n].drop, network.sectors, network.scenario.users
    if isinstance(drop, NetworkDrop):
        sites, points = (xy @ np.array([1, 1j]) for xy in (drop.site_xy, drop.user_xy))
        radius = abs(sites[1] - sites[0]) / 2
        return _Map(sites.repeat(SECTORS), drop.facing_deg, 360 / SECTORS, radius, points, "metres")
    row, column = np.divmod(np.arange(sectors), int(np.ceil(np.sqrt(sectors))))
    masts = 2.2 * (column - 1j * row)
    points = masts[:, None] + 0.75 * np.exp(2j * np.pi * np.arange(users) / users)
    label = "a schematic: the trace has no positions"
    return _Map(masts, np.full(sectors, 90.0), 360, 1.0, points.ravel(), label)


def _status(network: NetworkEpisodes, last: _Slot) -> str:
    scenario = network.scenario
    status = f"slot {network.slot} of {scenario.slots}, {last.mbps.mean():.0f} Mbit/s per sector"
    return f"{status} (warm-up)" if network.slot < scenario.warmup else status


def text(network: NetworkEpisodes, n: int) -> str:
    last = _Slot.of(network, n)
    lines = [_status(network, last), "sector  Mbit/s  served  protects  power on each subband"]
    for c, power in enumerate(last.power):
        counts = f"{last.served[c].sum():>6}  {np.count_nonzero(last.prices[c]):>8}"
        shares = " ".join(f"{share:.2f}" for share in power)
        lines.append(f"{c:>6}  {last.mbps[c]:>6.0f}  {counts}  {shares}")
    return "\n".join(lines) + "\n"


def draw(figure: "Figure", network: NetworkEpisodes, n: int) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    last, layout = _Slot.of(network, n), _map_of(network, n)
    colours = ListedColormap(colormaps[_POWER_COLOURS](np.linspace(0, _DARKEST, 64)))
    figure.set_layout_engine("constrained")
    area, table = figure.subplots(1, 2, width_ratios=(5, 1))
    _draw_sectors(area, layout, colours(last.power.mean(axis=1)))
    _draw_users(area, layout, last)
    image = table.imshow(last.power, colours, vmin=0, vmax=1, aspect="auto")
    table.set(xlabel="subband", ylabel="sector")
    for axis in table.xaxis, table.yaxis:
        axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    figure.colorbar(image, label="share of the full power")
    figure.suptitle(_status(network, last), fontsize=11)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)


def _draw_sectors(axes: "Axes", layout: _Map, colours: np.ndarray) -> None:
    from matplotlib.patches import Wedge

    for c, (mast, facing) in enumerate(zip(layout.masts, layout.facing_deg, strict=True)):
        edges = facing - layout.width_deg / 2, facing + layout.width_deg / 2
        centre = mast.real, mast.imag
        axes.add_patch(Wedge(centre, layout.radius, *edges, fc=colours[c], ec="#999999", lw=0.5))
        name = mast + 0.4 * layout.radius * np.exp(1j * np.radians(facing))
        axes.text(name.real, name.imag, str(c), size=7, ha="center", va="center", zorder=4)
    axes.scatter(layout.masts.real, layout.masts.imag, 30, "black", marker="^", label="site")
    axes.set_aspect("equal", "datalim")
    axes.set_xlabel(layout.label)
    if layout.width_deg == 360:
        axes.set(xticks=[], yticks=[])


def _draw_users(axes: "Axes", layout: _Map, last: _Slot) -> None:
    x, y, served = layout.users.real, layout.users.imag, last.served.ravel()
    axes.scatter(x[served], y[served], 9, _SERVED, label="served")
    axes.scatter(x[~served], y[~served], 9, "white", ec="#555555", lw=0.5, label="not served")
    if (protected := last.protection > 0).any():
        sizes = 15 + 25 * np.log1p(last.protection[protected]).clip(0, 8)
        label = "protected (larger: a higher price)"
        axes.scatter(x[protected], y[protected], sizes, "none", ec=_PROTECTED, lw=0.7, label=label)
