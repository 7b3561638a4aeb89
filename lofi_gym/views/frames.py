"""Rendering: a simulator's picture as text, as an RGB array or in a window."""

from typing import Any

import numpy as np

from lofi_gym.views.simulator import Simulator

OFFSCREEN_MODES = ("ansi", "rgb_array")
MODES = (*OFFSCREEN_MODES, "human")
FPS = 2
_SIZE_INCHES, _DPI = (8.0, 4.8), 100


def frame(simulator: Simulator, n: int, mode: str | None) -> str | np.ndarray | None:
    """Episode `n` of the batch as text or as an RGB array."""
    if mode is None:
        return None
    if mode == "ansi":
        return simulator.text(n)
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas = FigureCanvasAgg(Figure(_SIZE_INCHES, _DPI))
    simulator.draw(canvas.figure, n)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


class Window:
    """A Matplotlib window that opens at the first frame."""

    def __init__(self) -> None:
        self._figure: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, ()

    def show(self, simulator: Simulator) -> None:
        import matplotlib.pyplot as plt

        if self._figure is None:
            self._figure = plt.figure("lofi-gym", _SIZE_INCHES, _DPI)
        self._figure.clear()
        simulator.draw(self._figure, 0)
        if self._figure.canvas.required_interactive_framework:
            plt.pause(1 / FPS)
        else:
            print(simulator.text(0))  # there is no screen

    def close(self) -> None:
        if self._figure is not None:
            import matplotlib.pyplot as plt

            plt.close(self._figure)
            self._figure = None
