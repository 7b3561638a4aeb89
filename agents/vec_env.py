"""The native Stable-Baselines3 vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from lofi_gym import _checks
from lofi_gym.partition import rendering
from lofi_gym.partition.episodes import Observation
from lofi_gym.views.core import Core


def _rows(columns: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    values = (column.tolist() if column.ndim == 1 else column for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


class MuMimoSchedulingVecEnv(VecEnv):
    """`num_envs` copies of `MuMimoSchedulingEnv`, with its keywords, in one batched computation.

    It plays the same episodes from a seed as `MuMimoSchedulingVectorEnv`. Unlike `DummyVecEnv`
    it does not give copy i the seed s + i, so runs with neighbouring seeds share no channels.
    """

    def __init__(self, num_envs: int, *, render_mode: str | None = None, **keywords: Any) -> None:
        if render_mode is not None:
            _checks.known("render_mode", render_mode, rendering.OFFSCREEN_MODES)
        self._core = Core(num_envs, render_mode, keywords)
        self._rng = np.random.default_rng()
        self._actions: np.ndarray | None = None
        self.render_mode = render_mode
        super().__init__(self._core.count, self._core.observation_space, self._core.action_space)
        self.metadata.update(render_fps=rendering.FPS)  # type: ignore[call-overload, unused-ignore]

    def reset(self) -> Observation:
        if self._seeds[0] is not None:
            self._rng = _checks.generator(self._seeds[0])
        given = [options["channel"] for options in self._options if "channel" in options]
        self._reset_seeds()
        self._reset_options()
        return self._begin({"channel": np.array(given)} if given else None)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        reward = self._core.step(self._actions).astype(np.float32)
        episodes = self._core.episodes
        observation = episodes.observe()
        infos = _rows(episodes.info() | {"TimeLimit.truncated": np.zeros(self.num_envs, bool)})
        if episodes.done:
            for info, last in zip(infos, _rows(observation), strict=True):
                info["terminal_observation"] = last
            observation = self._begin(None)
        return observation, reward, np.full(self.num_envs, episodes.done), infos

    def _begin(self, options: dict[str, Any] | None) -> Observation:
        episodes = self._core.reset(self._rng, options)
        self.reset_infos = _rows(episodes.info())
        return episodes.observe()

    def action_masks(self) -> np.ndarray:
        """Which swaps are valid, `(num_envs, pairs)`."""
        return self._core.episodes.action_masks()

    def get_images(self) -> Sequence[Any]:
        return [rendering.frame(self._core.episodes, n, "rgb_array") for n in range(self.num_envs)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        holder = self._core.settings if hasattr(self._core.settings, attr_name) else self
        return [getattr(holder, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise ValueError(f"cannot set {attr_name}: settings are fixed; make a new environment")

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        _checks.known("method", method_name, ["action_masks"])
        return list(self.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """Nothing is held open."""
