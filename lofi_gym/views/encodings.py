"""Other forms of the observation and the action. They have no memory, and work on batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.views.simulator import Observation, box

MASK_KEYS = {"rllib": ("observations", "action_mask"), "tianshou": ("obs", "mask")}


class Encoding(ABC):
    """What a wrapper does, apart from the kind of environment that it wraps.

    Attributes:
        name: The wrapper that applies it.
        observation_space: Of one encoded observation.
        action_space: Of one encoded action, or None if actions pass unchanged.
        notes: What a reader of the results of a model behind it must know.
    """

    name: str
    observation_space: spaces.Space[Any]
    action_space: spaces.Space[Any] | None = None
    notes: tuple[str, ...] = ()

    @abstractmethod
    def encode(self, observation: Observation) -> Any:
        """A batch of the environment's observations, as the agent gets it."""

    def decode(self, observation: Observation, action: Any) -> Any:
        """The environment's actions for the agent's answers to `observation`."""
        return action

    def masks(self, valid: np.ndarray) -> np.ndarray:
        """The agent's valid actions `(N, actions)`, given the environment's."""
        return valid


class Flat(Encoding):
    """As Gymnasium's `FlattenObservation`."""

    name = "FlattenObservation"

    def __init__(self, space: spaces.Dict) -> None:
        self._keys, self.observation_space = list(space), spaces.flatten_space(space)

    def encode(self, observation: Observation) -> np.ndarray:
        return np.hstack(
            [observation[key].reshape(len(observation[key]), -1) for key in self._keys]
        )


class Compact(Encoding):
    name = "CompactObservation"

    def __init__(
        self,
        space: spaces.Dict,
        compact: Callable[[Observation], np.ndarray],
        masks: str | None = None,
    ) -> None:
        self._compact = compact
        self._keys = masks and MASK_KEYS[_checks.known("masks", masks, MASK_KEYS)]
        self.observation_space = vector = box(-1, 1, *compact(zeros(space)).shape[1:])
        if self._keys:
            pairs = spaces.flatdim(space["tried"])
            mask = box(0, 1, pairs) if self._keys[1] == "action_mask" else spaces.MultiBinary(pairs)
            self.observation_space = spaces.Dict(dict(zip(self._keys, (vector, mask), strict=True)))

    def encode(self, observation: Observation) -> Any:
        vector = self._compact(observation)
        if not self._keys:
            return vector
        dtype = np.float32 if self._keys[1] == "action_mask" else bool
        return {self._keys[0]: vector, self._keys[1]: valid_swaps(observation).astype(dtype)}


def valid_swaps(observation: Observation) -> np.ndarray:
    """In the partition, which pairs of users are in different slots, `(N, pairs)`."""
    slot = observation["schedule"].argmax(axis=2)
    first, second = np.triu_indices(slot.shape[1], 1)
    return slot[:, first] != slot[:, second]


def zeros(space: spaces.Dict) -> Observation:
    """A batch of one observation."""
    return {key: np.zeros((1, *(entry.shape or ())), np.float32) for key, entry in space.items()}


def select(batch: Any, index: Any) -> Any:
    """`batch[index]`, for an array or for each array of a dict."""
    if isinstance(batch, dict):
        return {key: select(value, index) for key, value in batch.items()}
    return np.asarray(batch)[index]


def stack(rows: list[Any]) -> Any:
    """The batch of these arrays, or of these dicts of arrays."""
    if isinstance(rows[0], dict):
        return {key: stack([row[key] for row in rows]) for key in rows[0]}
    return np.array(rows)
