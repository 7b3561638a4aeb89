"""One Gymnasium environment, for any problem."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium import Space

from lofi_gym.views import frames
from lofi_gym.views.encodings import select
from lofi_gym.views.simulator import Observation, row_of
from lofi_gym.views.view import View


class SingleView(View, gymnasium.Env[Observation, Any]):
    metadata = {"render_modes": list(frames.MODES), "render_fps": frames.FPS}  # noqa: RUF012
    _render_modes = frames.MODES

    def __init__(
        self, *, render_mode: str | None = None, info_prefix: str = "", **keywords: Any
    ) -> None:
        self._open(1, render_mode, info_prefix, keywords)
        self._window = frames.Window()
        self._take_spaces()

    def _take_spaces(self) -> None:
        self.observation_space = self._simulator.observation_space  # type: ignore[assignment, unused-ignore]
        self.action_space = self._simulator.action_space

    @staticmethod
    def showing(simulator: Any, observation_space: Space, action_space: Space) -> "SingleView":
        """An environment around a `ShownSimulator`. It is for the package's own use."""
        env = object.__new__(SingleView)
        env._simulator, env._prefix = simulator, ""
        env.observation_space, env.action_space = observation_space, action_space
        return env

    def compact(self, observation: Observation) -> np.ndarray:
        """An observation as `CompactObservation` gives it."""
        return self._compact_function()(select(observation, None))[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._simulator.reset(self.np_random, options)
        return self._report()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulator = self._simulator
        reward = simulator.step(_as_batch(action)).item()
        observation, info = self._report()
        done, truncates = simulator.episodes.done, simulator.truncates
        if done and (metrics := simulator.final_metrics()):
            info[self._prefix + "metrics"] = row_of(metrics, 0)
        return observation, reward, done and not truncates, done and truncates, info

    def render(self) -> Any:
        if self.render_mode == "human":
            return self._window.show(self._simulator)
        return frames.frame(self._simulator, 0, self.render_mode)

    def close(self) -> None:
        self._window.close()

    def _report(self) -> tuple[Observation, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        episodes = self._simulator.episodes
        info: dict[str, Any] = {}
        for key, values in episodes.info.items():
            if self._prefix or values.ndim > 1:  # the prefix is for TorchRL, which needs arrays
                info[self._prefix + key] = values[0, ...].copy()
            else:
                info[key] = values.item()
        return {key: values[0].copy() for key, values in episodes.observation.items()}, info


def _as_batch(action: Any) -> Any:
    """A batch of one action, which is an array or has named arrays."""
    named = vars(action) if is_dataclass(action) else action
    if isinstance(named, Mapping):
        return {k: np.asarray(value)[None] for k, value in named.items() if value is not None}
    return np.asanyarray(action)[None]
