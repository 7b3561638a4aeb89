"""Pictures of an episode: users by angle and slot, their SINRs, and the last swap."""

from typing import TYPE_CHECKING

import numpy as np

from lofi_gym.partition.environment.episodes import Episodes
from lofi_gym.partition.model.schedules import pairs
from lofi_gym.phy.gram import from_observed
from lofi_gym.phy.receivers import to_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^vP"


def _angles_deg(episodes: Episodes, n: int) -> np.ndarray:
    """Each user's strongest direction from broadside, taking the array as linear."""
    channel = from_observed(episodes.initial.channel[n : n + 1])[0]
    points = 16 * channel.shape[1]
    peak = np.sum(np.abs(np.fft.fft(channel, points, axis=1)) ** 2, axis=0).argmax(axis=0)
    return np.degrees(np.arcsin(2 * np.fft.fftfreq(points)[peak]))


def _last_swap(episodes: Episodes, n: int) -> list[int]:
    action = episodes.state.last_swap[n]
    return [users[action] for users in pairs(episodes.state.schedule.shape[1]) if action >= 0]


def _status(episodes: Episodes, n: int) -> str:
    status = f"evaluation {episodes.spent} of {episodes.rules.budget}"
    if episodes.spent:
        status += f", best worst-case SINR {to_db(episodes.state.best_sinr[n].min()):.1f} dB"
    if swapped := _last_swap(episodes, n):
        u, v = swapped
        status += f", last swap {u} <-> {v}" + (" (invalid)" if episodes.state.invalid[n] else "")
    return status


def text(episodes: Episodes, n: int) -> str:
    angles, sinr_db = _angles_deg(episodes, n), to_db(episodes.state.sinr[n])
    lines = [_status(episodes, n), "slot  user  angle (deg)  SINR (dB)"]
    for u in np.lexsort((angles, episodes.state.schedule[n])):
        slot, level = (
            (episodes.state.schedule[n, u], f"{sinr_db[u]:.1f}") if episodes.spent else "--"
        )
        swapped = "  *" if u in _last_swap(episodes, n) else ""
        lines.append(f"{slot:>4}  {u:>4}  {angles[u]:>11.1f}  {level:>9}{swapped}")
    return "\n".join(lines) + "\n"


def draw(figure: "Figure", episodes: Episodes, n: int) -> None:
    angles, schedule = _angles_deg(episodes, n), episodes.state.schedule[n]
    sinr_db = to_db(episodes.state.sinr[n])
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(1, 2))
    for slot in np.unique(schedule):
        members = schedule == slot
        style = {"color": f"C{slot % 10}", "marker": _MARKERS[slot % len(_MARKERS)], "zorder": 3}
        top.scatter(angles[members], schedule[members], **style)
        if episodes.spent:
            bottom.scatter(angles[members], sinr_db[members], **style)
    if episodes.spent:
        for u in range(len(angles)):
            place = angles[u], sinr_db[u]
            bottom.annotate(str(u), place, (5, 3), textcoords="offset points", fontsize=8)
        best_db = to_db(episodes.state.best_sinr[n].min())
        bottom.axhline(best_db, color="grey", linestyle="--", linewidth=1)
    if ends := [(angles[u], schedule[u]) for u in _last_swap(episodes, n)]:
        top.annotate("", *ends, arrowprops={"arrowstyle": "<->", "shrinkA": 5, "shrinkB": 5})
    slots = episodes.rules.slots
    top.set(ylabel="slot", yticks=range(slots), ylim=(schedule.min() - 0.5, slots - 0.5))
    top.set_title(_status(episodes, n), fontsize=11)
    bottom.set(xlabel="angle of the strongest beam (degrees)", ylabel="SINR (dB)", xlim=(-93, 93))
    bottom.grid(alpha=0.3)
