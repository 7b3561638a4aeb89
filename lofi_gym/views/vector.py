"""The native Gymnasium vector environment."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from lofi_gym import _checks
from lofi_gym.partition import rendering
from lofi_gym.partition.episodes import Observation
from lofi_gym.views.core import Core


class MuMimoSchedulingVectorEnv(VectorEnv):
    """`num_envs` copies of `MuMimoSchedulingEnv`, with its keywords, in one batched computation.

    Episodes have one length, so all copies end together. They deal out one stream: after
    `reset(seed=s)`, copy i plays episodes i, i + num_envs, ... of a single environment seeded s.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(rendering.OFFSCREEN_MODES),
        "render_fps": rendering.FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        if render_mode is not None:
            _checks.known("render_mode", render_mode, rendering.OFFSCREEN_MODES)
        if not isinstance(autoreset_mode, AutoresetMode):
            _checks.known("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self._core = Core(num_envs, render_mode, keywords)
        self._autoreset = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self._autoreset}
        self.num_envs, self.render_mode = self._core.count, render_mode
        self.single_observation_space = self._core.observation_space
        self.single_action_space = self._core.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin new episodes. `options={"channel": H}` takes `(B, U)` or `(num_envs, B, U)`."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise ValueError("all copies end together, so reset_mask must be true for each")
        super().reset(seed=None if seed is None else _checks.seed(seed))
        return self._core.reset(self.np_random, options).observe(), self._info()

    def step(
        self, actions: Any
    ) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        never = np.zeros(self.num_envs, bool)
        if self._core.episodes.done and self._autoreset == AutoresetMode.NEXT_STEP:
            observation, info = self.reset()
            return observation, np.zeros(self.num_envs), never.copy(), never, info
        reward = self._core.step(actions)
        done = self._core.episodes.done
        observation, info = self._core.episodes.observe(), self._info()
        if done and self._autoreset == AutoresetMode.SAME_STEP:
            rows = zip(*observation.values(), strict=True)
            final = np.array([dict(zip(observation, row, strict=True)) for row in rows])
            ending = self._masked({"final_obs": final, "final_info": info})
            observation, info = self.reset()
            info |= ending
        return observation, reward, np.full(self.num_envs, done), never, info

    def action_masks(self) -> np.ndarray:
        """Which swaps are valid, `(num_envs, pairs)`."""
        return self._core.episodes.action_masks()

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        episodes = self._core.episodes
        return tuple(rendering.frame(episodes, n, self.render_mode) for n in range(self.num_envs))

    def _info(self) -> dict[str, Any]:
        return self._masked(self._core.episodes.info())

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's `_key` arrays, which say that every copy has the key."""
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}
