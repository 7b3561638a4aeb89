"""What each step pays. Like the observation, it rests only on feedback that has arrived."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from lofi_gym import _plugins, _resets
from lofi_gym.cell.model import memory
from lofi_gym.cell.model.metrics import LEAST_THROUGHPUT

if TYPE_CHECKING:
    from lofi_gym.cell.environment.episodes import Episodes

RewardFunction = Callable[[dict[str, np.ndarray]], float]


class Rewards:
    def __init__(self, reward: str | RewardFunction, count: int) -> None:
        self._reward, self._utility = reward, np.zeros(0)
        self._functions = memory.one_for_each_drop(reward, count) if callable(reward) else []
        for function in self._functions:
            _resets.reset(function)

    def __call__(self, cell: "Episodes") -> np.ndarray:
        """The rewards `(N,)` for the slot that was just played. It writes `user_rewards` too."""
        shares = cell.info["user_rewards"]
        if not self._functions:
            shares[:] = self._of_users(cell)
            return shares.sum(axis=1)
        info = {key: values for key, values in cell.info.items() if key != "user_rewards"}
        infos = ({key: values[n].copy() for key, values in info.items()} for n in range(cell.count))
        rewards = np.array(list(map(_checked, self._functions, infos)))
        shares[:] = rewards[:, None] / shares.shape[1]
        return rewards

    def _of_users(self, cell: "Episodes") -> np.ndarray:
        scenario, counts = cell.scenario, cell.counts
        if self._reward == "sum-rate":
            return counts["delivered"]
        if not scenario.has_queues:
            return self._geomean(cell) / scenario.users
        if scenario.headline == "upt_mbps":
            return counts["finished_rate"] * scenario.mbps
        return 0.0 - counts["missed" if scenario.deadline else "waiting"]

    def _geomean(self, cell: "Episodes") -> np.ndarray:
        scenario, slots = cell.scenario, cell.slot + 1
        if scenario.geomean_reward == "average":
            return _log(cell.throughput)
        if scenario.geomean_reward == "running":
            # The rise of slots x log(mean) is about log(mean) + delivered / mean - 1. So it does
            # not fade as the episode goes on, and it answers to what this slot delivered.
            before = self._utility if cell.slot else 0.0
            self._utility = slots * _log(cell.delivered / slots)
            return self._utility - before
        if cell.slot in (0, scenario.warmup):
            self._delivered = np.zeros(cell.delivered.shape)
            self._utility = _log(self._delivered)
        self._delivered = self._delivered + cell.counts["delivered"]
        before, self._utility = self._utility, _log(self._delivered / scenario.horizon)
        return self._utility - before


def _log(throughput: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(throughput, LEAST_THROUGHPUT))


def _checked(function: RewardFunction, info: dict[str, np.ndarray]) -> float:
    reward = np.asarray(function(info))
    if reward.shape or reward.dtype.kind not in "iufb" or not np.isfinite(reward):
        raise ValueError(
            f"reward {_plugins.name_of(function)} must give one finite number, got {reward!r}"
        )
    return float(reward)
