"""The wrappers that a model learned behind, and playing it through them."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import wrappers
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize

from lofi_gym import _notes
from lofi_gym.agents.sb3.network_vec_env import MuMimoNetworkVecEnv
from lofi_gym.agents.sb3.vec_env import (
    MuMimoCellVecEnv,
    MuMimoSchedulingVecEnv,
    VecEncoded,
)
from lofi_gym.agents.sb3.wrapper_copies import Snapshot
from lofi_gym.views.encodings import Encoding, select, stack
from lofi_gym.views.shown import EpisodeOver, ShownSimulator
from lofi_gym.views.single import SingleView
from lofi_gym.views.wrappers import Encoded

# Only these very classes are known. A subclass may do anything, and is played as a user's.
_OUR_VECTORS = (MuMimoCellVecEnv, MuMimoNetworkVecEnv, MuMimoSchedulingVecEnv)
_LEFT_OUT = (
    wrappers.HumanRendering,
    wrappers.OrderEnforcing,
    wrappers.PassiveEnvChecker,
    wrappers.RecordVideo,
    wrappers.RenderCollection,
    wrappers.TimeLimit,
    vec_env.VecVideoRecorder,
)
_UNSEEN_BY_A_MODEL = (
    Monitor,
    wrappers.ClipReward,
    wrappers.NormalizeReward,
    wrappers.RecordEpisodeStatistics,
    wrappers.TransformReward,
    vec_env.VecCheckNan,
    vec_env.VecMonitor,
)
_WITHOUT_MEMORY = (
    wrappers.ClipAction,
    wrappers.FilterObservation,
    wrappers.FlattenObservation,
    wrappers.NormalizeObservation,
    wrappers.RescaleAction,
    wrappers.RescaleObservation,
    VecEncoded,
    VecNormalize,
)
_Decide = Callable[[Any, Callable[[], Any] | None], Any]


class WrapperStack:
    """A copy of the wrappers of an environment, or of a `VecEnv` and its first environment.

    Attributes:
        rules: Those of the environment inside, or None if they cannot be known.
        settings: Its numeric settings, if they can be seen.
        observation_space, action_space: Those of what is inside the wrappers that can be seen.
        is_complete: Whether that is one of our environments, so that no wrapper is hidden.
        hidden: The names of the wrappers in subprocesses, or None if they cannot be asked for.
        needs_episodes: Whether a wrapper may have memory, so that it must `play` whole episodes.
        reward: If so, the `reward` of the environment inside, which a wrapper may show the model.
        reshapes: Whether the wrappers change the observation's space.
        ends_early: Whether a `TimeLimit` was left out.
        encodings: Those of our own wrappers.
    """

    def __init__(self, wrapped: Any) -> None:
        env = wrapped if isinstance(wrapped, VecEnv) else vec_env.DummyVecEnv([lambda: wrapped])
        chain = _chain(env)
        vector, inside = next(filter(_is_base_vector, chain)), chain[-1]
        is_ours = isinstance(inside, SingleView)
        self.rules = _rules_of(inside)
        simulator = vars(inside).get("_simulator")
        settings = vars(simulator.settings) if simulator else {}
        self.settings = {
            k: value for k, value in settings.items() if isinstance(value, int | float)
        }
        self.observation_space, self.action_space = inside.observation_space, inside.action_space
        self.is_complete = is_ours or type(inside) in _OUR_VECTORS
        self.hidden = [] if self.is_complete else _hidden_wrappers(inside)
        self.reshapes = env.observation_space != inside.observation_space
        self.ends_early = any(type(layer) is wrappers.TimeLimit for layer in chain)
        self.encodings = [layer.encoding for layer in chain if _is_encoded(layer)]
        self._count = env.num_envs
        layers = [layer for layer in chain if _is_wrapper(layer) and type(layer) not in _LEFT_OUT]
        self.needs_episodes = not all(map(_has_no_memory, layers))
        if is_ours:
            self.needs_episodes |= _works_in_step(inside, SingleView)
            layers.append(inside)
        has_reward = self.is_complete and self.needs_episodes
        self.reward = inside._simulator.settings.reward if has_reward else None
        self._snapshot = Snapshot(layers, _aliases(chain, layers, vector))
        self.restart(np.random.default_rng())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_chains": [], "_shown": None}

    def fit(self, space: gymnasium.spaces.Dict, truncates: bool, assumed: Encoding | None) -> None:
        """`space` is the observation's. `assumed` stands for the wrappers that cannot be seen."""
        self._space, self._truncates, self._assumed = space, truncates, assumed

    def restart(self, rng: np.random.Generator) -> None:
        """Forget what the wrappers have seen, and let them draw from `rng`."""
        self._chains: list[list[Any]] = []
        self._shown: Any = None
        self._rng = rng

    def _copy(self) -> tuple[list[Any], "_Repeated", ShownSimulator]:
        simulator = ShownSimulator(self._truncates, self.rules)
        env: Any = SingleView.showing(simulator, self._space, self.action_space)
        env = Encoded(env, self._assumed) if self._assumed else env
        vector = object.__new__(_Repeated)
        layers = self._snapshot.restore(vector, env, simulator)
        singles = [layer for layer in layers if isinstance(layer, gymnasium.Env)]
        vector.connect([*singles, env][0], self._count)
        return [*layers, env], vector, simulator

    def play(
        self, episodes: Any, step: Callable[[Any], np.ndarray], decide: _Decide, may_stop: bool
    ) -> None:
        """Play one episode through the wrappers. If it `may_stop`, a wrapper may end it early."""
        if self._shown is None:
            self._shown = self._copy()
        layers, vector, simulator = self._shown
        outermost = layers[0] if isinstance(layers[0], VecEnv) else vector
        simulator.show(episodes, step)
        vector.env.unwrapped.np_random, vector.may_stop = self._rng, may_stop
        has_masks = vector.env.has_wrapper_attr("action_masks")
        masks = partial(outermost.env_method, "action_masks", indices=0) if has_masks else None
        with suppress(EpisodeOver):
            observation = outermost.reset()
            while not episodes.done:
                action = decide(select(observation, slice(1)), masks)
                observation = outermost.step(select(action, [0] * self._count))[0]

    def act(self, observation: Any, decide: _Decide, masks: Callable[[], Any] | None) -> Any:
        """The actions for a batch, from what the wrappers do to observations and actions alone."""
        count = len(next(iter(observation.values())))
        if len(self._chains) != (copies := count if self.needs_episodes else 1):
            self._chains = [self._copy()[0] for _ in range(copies)]
            for layer in self._chains[0]:
                _check_without_steps(layer)
        # For each layer, from the innermost on: its copy for each episode.
        layers = list(zip(*self._chains * (count // copies), strict=True))[::-1]
        inputs = []
        for layer in layers:
            inputs.append(observation)
            observation = _inward(layer, observation)
        encodings = [layer[0].encoding for layer in layers if _is_encoded(layer[0])]
        action = decide(observation, masks and (lambda: _masks(encodings, masks())))
        for layer, observed in zip(reversed(layers), reversed(inputs), strict=True):
            action = _outward(layer, observed, action)
        return action


class _Repeated(vec_env.DummyVecEnv):
    """One environment, shown as many times as the vector wrappers around it have room for."""

    may_stop = False

    def connect(self, env: Any, count: int) -> None:
        self.env, self.envs = env, [env] * count
        VecEnv.__init__(self, count, env.observation_space, env.action_space)

    def reset(self) -> Any:
        observation, info = self.env.reset()
        self.reset_infos = [dict(info) for _ in range(self.num_envs)]
        return stack([observation] * self.num_envs)

    def step_wait(self) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(select(self.actions, 0))
        if terminated or truncated:
            if not self.may_stop:
                self.env.unwrapped.reset()  # it refuses an early end
            raise EpisodeOver
        count, info = self.num_envs, info | {"TimeLimit.truncated": False}
        rewards, infos = np.full(count, reward, np.float32), [dict(info) for _ in range(count)]
        return stack([observation] * count), rewards, np.zeros(count, bool), infos


def _is_wrapper(layer: Any) -> bool:
    return isinstance(layer, VecEnvWrapper | gymnasium.Wrapper)


def _is_base_vector(layer: Any) -> bool:
    return isinstance(layer, VecEnv) and not _is_wrapper(layer)


def _is_encoded(layer: Any) -> bool:
    return isinstance(layer, Encoded | VecEncoded)


def _has_no_memory(layer: Any) -> bool:
    is_ours = isinstance(layer, Encoded) and type(layer).__module__.startswith("lofi_gym.")
    return is_ours or type(layer) in (*_UNSEEN_BY_A_MODEL, *_WITHOUT_MEMORY)


def _works_in_step(layer: Any, base: Any) -> bool:
    return type(layer).step is not base.step or type(layer).reset is not base.reset


def _chain(env: Any) -> list[Any]:
    """`env` and all that it wraps in this process, from the outside in."""
    if isinstance(env, vec_env.DummyVecEnv):
        return [env, *_chain(env.envs[0])]
    if not _is_wrapper(env):
        return [env]
    return [env, *_chain(env.venv if isinstance(env, VecEnvWrapper) else env.env)]


def _aliases(chain: list[Any], layers: list[Any], vector: VecEnv) -> dict[int, int]:
    """What takes the place of all that is not copied, in the order of `WrapperStack._copy`."""
    index = {id(layer): k for k, layer in enumerate(layers)}
    index.setdefault(id(chain[-1]), len(layers) + 1)
    index[id(vector)] = len(layers)
    if isinstance(chain[-1], SingleView):
        index[id(chain[-1]._simulator)] = len(layers) + 2
    for outer, inner in zip(chain[-2::-1], chain[::-1], strict=False):
        index.setdefault(id(outer), index[id(inner)])
    return index


def _rules_of(env: Any) -> dict[str, Any] | None:
    if not isinstance(env, VecEnv):
        return env.rules if isinstance(env, SingleView) else None
    if getattr(env, "closed", False):
        return None
    with suppress(OSError, EOFError):
        return dict(env.get_attr("rules", 0)[0]) if env.has_attr("rules") else None
    return None


def _hidden_wrappers(env: Any) -> list[str] | None:
    """The wrappers in the subprocesses of `env` that can change what a model sees or does."""
    if not isinstance(env, vec_env.SubprocVecEnv) or _rules_of(env) is None:
        return None
    text = env.env_method("__str__", indices=0)[0]  # such as "<Monitor<MuMimoCellEnv instance>>"
    harmless = {wrapper.__name__ for wrapper in (*_LEFT_OUT, *_UNSEEN_BY_A_MODEL)}
    names = re.findall(r"<(\w+)", re.sub(r"<[^<>]*/[^<>]*>", "", text))[:-1]
    return [name for name in names if name not in harmless]


def _check_without_steps(layer: Any) -> None:
    """Refuse or warn of a layer whose work needs `step` and `reset`, which `predict` lacks."""
    bases = SingleView, gymnasium.ObservationWrapper, gymnasium.ActionWrapper, Encoded
    if _has_no_memory(layer) or isinstance(layer, gymnasium.RewardWrapper):
        return
    if any(isinstance(layer, base) and not _works_in_step(layer, base) for base in bases):
        return
    name = type(layer).__name__
    advice = "evaluate plays it. In a loop, use the model's own predict and wrapped environment"
    chain = _chain(layer)
    inner = chain[1] if len(chain) > 1 else layer
    keeps_spaces = all(
        getattr(layer, space) == getattr(inner, space)
        for space in ("observation_space", "action_space")
    )
    if not keeps_spaces or type(layer).__module__.startswith("gymnasium.wrappers.stateful"):
        raise ValueError(f"predict cannot repeat {name}, which works in step or reset; {advice}")
    _notes.warn(f"predict leaves out what {name} does in step and reset; {advice}")


def _inward(copies: tuple[Any, ...], batch: Any) -> Any:
    layer = copies[0]
    if isinstance(layer, VecNormalize):
        return layer.normalize_obs(batch)
    if _is_encoded(layer) and _has_no_memory(layer):
        return layer.encoding.encode(batch)
    if isinstance(layer, gymnasium.ObservationWrapper):
        return stack([copy.observation(select(batch, n)) for n, copy in enumerate(copies)])
    return batch


def _outward(copies: tuple[Any, ...], observed: Any, action: Any) -> Any:
    if _is_encoded(copies[0]):
        return copies[0].encoding.decode(observed, action)
    if isinstance(copies[0], gymnasium.ActionWrapper):
        return stack([copy.action(select(action, n)) for n, copy in enumerate(copies)])
    return action


def _masks(encodings: list[Encoding], valid: np.ndarray) -> np.ndarray:
    for encoding in encodings:
        valid = encoding.masks(valid)
    return valid
