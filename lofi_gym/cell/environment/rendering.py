"""Pictures of an episode: who was served, the queues and the missed deadlines, over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lofi_gym.cell.environment.episodes import Episodes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SLOTS_SHOWN = 100
_SLOTS_IN_TEXT = 40
History = Sequence[dict[str, np.ndarray]]
"""The infos of the last slots."""


def _status(episodes: Episodes, n: int) -> str:
    scenario, rate = episodes.scenario, episodes.delivered[n].sum() / max(episodes.slot, 1)
    status = (
        f"slot {episodes.slot} of {scenario.slots}, throughput {rate * scenario.mbps:.0f} Mbit/s"
    )
    if episodes.slot < scenario.warmup:
        return f"{status} (warm-up)"
    missed = episodes.totals.whole().counts.get("missed", episodes.info["missed"])[n].sum()
    return f"{status}, {missed:.0f} missed" if scenario.deadline else status


def _over_time(episodes: Episodes, history: History, n: int, key: str) -> np.ndarray:
    """`(U, slots)`."""
    return np.array([info[key][n] for info in history]).reshape(-1, episodes.scenario.users).T


def _subbands(episodes: Episodes, n: int) -> np.ndarray:
    """`(U, S)` in the last slot: 0 for nothing, 1 for a new block and 2 for a retransmission."""
    info = episodes.info
    retransmitted = info["retransmitted"][n] if "retransmitted" in info else False
    return (info["subbands"][n] * (1 + retransmitted)).T


def _draw_subbands(axes: "Axes", episodes: Episodes, n: int) -> None:
    kinds = _subbands(episodes, n)
    for kind, colour in (1, "#0072b2"), (2, "#009e73"):
        users, subbands = np.nonzero(kinds == kind)
        label = "retransmission" if kind == 2 else None
        axes.scatter(subbands, users, 30, colour, marker="s", label=label)
    axes.set(xlabel="subband\n(last slot)", xlim=(-1, kinds.shape[1]))


def text(episodes: Episodes, history: History, n: int) -> str:
    served, failed, missed = (
        _over_time(episodes, history, n, key)[:, -_SLOTS_IN_TEXT:] > 0
        for key in ("served", "block_error", "missed")
    )
    marks, observation = (
        np.select([missed, failed, served], ["!", "x", "#"], "."),
        episodes.observation,
    )
    lines = [
        _status(episodes, n),
        "user    queue  time left  slots: # served, x block error, ! miss",
    ]
    for u, row in enumerate(marks):
        queue = f"{observation['queue'][n, u]:.1f}" if episodes.scenario.has_queues else "full"
        left = f"{observation['time_left'][n, u]:.0f}" if observation["time_left"][n, u] else "-"
        lines.append(f"{u:>4}  {queue:>7}  {left:>9}  {''.join(row)}")
    if "subbands" in episodes.info:
        lines.append("user  subbands in the last slot: # new block, r retransmission")
        lines += [
            f"{u:>4}  {''.join(row)}"
            for u, row in enumerate(np.array([".", "#", "r"])[_subbands(episodes, n)])
        ]
    return "\n".join(lines) + "\n"


def draw(figure: "Figure", episodes: Episodes, history: History, n: int) -> None:
    scenario, first = episodes.scenario, episodes.slot - len(history)
    figure.set_layout_engine("constrained")
    widths = (4, 1.7, 1) if scenario.subbands > 1 else (4, 1)
    grid, *between, bars = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    for axes in between:
        _draw_subbands(axes, episodes, n)
    if history and scenario.has_queues:
        queued = _over_time(episodes, history, n, "queued")
        extent = first - 0.5, episodes.slot - 0.5, -0.5, scenario.users - 0.5
        shades = {"cmap": "Greys", "vmin": 0, "vmax": 2 * max(queued.max(), 1)}
        grid.imshow(queued, aspect="auto", origin="lower", extent=extent, **shades)
    for key, label, marker, colour in (
        ("served", "served", "s", "#0072b2"),
        ("block_error", "block error", "s", "#e69f00"),
        ("missed", "missed deadline", "x", "#d00000"),
    ):
        users, slots = np.nonzero(_over_time(episodes, history, n, key))
        grid.scatter(
            first + slots, users, 22 if marker == "x" else 7, colour, marker=marker, label=label
        )
    grid.set(xlim=(first - 1, first + min(SLOTS_SHOWN, scenario.slots)), ylim=(-1, scenario.users))
    grid.set(
        xlabel="slot (darker: a longer queue)" if scenario.has_queues else "slot", ylabel="user"
    )
    grid.yaxis.get_major_locator().set_params(integer=True)
    figure.suptitle(_status(episodes, n), fontsize=11)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    observation = episodes.observation
    lengths = observation["queue" if scenario.has_queues else "mean_throughput"][n]
    bars.barh(
        range(scenario.users),
        lengths,
        color=np.where(observation["time_left"][n] == 1, "#d00000", "#777777"),
    )
    label = "queue\n(red: last slot)" if scenario.deadline else "queue"
    bars.set(xlabel=label if scenario.has_queues else "throughput", xlim=(0, None))
