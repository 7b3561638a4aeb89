"""An observation that stock networks can learn from."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.views.simulator import Observation, box
from lofi_gym.views.single import SingleView

_KEYS = {"rllib": ("observations", "action_mask"), "tianshou": ("obs", "mask")}


class CompactObservation(gymnasium.ObservationWrapper, gymnasium.utils.RecordConstructorArgs):
    """The observation of either problem as one flat float32 vector, scaled to [-1, 1].

    It leaves out the raw channel, and holds each pair's correlation once.

    Args:
        env: One of our environments, with its own observation.
        masks: Under `action="swap"`, `"rllib"` gives `{"observations", "action_mask"}` and
            `"tianshou"` gives `{"obs", "mask"}`, as those libraries expect.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], masks: str | None = None) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, masks=masks)
        gymnasium.ObservationWrapper.__init__(self, env)
        inner, space = env.unwrapped, env.observation_space
        if not isinstance(inner, SingleView) or space != inner.observation_space:
            raise ValueError(
                "CompactObservation must wrap a lofi-gym environment's own observation"
            )
        assert isinstance(space, spaces.Dict)
        self._compact = inner.compact
        self._keys = masks and _KEYS[_checks.known("masks", masks, _KEYS)]
        zeros = {key: np.zeros(part.shape or (), np.float32) for key, part in space.items()}
        vector = box(-1, 1, len(self._compact(zeros)))
        self.observation_space = vector
        if self._keys:
            if not isinstance(env.action_space, spaces.Discrete):
                raise ValueError("only action='swap' has a mask; leave masks out")
            pairs = int(env.action_space.n)
            mask = box(0, 1, pairs) if self._keys[1] == "action_mask" else spaces.MultiBinary(pairs)
            self.observation_space = spaces.Dict(dict(zip(self._keys, (vector, mask), strict=True)))

    def observation(self, observation: Observation) -> Any:
        vector = self._compact(observation)
        if not self._keys:
            return vector
        slot = observation["schedule"].argmax(axis=1)
        first, second = np.triu_indices(len(slot), 1)
        kind = np.float32 if self._keys[1] == "action_mask" else bool
        return {self._keys[0]: vector, self._keys[1]: (slot[first] != slot[second]).astype(kind)}
