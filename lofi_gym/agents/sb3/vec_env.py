"""The native Stable-Baselines3 vector environments."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn
from typing_extensions import Unpack

from lofi_gym import _checks
from lofi_gym._keywords import CellKeywords, PartitionKeywords, documented
from lofi_gym.cell.environment.environments import CellSimulator
from lofi_gym.partition.environment.environments import PartitionSimulator
from lofi_gym.views import frames
from lofi_gym.views.encodings import Encoding, select, stack
from lofi_gym.views.simulator import Observation, copies, row_of
from lofi_gym.views.view import View


def _rows(columns: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    values = (column.tolist() if column.ndim == 1 else column for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


class VecView(View, VecEnv):
    """A `VecEnv` that plays the same episodes from a seed as the Gymnasium vector environment.

    Unlike `DummyVecEnv` it does not give copy i the seed s + i, so runs with neighbouring seeds
    share no channels. An episode's last info has `episode`, as `Monitor` would give it.
    """

    def __init__(
        self,
        num_envs: int,
        *,
        render_mode: str | None = None,
        info_prefix: str = "",
        **keywords: Any,
    ) -> None:
        self._open(num_envs, render_mode, info_prefix, keywords)
        simulator = self._simulator
        self._rng, self._started = np.random.default_rng(), time.time()
        self._actions: np.ndarray | None = None
        self._returns, self._length = np.zeros(simulator.count), 0
        super().__init__(simulator.count, simulator.observation_space, simulator.action_space)
        self.metadata.update(render_fps=frames.FPS)  # type: ignore[call-overload, unused-ignore]

    def _take_spaces(self) -> None:
        self.observation_space = self._simulator.observation_space
        self.action_space = self._simulator.action_space

    def reset(self) -> Observation:
        if self._seeds[0] is not None:
            self._rng = _checks.generator(self._seeds[0])
        by_copy = list(self._options)
        self._reset_seeds()
        self._reset_options()
        names = dict.fromkeys(name for options in by_copy for name in options)
        return self._begin({key: [row[key] for row in by_copy if key in row] for key in names})

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        reward, episodes = self._simulator.step(self._actions), self._simulator.episodes
        self._returns, self._length = self._returns + reward, self._length + 1
        observation, done = copies(episodes.observation), np.full(self.num_envs, episodes.done)
        truncated = {"TimeLimit.truncated": done & self._simulator.truncates}
        infos = _rows(copies(episodes.info, self._prefix) | truncated)
        if episodes.done:
            seconds = round(time.time() - self._started, 6)
            for info, last, total in zip(infos, _rows(observation), self._returns, strict=True):
                info["terminal_observation"] = last
                info["episode"] = {"r": float(total), "l": self._length, "t": seconds}
            if metrics := self._simulator.final_metrics():
                for n, info in enumerate(infos):
                    info[self._prefix + "metrics"] = row_of(metrics, n)
            observation = self._begin({})
        return observation, reward.astype(np.float32), done, infos

    def _begin(self, options: dict[str, Any]) -> Observation:
        self._simulator.reset(self._rng, options)
        self._returns, self._length = np.zeros(self.num_envs), 0
        self.reset_infos = _rows(copies(self._simulator.episodes.info, self._prefix))
        return copies(self._simulator.episodes.observation)

    def render(self, mode: str | None = None) -> Any:
        """Under `"ansi"`, the text of all copies. Under `"rgb_array"`, their pictures as tiles."""
        if self.render_mode != "ansi" or mode not in (None, "ansi"):
            return super().render(mode)
        return "\n\n".join(map(self._simulator.text, self._rendered_rows))

    def get_images(self) -> Sequence[Any]:
        return [frames.frame(self._simulator, n, "rgb_array") for n in self._rendered_rows]

    @property
    def _rendered_rows(self) -> range:
        return range(self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        holder = self._simulator.settings if hasattr(self._simulator.settings, attr_name) else self
        return [getattr(holder, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise ValueError(f"cannot set {attr_name}: settings are fixed; make a new environment")

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        if _checks.known("method", method_name, ["action_masks", "render"]) == "render":
            mode = self.render_mode
            return [frames.frame(self._simulator, n, mode) for n in self._get_indices(indices)]
        return list(self._simulator.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """True for `Monitor`, so that `evaluate_policy` reads the returns before any scaling."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def close(self) -> None:
        """Nothing is held open."""


@documented(PartitionKeywords)
class MuMimoSchedulingVecEnv(VecView):
    """`num_envs` copies of `MuMimoSchedulingEnv`, with its keywords, in one batched computation."""

    _simulate = PartitionSimulator

    if TYPE_CHECKING:

        def __init__(self, num_envs: int, **keywords: Unpack[PartitionKeywords]) -> None: ...

    def action_masks(self) -> np.ndarray:
        """Which swaps are valid, `(num_envs, pairs)`."""
        return self._simulator.action_masks()


@documented(CellKeywords)
class MuMimoCellVecEnv(VecView):
    """`num_envs` copies of `MuMimoCellEnv`, with its keywords, in one batched computation."""

    _simulate = CellSimulator

    if TYPE_CHECKING:

        def __init__(self, num_envs: int, **keywords: Unpack[CellKeywords]) -> None: ...


class VecEncoded(VecEnvWrapper):
    """An encoding around a `VecEnv`. Our wrappers give one when they are called with a `VecEnv`."""

    def __init__(self, venv: VecEnv, encoding: Encoding) -> None:
        super().__init__(venv, encoding.observation_space, encoding.action_space)
        self.encoding = encoding
        self._latest: Any = None

    def reset(self) -> Any:
        self._latest = self.venv.reset()
        return self.encoding.encode(self._latest)

    def step_async(self, actions: np.ndarray) -> None:
        if self._latest is not None:
            actions = self.encoding.decode(self._latest, actions)
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        self._latest, rewards, dones, infos = self.venv.step_wait()
        if ended := [info for info in infos if "terminal_observation" in info]:
            final = self.encoding.encode(stack([info["terminal_observation"] for info in ended]))
            for n, info in enumerate(ended):
                info["terminal_observation"] = select(final, n)
        return self.encoding.encode(self._latest), rewards, dones, infos

    def env_method(self, method_name: str, *arguments: Any, **keywords: Any) -> list[Any]:
        results = self.venv.env_method(method_name, *arguments, **keywords)
        is_mask = method_name == "action_masks"
        return list(self.encoding.masks(np.array(results))) if is_mask else results
