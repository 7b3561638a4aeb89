"""The partition with its users in a standard order, so that a plain network can learn it."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from lofi_gym.partition.environment.spaces import observed_snr
from lofi_gym.partition.model import schedules
from lofi_gym.phy.receivers import to_db
from lofi_gym.views.encodings import Encoding
from lofi_gym.views.simulator import Observation, box
from lofi_gym.views.wrappers import Encoded


class Ranked(Encoding):
    """A user's rank is its place when slots go by their worst SINR, and their users by SINR."""

    name = "RankedUsers"

    def __init__(self, space: spaces.Dict) -> None:
        users, slots = space["schedule"].shape or ()
        self._pairs = schedules.pairs(users)
        self._pair_of = np.zeros((users, users), np.int64)
        self._pair_of[self._pairs] = self._pair_of.T[self._pairs] = np.arange(len(self._pairs[0]))
        self._by_pair = [key for key in ("correlation", "error_correlation") if key in space.spaces]
        self._has_equal_slots = users % slots == 0
        self._swaps = int(users**2 - np.sum(np.square(schedules.slot_sizes(users, slots)))) // 2
        self.action_space = spaces.Discrete(self._swaps)
        by_user = 2 if self._has_equal_slots else 3
        features = by_user * users + len(self._by_pair) * len(self._pairs[0]) + self._swaps + 2
        self.observation_space = box(-1, 1, features)

    def _rank(self, observation: Observation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By rank, the users and their slots `(N, U)`; and the valid swaps `(N, actions)`."""
        sinr_db, one_hot = observation["sinr_db"], observation["schedule"]
        slot = one_hot.argmax(axis=2)
        worst_db = np.where(one_hot > 0, sinr_db[..., None], np.inf).min(axis=1)
        order = np.lexsort((sinr_db, slot, np.take_along_axis(worst_db, slot, axis=1)))
        slot, (first, second) = np.take_along_axis(slot, order, axis=1), self._pairs
        valid = slot[:, first] != slot[:, second]
        swaps = self._pair_of[order[:, first], order[:, second]][valid]
        return order, slot, swaps.reshape(len(order), self._swaps)

    def encode(self, observation: Observation) -> np.ndarray:
        order, slot, swaps = self._rank(observation)
        rows, (first, second) = np.arange(len(order))[:, None], self._pairs
        sinr_db, snr_db = observation["sinr_db"], to_db(observed_snr(observation))
        worst_db = sinr_db.min(axis=1, keepdims=True)
        features = [
            worst_db / 40,
            (sinr_db[rows, order] - worst_db) / 20,
            (snr_db - snr_db.mean(axis=1, keepdims=True))[rows, order] / 10,
            *(observation[key][rows, order[:, first], order[:, second]] for key in self._by_pair),
            observation["tried"][rows, swaps],
            1 / np.maximum(observation["budget_left"], 1),
        ]
        if not self._has_equal_slots:  # 1 for the first user of each slot
            features.append(np.diff(slot, prepend=-1) != 0)
        return np.concatenate(features, axis=1, dtype=np.float32).clip(-1, 1)

    def decode(self, observation: Observation, action: ArrayLike) -> np.ndarray:
        action, swaps = np.asarray(action), self._rank(observation)[2]
        if action.shape != (len(swaps),) or action.dtype.kind not in "iu":
            raise ValueError(
                f"an action of RankedUsers is one whole number below {self._swaps} for each "
                f"environment; for {len(swaps)} it was {action.dtype} of shape {action.shape}"
            )
        if (outside := (action < 0) | (action >= self._swaps)).any():
            raise ValueError(f"action {action[outside][0]} is outside Discrete({self._swaps})")
        return swaps[np.arange(len(swaps)), action]

    def masks(self, valid: np.ndarray) -> np.ndarray:
        return np.ones((len(valid), self._swaps), bool)


class RankedUsers(Encoded, gymnasium.utils.RecordConstructorArgs):
    """The partition for stock networks: a flat observation, and only the valid swaps as actions.

    Users are ranked at every step. The worst user's slot comes first, and in each slot the users
    go by rising SINR. So action 0 always swaps the worst user with the worst of the next slot.

    The actions are the pairs of ranks that lie in different slots, in `numpy.triu_indices` order.
    There are 64 for 16 users in 2 slots. The observation is one vector, clipped to [-1, 1]:

    - 1 entry: the worst SINR, divided by 40 dB.
    - U entries: by rank, the SINR minus the worst SINR, divided by 20 dB.
    - U entries: by rank, the SNR minus the users' mean, divided by 10 dB.
    - U(U-1)/2 entries: `correlation` for each pair of ranks. With `covariance=True`,
      `error_correlation` follows.
    - One entry for each action: `tried`.
    - 1 entry: 1 / `budget_left`.
    - U entries, only if the slots differ in size: 1 for the first user of each slot.

    Args:
        env: The partition under `action="swap"`, with its own observation: a single environment,
            a Gymnasium vector environment, or a `VecEnv` of Stable-Baselines3.
    """

    _takes = "an environment of the partition"

    def __init__(self, env: Any) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        Encoded.__init__(self, env, self._encoding(env))

    @classmethod
    def _encoding(cls, env: Any) -> Encoding:
        space, actions = cls._spaces(env, "schedule", "sinr_db", "tried")
        if actions != spaces.Discrete(spaces.flatdim(space["tried"])):
            raise ValueError(f"RankedUsers needs action='swap', and the actions here are {actions}")
        return Ranked(space)
