"""The native Gymnasium vector environment, for any problem."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from lofi_gym import _checks
from lofi_gym.views import frames
from lofi_gym.views.encodings import select
from lofi_gym.views.recycling import Copier
from lofi_gym.views.simulator import Observation, Simulator, checked_prefix, copies


class VectorView(VectorEnv):
    """Episodes have one length, so all copies end together.

    They share one stream: after `reset(seed=s)`, copy i plays episodes i, i + num_envs, ... of a
    single environment seeded s.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(frames.OFFSCREEN_MODES),
        "render_fps": frames.FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }
    _simulate: ClassVar[Callable[..., Simulator]]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        info_prefix: str = "",
        **keywords: Any,
    ) -> None:
        self.render_mode, self._prefix = frames.checked(render_mode), checked_prefix(info_prefix)
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = _checks.known("autoreset_mode", autoreset_mode, modes)
        self._simulator = type(self)._simulate(num_envs, keywords, render_mode is not None)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs, self._copy = self._simulator.count, Copier()
        self.single_observation_space = self._simulator.observation_space
        self.single_action_space = self._simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise ValueError("all copies end together, so reset_mask must be true for each")
        super().reset(seed=None if seed is None else _checks.seed(seed))
        self._simulator.reset(self.np_random, options)
        return self._report()

    def step(
        self, actions: Any
    ) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        simulator, never = self._simulator, np.zeros(self.num_envs, bool)
        if simulator.episodes.done and self.autoreset_mode == AutoresetMode.NEXT_STEP:
            observation, info = self.reset()
            return observation, np.zeros(self.num_envs), never.copy(), never, info
        reward = simulator.step(actions)
        done = np.full(self.num_envs, simulator.episodes.done)
        observation, info = self._report()
        if done[0] and self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = np.array([select(observation, n) for n in range(self.num_envs)])
            ending = self._masked({"final_obs": final, "final_info": info})
            observation, info = self.reset()
            info |= ending
        terminated, truncated = (never, done) if simulator.truncates else (done, never)
        return observation, reward, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(
            frames.frame(self._simulator, n, self.render_mode) for n in range(self.num_envs)
        )

    def _report(self) -> tuple[Observation, dict[str, Any]]:
        episodes = self._simulator.episodes
        return self._copy(episodes.observation), self._masked(copies(episodes.info, self._prefix))

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's `_key` arrays, which say that every copy has the key."""
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}
