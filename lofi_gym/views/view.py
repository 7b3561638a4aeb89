"""What all kinds of environment share."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lofi_gym import _checks
from lofi_gym.views import frames
from lofi_gym.views.simulator import Observation, Simulator


class Description(NamedTuple):
    """What a rule must know to be set up for an environment, also in another process."""

    settings: Any
    rules: dict[str, Any]
    stated: set[str]
    """The keywords that the environment was made with."""
    sectors: int | None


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
        self._simulator.arguments = count, keywords

    def _take_spaces(self) -> None:
        """Set the library's attributes from the simulator's spaces."""
        raise NotImplementedError

    def _compact_function(self) -> Callable[[Observation], np.ndarray]:
        """A method, so that a vector environment can ask for it in a subprocess."""
        return self._simulator.compact

    def _describe(self) -> Description:
        simulator = self._simulator
        stated = set(simulator.arguments[1])
        return Description(simulator.settings, simulator.rules, stated, simulator.sectors)

    def _change_rules(self, rules: dict[str, Any]) -> None:
        """Open the environment again with these `rules`. An episode under way is given up."""
        count, keywords = self._simulator.arguments
        self._open(count, self.render_mode, self._prefix, keywords | rules)
        self._simulator.arguments = count, keywords
        self._take_spaces()

    @property
    def rules(self) -> dict[str, Any]:
        """The keywords that `evaluate` plays a model with if it was trained here."""
        return self._simulator.rules

    @property
    def _channel_marks(self) -> dict[str, Any]:
        return self._simulator.channel_marks
