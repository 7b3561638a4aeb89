"""The native Gymnasium vector environment, for any problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from lofi_gym import _checks
from lofi_gym.views import frames
from lofi_gym.views.encodings import select
from lofi_gym.views.simulator import Observation, copies
from lofi_gym.views.view import View


class VectorView(View, VectorEnv):
    """Episodes have one length, so all copies end together.

    After `reset(seed=s)` they share one stream: copy i plays episodes i, i + num_envs, ... of a
    single environment seeded s. After `reset(seed=[s0, s1, ...])` each has a stream of its own.
    """

    metadata = {  # noqa: RUF012
        "render_modes": list(frames.OFFSCREEN_MODES),
        "render_fps": frames.FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        info_prefix: str = "",
        max_episode_steps: int | None = None,
        **keywords: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            modes = [mode.value for mode in AutoresetMode]
            autoreset_mode = _checks.known("autoreset_mode", autoreset_mode, modes)
        self._time_limit = np.inf
        if max_episode_steps not in (None, -1):  # `gymnasium.make` takes -1 for no limit
            self._time_limit = _checks.integer("max_episode_steps", max_episode_steps, 1, 2**63 - 1)
        self._steps = 0
        self._own_rngs: dict[int, np.random.Generator] = {}
        self._open(num_envs, render_mode, info_prefix, keywords)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = self._simulator.count
        self._take_spaces()

    def _take_spaces(self) -> None:
        self.single_observation_space = self._simulator.observation_space
        self.single_action_space = self._simulator.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise ValueError("all copies end together, so reset_mask must be true for each")
        if np.ndim(seed):  # type: ignore[arg-type, unused-ignore]
            self._seed_each(_checks.listed("seed", seed, _checks.MAX_ENVS))
        elif seed is not None:
            super().reset(seed=_checks.seed(seed))
            self._own_rngs = {}
        shared = self.np_random
        rngs = [self._own_rngs.get(n, shared) for n in range(self.num_envs)]
        self._simulator.reset(rngs, options)
        self._steps = 0
        return self._report()

    def _seed_each(self, seeds: list[int | None]) -> None:
        """A copy whose seed is None stays in its stream."""
        if len(seeds) != self.num_envs:
            raise ValueError(
                f"got {len(seeds)} seeds for {self.num_envs} environments; give one for each, or "
                "one number for all"
            )
        self._own_rngs |= {
            n: _checks.generator(seed) for n, seed in enumerate(seeds) if seed is not None
        }

    @property
    def _has_ended(self) -> bool:
        return self._simulator.episodes.done or self._steps >= self._time_limit

    def step(
        self, actions: Any
    ) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        simulator = self._simulator
        if self._has_ended and self.autoreset_mode == AutoresetMode.NEXT_STEP:
            observation, info = self.reset()
            never = np.zeros(self.num_envs, bool)
            return observation, np.zeros(self.num_envs), never.copy(), never, info
        reward = simulator.step(actions)
        self._steps += 1
        is_terminal = simulator.episodes.done and not simulator.truncates
        is_cut = simulator.episodes.done and simulator.truncates
        terminated = np.full(self.num_envs, is_terminal)
        truncated = np.full(self.num_envs, is_cut or self._steps >= self._time_limit)
        observation, info = self._report()
        if simulator.episodes.done and (metrics := simulator.final_metrics()):
            info |= self._masked({self._prefix + "metrics": self._masked(metrics)})
        if self._has_ended and self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = np.array([select(observation, n) for n in range(self.num_envs)])
            ending = self._masked({"final_obs": final, "final_info": info})
            observation, info = self.reset()
            info |= ending
        return observation, reward, terminated, truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(
            frames.frame(self._simulator, n, self.render_mode) for n in range(self.num_envs)
        )

    def _report(self) -> tuple[Observation, dict[str, Any]]:
        episodes = self._simulator.episodes
        return copies(episodes.observation), self._masked(copies(episodes.info, self._prefix))

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        """Add Gymnasium's `_key` arrays, which say that every copy has the key."""
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}
