"""Pictures of an episode: users by angle and slot, their SINRs, and the last swap."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lofi_gym.partition.episodes import Episodes
from lofi_gym.partition.schedules import pairs
from lofi_gym.phy.lmmse import to_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OFFSCREEN_MODES = ("ansi", "rgb_array")
MODES = (*OFFSCREEN_MODES, "human")
FPS = 2
_SIZE_INCHES, _DPI = (8.0, 4.8), 100
_MARKERS = "osD^vP"


def frame(episodes: Episodes, n: int, mode: str | None) -> str | np.ndarray | None:
    """Episode `n` of the batch as text or as an RGB array."""
    if mode is None:
        return None
    if mode == "ansi":
        return _text(episodes, n)
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(_SIZE_INCHES, _DPI))
    _draw(canvas.figure, episodes, n)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


class Window:
    """A Matplotlib window that opens at the first frame."""

    def __init__(self) -> None:
        self._figure: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, ()

    def show(self, episodes: Episodes) -> None:
        import matplotlib.pyplot as plt

        if self._figure is None:
            self._figure = plt.figure("lofi-gym", _SIZE_INCHES, _DPI)
        self._figure.clear()
        _draw(self._figure, episodes, 0)
        if self._figure.canvas.required_interactive_framework:
            plt.pause(1 / FPS)
        else:
            print(_text(episodes, 0))  # there is no screen

    def close(self) -> None:
        if self._figure is not None:
            import matplotlib.pyplot as plt

            plt.close(self._figure)
            self._figure = None


def _angles_deg(episodes: Episodes, n: int) -> np.ndarray:
    """Each user's strongest direction from broadside, taking the array as linear."""
    real, imag = episodes.dealt.channel[n]
    points = 16 * len(real)
    peak = np.abs(np.fft.fft(real + 1j * imag, points, axis=0)).argmax(axis=0)
    return np.degrees(np.arcsin(2 * np.fft.fftfreq(points)[peak]))


def _last_swap(episodes: Episodes, n: int) -> list[int]:
    action = episodes.last_swap[n]
    return [users[action] for users in pairs(episodes.schedule.shape[1]) if action >= 0]


def _status(episodes: Episodes, n: int) -> str:
    status = f"evaluation {episodes.spent} of {episodes.rules.budget}"
    if episodes.spent:
        status += f", best worst-case SINR {to_db(episodes.best_sinr[n].min()):.1f} dB"
    if swapped := _last_swap(episodes, n):
        u, v = swapped
        status += f", last swap {u} <-> {v}" + (" (invalid)" if episodes.invalid[n] else "")
    return status


def _text(episodes: Episodes, n: int) -> str:
    angles, sinr_db = _angles_deg(episodes, n), to_db(episodes.sinr[n])
    lines = [_status(episodes, n), "slot  user  angle (deg)  SINR (dB)"]
    for u in np.lexsort((angles, episodes.schedule[n])):
        slot, level = (episodes.schedule[n, u], f"{sinr_db[u]:.1f}") if episodes.spent else "--"
        swapped = "  *" if u in _last_swap(episodes, n) else ""
        lines.append(f"{slot:>4}  {u:>4}  {angles[u]:>11.1f}  {level:>9}{swapped}")
    return "\n".join(lines) + "\n"


def _draw(figure: "Figure", episodes: Episodes, n: int) -> None:
    angles, schedule = _angles_deg(episodes, n), episodes.schedule[n]
    sinr_db = to_db(episodes.sinr[n])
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
        best_db = to_db(episodes.best_sinr[n].min())
        bottom.axhline(best_db, color="grey", linestyle="--", linewidth=1)
    if ends := [(angles[u], schedule[u]) for u in _last_swap(episodes, n)]:
        top.annotate("", *ends, arrowprops={"arrowstyle": "<->", "shrinkA": 5, "shrinkB": 5})
    slots = episodes.rules.slots
    top.set(ylabel="slot", yticks=range(slots), ylim=(schedule.min() - 0.5, slots - 0.5))
    top.set_title(_status(episodes, n), fontsize=11)
    bottom.set(xlabel="angle of the strongest beam (degrees)", ylabel="SINR (dB)", xlim=(-93, 93))
    bottom.grid(alpha=0.3)
