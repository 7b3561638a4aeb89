"""Playing a user's model, such as one of Stable-Baselines3, under the rules that it learned with.

The rules, the wrappers and the statistics of `VecNormalize` are taken from the model's environment.
What cannot be taken is assumed, and said in `notes`.
"""

import copy
import inspect
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from lofi_gym import _plugins
from lofi_gym.views.simulator import Observation

_Transform = Callable[[Any], Any]


class Model:
    """Any object with `predict`, which is given batches.

    Attributes:
        rules: The rules of its environment, or None if they cannot be known.
    """

    def __init__(self, model: Any) -> None:
        self.name = _plugins.name_of(model)
        self.is_stock = _is_stock(model.predict)
        # A stock model only forwards to its policy, which unlike the model can go to a worker.
        self._inner = getattr(model, "policy", model) if self.is_stock else model
        self._accepts = set(inspect.signature(self._inner.predict).parameters)
        self._space = getattr(model, "observation_space", None)
        self.action_space = getattr(model, "action_space", None)
        self.notes: list[str] = []
        self._inward: list[_Transform] = []
        self._outward: list[_Transform] = []
        self._guessed: _Transform | None = None
        self._state: Any = None
        env = model.get_env() if hasattr(model, "get_env") else None
        self.rules = _rules_of(env)
        self._sees_wrappers = env is not None and self._take_wrappers(env)
        if self.is_stock and not any(map(_is_normalizer, _vector_wrappers(env))):
            _refuse_lost_statistics(model, self.name)

    def _take_wrappers(self, env: Any) -> bool:
        """Copy what the wrappers do, and return whether all of them could be seen."""
        for wrapper in _vector_wrappers(env):
            env = wrapper.venv
            if _is_normalizer(wrapper):
                self._inward.insert(0, _normalizer(wrapper))
            else:
                self._require_unchanged(wrapper, env)
        inner = vars(env).get("envs", [None])[0]
        while isinstance(inner, gymnasium.Wrapper):
            if isinstance(inner, gymnasium.ObservationWrapper):
                self._inward.insert(0, partial(_each_observation, _frozen(inner).observation))
            elif isinstance(inner, gymnasium.ActionWrapper):
                self._outward.append(partial(_each_action, inner.action))
                self.action_space = inner.unwrapped.action_space
            else:
                self._require_unchanged(inner, inner.env)
            inner = inner.env
        return inner is not None or "rules" in dir(env)

    def _require_unchanged(self, wrapper: Any, inner: Any) -> None:
        if any(
            getattr(wrapper, k) != getattr(inner, k) for k in ("observation_space", "action_space")
        ):
            raise ValueError(
                f"{self.name} was trained behind {type(wrapper).__name__}, which cannot be "
                "repeated here; pass an object whose predict does that step itself"
            )

    def fit(self, space: spaces.Dict, compact: _Transform) -> None:
        """Check that it can read observations from `space`, and find out how if need be."""
        if self._space is None or not self.is_stock or hasattr(self._inner, "plays_any_size"):
            return
        zeros = {key: np.zeros((1, *part.shape), np.float32) for key, part in space.items()}  # type: ignore[misc, unused-ignore]
        wanted, self._guessed = _shapes(self._space), None
        options: dict[str, _Transform | None] = {"": None}
        if not self._sees_wrappers:
            options |= {"FlattenObservation": _flattened, "CompactObservation": compact}
        for wrapper, guess in options.items():
            self._guessed = guess
            try:
                fits = _shapes(self._observed(zeros)) == wanted
            except (ValueError, LookupError):
                fits = False
            if fits:
                note = f"Its observation has the size that {wrapper} gives, so that was assumed."
                self.notes += [note] * (bool(wrapper) and note not in self.notes)
                return
        raise ValueError(
            f"{self.name} reads observations of shape {wanted}, which these settings do not give; "
            "use the antennas, users, slots and subcarriers that it was trained with"
        )

    def _observed(self, observation: Any) -> Any:
        for transform in filter(None, [self._guessed, *self._inward]):
            observation = transform(observation)
        return observation

    def seed(self, rng: np.random.Generator) -> None:
        if isinstance(getattr(self._inner, "rng", None), np.random.Generator):
            self._inner.rng = rng

    def act(
        self,
        observation: Observation,
        starting: np.ndarray,
        deterministic: bool,
        masks: Callable[[], np.ndarray] | None = None,
    ) -> np.ndarray:
        offered = {
            "state": None if starting.all() else self._state,
            "episode_start": starting,
            "deterministic": deterministic,
        }
        if masks and "action_masks" in self._accepts:
            offered["action_masks"] = masks()
        if "kwargs" not in self._accepts:
            offered = {key: value for key, value in offered.items() if key in self._accepts}
        answer = self._inner.predict(self._observed(observation), **offered)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError(f"predict must return (actions, state), not {type(answer).__name__}")
        action, self._state = answer
        for transform in self._outward:
            action = transform(action)
        return np.asarray(action)

    def assume(self, rules: dict[str, Any], given: Any) -> None:
        """Note the `rules` that neither its environment nor the attributes of `given` stated."""
        assumed = [f"{key}={value!r}" for key, value in rules.items() if not hasattr(given, key)]
        if self.is_stock and self.rules is None and assumed:
            self.notes.append(
                f"It has no environment to take its rules from, so {', '.join(assumed)} were "
                "assumed. To change that, load it with its environment, or set those attributes."
            )
        elif self.is_stock and not self._sees_wrappers:
            self.notes.append("Wrappers in its subprocesses cannot be seen, so none was assumed.")


def _is_stock(method: Any) -> bool:
    """Whether the class that defines `method` is one of Stable-Baselines3's or its companions'."""
    return (getattr(method, "__module__", None) or "").startswith(("stable_baselines3", "sb3_"))


def _rules_of(env: Any) -> dict[str, Any] | None:
    try:
        if env is None or getattr(env.unwrapped, "closed", False) or not env.has_attr("rules"):
            return None
        return dict(env.get_attr("rules", 0)[0])
    except (AttributeError, OSError, EOFError):
        return None


def _vector_wrappers(env: Any) -> Iterator[Any]:
    while env is not None and "venv" in vars(env):
        yield env
        env = env.venv


def _is_normalizer(wrapper: Any) -> bool:
    return hasattr(type(wrapper), "normalize_obs")


def _normalizer(wrapper: Any) -> _Transform:
    """What a `VecNormalize` does to an observation, with its statistics of this moment."""
    if not wrapper.norm_obs:
        return copy.copy
    statistics = copy.deepcopy(wrapper.obs_rms)
    return partial(_normalized, statistics, wrapper.epsilon, wrapper.clip_obs)


def _normalized(statistics: Any, epsilon: float, clip: float, observed: Any) -> Any:
    if isinstance(statistics, dict):
        return observed | {
            key: _normalized(own, epsilon, clip, observed[key]) for key, own in statistics.items()
        }
    scaled = (observed - statistics.mean) / np.sqrt(statistics.var + epsilon)
    return np.clip(scaled, -clip, clip).astype(np.float32)


def _refuse_lost_statistics(model: Any, name: str) -> None:
    """Stable-Baselines3 keeps an original observation only behind `VecNormalize`."""
    if getattr(model, "_last_original_obs", None) is None:
        return
    last = getattr(model, "_last_obs", None)
    if isinstance(last, dict) and "correlation" in last:
        diagonal = np.diagonal(last["correlation"], axis1=-2, axis2=-1)
        if np.median(diagonal) > 0.99 and last["correlation"].min() >= 0:
            return  # only the rewards were normalized
    raise ValueError(
        f"{name} was trained behind VecNormalize, and has lost its statistics; in Python, load it "
        "with env=VecNormalize.load(path, env) and pass the model"
    )


def _frozen(wrapper: Any) -> Any:
    """A wrapper that learns statistics, copied so that it stops learning."""
    if hasattr(type(wrapper), "update_running_mean"):
        wrapper = copy.deepcopy(wrapper, {id(wrapper.env): wrapper.env})
        wrapper.update_running_mean = False
    return wrapper


def _each_observation(transform: _Transform, batch: Any) -> Any:
    if isinstance(batch, dict):
        batch = [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
    rows = [transform(row) for row in batch]
    if isinstance(rows[0], dict):
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return np.array(rows)


def _each_action(transform: _Transform, batch: Any) -> np.ndarray:
    return np.array([transform(action) for action in batch])


def _flattened(batch: Observation) -> np.ndarray:
    return np.concatenate(
        [batch[key].reshape(len(batch[key]), -1) for key in sorted(batch)], axis=1
    )


def _shapes(given: Any) -> Any:
    """The shape of a space, or of one observation of a batch."""
    if isinstance(given, dict | spaces.Dict):
        return {key: _shapes(given[key]) for key in sorted(given.keys())}
    return given.shape[isinstance(given, np.ndarray) :]
