"""What the three kinds of environment share."""

from collections.abc import Callable
from typing import Any, ClassVar

from lofi_gym import _checks
from lofi_gym.views import frames
from lofi_gym.views.simulator import Simulator


class View:
    """A `Simulator` behind a library's interface. A problem's subclass sets `_simulate`."""

    _simulate: ClassVar[Callable[..., Simulator]]
    _render_modes: ClassVar[tuple[str, ...]] = frames.OFFSCREEN_MODES

    def _open(self, count: int, mode: str | None, prefix: str, keywords: dict[str, Any]) -> None:
        if mode is not None:
            mode = _checks.known("render_mode", mode, self._render_modes)
        if not isinstance(prefix, str):
            raise ValueError(f"info_prefix must be text, got {prefix!r}")
        self.render_mode, self._prefix = mode, prefix
        self._simulator = type(self)._simulate(count, keywords, mode is not None)

    @property
    def rules(self) -> dict[str, Any]:
        """The keywords that `evaluate` plays a model with if it was trained here."""
        return self._simulator.rules

    @property
    def _channel_marks(self) -> dict[str, Any]:
        return self._simulator.channel_marks
