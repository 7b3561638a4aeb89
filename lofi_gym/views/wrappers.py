"""Wrappers that apply an `Encoding` to a single environment or to a vector environment."""

import importlib
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from lofi_gym.views.encodings import Compact, Encoding, select
from lofi_gym.views.simulator import Observation


def is_parallel(env: Any) -> bool:
    """Whether it is PettingZoo's, which need not be installed."""
    return hasattr(env, "possible_agents") and not hasattr(env, "agent_iter")


def space_of(env: Any, kind: str) -> Any:
    """The `"observation"` or `"action"` space of one copy or one agent of `env`, or None."""
    if is_parallel(env):
        return getattr(env, f"{kind}_space")(env.possible_agents[0])
    prefix = "single_" if isinstance(env, VectorEnv) else ""
    return getattr(env, f"{prefix}{kind}_space", None)


def ask(env: Any, method: str, *arguments: Any) -> Any:
    """Call a method of our environments inside `env`, and return the first one's answer."""
    inner = env.unwrapped
    if hasattr(inner, "_simulator"):
        return getattr(inner, method)(*arguments)
    call = getattr(inner, "call", None) or inner.env_method
    return call(method, *arguments)[0]


class Encoded(gymnasium.ObservationWrapper):
    """An encoding around a single environment.

    Called with a vector environment, a subclass gives the wrapper for that kind instead.
    """

    _takes: ClassVar[str] = "a lofi-gym environment"

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(env, VectorEnv):
            return VectorEncoded(env, cls._encoding(env, *arguments, **keywords))
        if hasattr(env, "step_async"):  # Stable-Baselines3's VecEnv, which needs torch
            wrapper = importlib.import_module("lofi_gym.agents.sb3.vec_env").VecEncoded
            return wrapper(env, cls._encoding(env, *arguments, **keywords))
        if is_parallel(env):
            parallel = importlib.import_module("lofi_gym.network.environment.parallel")
            return parallel.ParallelEncoded(env, cls._encoding(env, *arguments, **keywords))
        return super().__new__(cls)

    def __init__(self, env: gymnasium.Env[Any, Any], encoding: Encoding) -> None:
        gymnasium.ObservationWrapper.__init__(self, env)
        self.encoding, self.observation_space = encoding, encoding.observation_space
        if encoding.action_space is not None:
            self.action_space = encoding.action_space
        self._latest: Observation | None = None

    @classmethod
    def _encoding(cls, env: Any, *arguments: Any, **keywords: Any) -> Encoding:
        raise NotImplementedError

    @classmethod
    def _spaces(cls, env: Any, *keys: str) -> tuple[spaces.Dict, Any]:
        """The spaces of one copy of `env`, if its observation is still a Dict with `keys`."""
        space = space_of(env, "observation")
        unchanged = space is not None and space == space_of(env.unwrapped, "observation")
        if not (unchanged and isinstance(space, spaces.Dict) and set(keys) <= set(space)):
            raise ValueError(f"{cls.__name__} must wrap {cls._takes}, with its own observation")
        return space, space_of(env, "action")

    def observation(self, observation: Any) -> Any:
        self._latest = select(observation, None)
        return select(self.encoding.encode(self._latest), 0)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        if self.encoding.action_space is not None and self._latest is not None:
            action = self.encoding.decode(self._latest, select(action, None))[0]
        return super().step(action)

    def action_masks(self) -> np.ndarray:
        """Which actions are valid, as MaskablePPO asks for them."""
        return self.encoding.masks(self.env.get_wrapper_attr("action_masks")()[None])[0]


class VectorEncoded(VectorWrapper):
    """An encoding around a Gymnasium vector environment."""

    def __init__(self, env: VectorEnv, encoding: Encoding) -> None:
        super().__init__(env)
        self.encoding, self.single_observation_space = encoding, encoding.observation_space
        self.observation_space = batch_space(encoding.observation_space, env.num_envs)
        if encoding.action_space is not None:
            self.single_action_space = encoding.action_space
            self.action_space = batch_space(encoding.action_space, env.num_envs)
        self._latest: Any = None

    def reset(self, **keywords: Any) -> tuple[Any, dict[str, Any]]:
        self._latest, info = self.env.reset(**keywords)
        return self.encoding.encode(self._latest), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if self._latest is not None:
            actions = self.encoding.decode(self._latest, actions)
        self._latest, reward, terminated, truncated, info = self.env.step(actions)
        if isinstance(info, list):  # from `DictInfoToList`
            for row in info:
                if "final_obs" in row:
                    row["final_obs"] = self._encode_one(row["final_obs"])
        else:
            for n in np.flatnonzero(info.get("_final_obs", ())):
                info["final_obs"][n] = self._encode_one(info["final_obs"][n])
        return self.encoding.encode(self._latest), reward, terminated, truncated, info

    def _encode_one(self, observation: Observation) -> Any:
        return select(self.encoding.encode(select(observation, None)), 0)

    def action_masks(self) -> np.ndarray:
        """Which actions are valid, `(num_envs, actions)`."""
        inner: Any = self.env.unwrapped
        valid = inner.call("action_masks") if hasattr(inner, "call") else inner.action_masks()
        return self.encoding.masks(np.asarray(valid))


class CompactObservation(Encoded, gymnasium.utils.RecordConstructorArgs):
    """The observation of any problem as one flat float32 vector, scaled to [-1, 1].

    It leaves out the raw channel, and holds each pair's correlation once. A whole network has a
    vector for each sector.

    Args:
        env: One of our environments, with its own observation: a single one, a Gymnasium vector
            environment, a `VecEnv` of Stable-Baselines3, or a `parallel_env`.
        masks: Under `action="swap"`, `"rllib"` gives `{"observations", "action_mask"}`, and
            `"tianshou"` gives `{"obs", "mask"}`, which Tianshou's DQN family reads.
    """

    def __init__(self, env: Any, masks: str | None = None) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, masks=masks)
        Encoded.__init__(self, env, self._encoding(env, masks))

    @classmethod
    def _encoding(cls, env: Any, masks: str | None = None) -> Encoding:
        space, actions = cls._spaces(env, "channel", "correlation")
        if masks and not ("tried" in space.spaces and isinstance(actions, spaces.Discrete)):
            raise ValueError("only action='swap' has a mask; leave masks out")
        return Compact(space, ask(env, "_compact_function"), masks)
