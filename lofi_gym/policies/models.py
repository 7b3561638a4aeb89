"""Playing a user's model, such as one of Stable-Baselines3, under the rules that it learned with.

The rules and the wrappers are taken from the model's environment. What cannot be taken is
assumed, and said in `notes`.

In the partition, the rules are `action`, `budget`, `revert`, `start`, `covariance` and the
objective. In the cell and the network they are all of `env.unwrapped.rules`. Attributes of the
model with those names override the environment. The copy of the wrappers writes no `Monitor` log,
and its statistics are frozen. The wrappers decide how the model is run:

- None, those of lofi-gym, `VecNormalize`, monitors, and Gymnasium's wrappers that flatten, filter,
  rescale, clip or normalize: in batches, which is fast.
- Any other, such as `DelayObservation`, `RepeatAction`, `VecFrameStack` or your own: one episode at
  a time. In the network, only for a central model.
- `TimeLimit`, and those that render: they are left out.
- Another that ends an episode early: the partition deploys the best schedule so far. The cell and
  the network refuse it.
- In subprocesses: one of `CompactObservation`, `RankedUsers` and `FlattenObservation` is applied.
  Others are refused: load the model with a single wrapped environment as `env=`.
- Unknown, because the model was loaded without `env=`: one of those three is assumed if it gives
  the model's shape, and a note says so.

A note says if the model's environment holds channels of the comparison. A saved model does not know
its channels, so only an environment given as `env=` is looked at.

`make_policy(model).predict` takes the observation of an unwrapped environment. It cannot repeat
what a wrapper does in `step` or `reset`, and refuses such a wrapper or warns of it.
"""

import copy
import importlib
import inspect
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from lofi_gym import _plugins
from lofi_gym._resets import can_reset, reset
from lofi_gym.views.encodings import Encoding, select
from lofi_gym.views.simulator import Observation, copies
from lofi_gym.views.wrappers import is_parallel

Masks = Callable[[Observation], np.ndarray] | None
MAY_HAVE_MEMORY = (
    "It may keep a memory in itself, so it is played one episode at a time, which is slow, and "
    "what it keeps carries over. If it keeps nothing outside `state`, set its attribute "
    "stateless = True. Otherwise give it a method reset()."
)


class Model:
    """Any object with `predict`, which is given batches.

    Attributes:
        rules: The rules of its environment, or None if they cannot be known.
        reward: That environment's keyword, if its wrappers may show it the reward, or else None.
        observation_space, action_space: Those inside its wrappers, or None.
        needs_episodes: Whether its wrappers may have memory.
        one_at_a_time: Whether it or its wrappers may have memory, so that a batch is one episode.
    """

    def __init__(self, model: Any) -> None:
        self.name = _plugins.name_of(model)
        self.is_stock = _is_stock(model.predict)
        # A stock model only forwards to its policy, which unlike the model can go to a worker.
        self._inner = getattr(model, "policy", model) if self.is_stock else model
        self._accepts = set(inspect.signature(self._inner.predict).parameters)
        self._wrappers = wrappers = _wrappers_of(model)
        self.rules = wrappers.rules if wrappers else None
        self._settings = wrappers.settings if wrappers else {}
        self.reward = wrappers.reward if wrappers else None
        self.observation_space = getattr(wrappers or model, "observation_space", None)
        self.action_space = getattr(wrappers or model, "action_space", None)
        self.needs_episodes = bool(wrappers and wrappers.needs_episodes)
        has_memory = can_reset(self._inner) or self.needs_episodes
        is_unknown = not (has_memory or self.is_stock or _plugins.is_stateless(model))
        self.one_at_a_time = has_memory or is_unknown
        self.notes = [MAY_HAVE_MEMORY] if is_unknown else []
        self._assumed: Encoding | None = None
        self._state: Any = None
        encodings = wrappers.encodings if wrappers else []
        self.notes += [note for encoding in encodings for note in encoding.notes]
        _check_residual(model, encodings)
        if wrappers and wrappers.ends_early:
            self._note("Its TimeLimit is left out: a comparison sets the length of an episode.")

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def assume(self, rules: dict[str, Any], stated: Collection[str]) -> None:
        """Note the `rules` that neither its environment gave nor the user `stated`."""
        assumed = [f"{key}={value!r}" for key, value in rules.items() if key not in stated]
        if self.is_stock and self.rules is None and assumed:
            self._note(
                f"It has no environment to take its rules from, so {', '.join(assumed)} were "
                "assumed. To change that, load it with its environment, or set those attributes."
            )

    def compare(self, case: Any, names: Sequence[str]) -> None:
        """Note which of these settings differ between its environment and `case`."""
        trained = {name: self._settings[name] for name in names if name in self._settings}
        if changed := [f"{k}={value}" for k, value in trained.items() if getattr(case, k) != value]:
            self._note(
                f"Its environment has {', '.join(changed)}, and this one does not. That changes "
                "what its observations mean."
            )

    def fit(self, space: spaces.Dict, encodings: Sequence[Encoding], truncates: bool) -> None:
        """Get ready for observations from `space`, or refuse them.

        `encodings` are the wrappers that may be assumed where its own cannot be seen.
        """
        wrappers = self._wrappers
        if self.is_stock or (wrappers and (wrappers.hidden or wrappers.reshapes)):
            self._assumed = self._find_encoding(space, encodings)
        if wrappers:
            wrappers.fit(space, truncates, self._assumed)

    def _find_encoding(self, space: spaces.Dict, encodings: Sequence[Encoding]) -> Encoding | None:
        """The wrapper that stands between `space` and what can be seen of the model, if any."""
        hidden = self._wrappers.hidden if self._wrappers else None
        if hidden is not None:
            encodings = [encoding for encoding in encodings if [encoding.name] == hidden]
        if hidden and not encodings:
            raise ValueError(
                f"{self.name} was trained behind {', '.join(hidden)}, which cannot be copied from "
                "its subprocesses; save it, and load it with env= one environment in these wrappers"
            )
        wanted = _shapes(self.observation_space)
        found = next((e for e in encodings if _shapes(e.observation_space) == wanted), None)
        if not found and wanted != _shapes(space) and not hasattr(self._inner, "plays_any_size"):
            fix = "use the antennas, users, slots and subcarriers that it was trained with"
            if hidden is None:
                fix += ", and load it with env= an environment in its wrappers"
            raise ValueError(
                f"{self.name} reads observations of shape {wanted}, which these settings do not "
                f"give; {fix}"
            )
        if hidden is None:
            assumed = f"{found.name}, which gives its shape, and no other" if found else "no"
            self._note(
                f"Its environment cannot be seen, so {assumed} wrapper was assumed. If it had "
                f"{'one more' if self._wrappers else 'VecNormalize or another'}, these results are "
                "wrong: load it with env= the environment that it was trained in."
            )
        return found

    def copy(self, copier: Callable[[Any], Any] = copy.deepcopy) -> "Model":
        """A model whose calls leave no trace in the user's object."""
        twin = copy.copy(self)
        twin._inner = copier(self._inner)
        return twin

    def seed(self, rng: np.random.Generator) -> None:
        if isinstance(getattr(self._inner, "rng", None), np.random.Generator):
            self._inner.rng = rng
        if self._wrappers:
            self._wrappers.restart(rng)

    def play(
        self,
        episodes: Any,
        step: Callable[[Any], np.ndarray],
        masks: Masks = None,
        may_stop: bool = False,
    ) -> None:
        """Play new `episodes` to their end. `step` takes the actions, and gives the rewards."""
        starting = True

        def decide(observed: Any, valid: Callable[[], np.ndarray] | None) -> Any:
            nonlocal starting
            first, starting = starting, False
            return self._predict(observed, np.array([first]), True, valid)

        if self._wrappers and self.needs_episodes:
            return self._wrappers.play(episodes, step, decide, may_stop)
        while not episodes.done:
            step(self.act(copies(episodes.observation), starting, True, masks))
            starting = False
        return None

    def act(
        self, observation: Observation, starting: Any, deterministic: bool, masks: Masks = None
    ) -> Any:
        """The actions for a batch. `starting` says, for all or for each, if an episode begins."""
        starting = np.full(len(observation["channel"]), starting)
        valid = partial(masks, observation) if masks else None

        def decide(observed: Any, valid: Callable[[], np.ndarray] | None) -> Any:
            return self._predict(observed, starting, deterministic, valid)

        if self._wrappers:
            return self._wrappers.act(observation, decide, valid)
        if encoding := self._assumed:
            encoded = (lambda: encoding.masks(valid())) if valid else None
            return encoding.decode(observation, decide(encoding.encode(observation), encoded))
        return decide(observation, valid)

    def _predict(self, observed: Any, starting: np.ndarray, deterministic: bool, valid: Any) -> Any:
        if starting.all():
            self._state = None
            reset(self._inner)
        offered = {"state": self._state, "episode_start": starting, "deterministic": deterministic}
        if valid and "action_masks" in self._accepts:
            offered["action_masks"] = np.asarray(valid())
        if "kwargs" not in self._accepts:
            offered = {key: value for key, value in offered.items() if key in self._accepts}
        answer = self._inner.predict(observed, **offered)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError(f"predict must return (actions, state), not {type(answer).__name__}")
        action, self._state = answer
        return select(action, ...)


def _is_stock(method: Any) -> bool:
    """Whether the class that defines `method` is one of Stable-Baselines3's or its companions'."""
    return (getattr(method, "__module__", None) or "").startswith(("stable_baselines3", "sb3_"))


def _check_residual(model: Any, encodings: Sequence[Encoding]) -> None:
    """Refuse a model whose actions are additions to a rule, if that rule would not be played."""
    rule = getattr(getattr(model, "action_space", None), "residual_of", None)
    played = [getattr(encoding.action_space, "residual_of", None) for encoding in encodings]
    if rule and rule not in played:
        raise ValueError(
            f"{_plugins.name_of(model)} was trained behind ResidualAction(env, {rule!r}), which "
            "cannot be seen now; load it with env= one environment in its wrappers"
        )


def _wrappers_of(model: Any) -> Any:
    env = model.get_env() if hasattr(model, "get_env") else None
    if isinstance(env, gymnasium.vector.VectorWrapper):
        raise ValueError(
            "the wrappers of a Gymnasium vector environment cannot be copied; let get_env of "
            f"{_plugins.name_of(model)} return a single environment in the same wrappers"
        )
    if is_parallel(env):
        raise ValueError(
            "the wrappers of a parallel environment cannot be copied; let get_env of "
            f"{_plugins.name_of(model)} return a MuMimoNetworkVecEnv in the same wrappers"
        )
    if not (isinstance(env, gymnasium.Env) or hasattr(env, "step_async")):
        return None
    return importlib.import_module("lofi_gym.agents.sb3.wrapper_stack").WrapperStack(env)


def _shapes(space: Any) -> Any:
    if isinstance(space, spaces.Dict):
        return {key: _shapes(space[key]) for key in sorted(space.keys())}
    return space.shape
