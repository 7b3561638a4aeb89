"""What each step pays. Like the observation, it rests only on feedback that has arrived."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from lofi_gym import _plugins, _resets
from lofi_gym.cell.model import memory
from lofi_gym.cell.model.metrics import mean_log

if TYPE_CHECKING:
    from lofi_gym.cell.environment.episodes import Episodes

RewardFunction = Callable[[dict[str, np.ndarray]], float]


class Rewards:
    def __init__(self, reward: str | RewardFunction, count: int) -> None:
        self._reward = reward
        self._functions = memory.one_for_each_drop(reward, count) if callable(reward) else []
        for function in self._functions:
            _resets.reset(function)

    def __call__(self, cell: "Episodes") -> np.ndarray:
        """The rewards `(N,)` for the slot that the `Episodes` have just played."""
        scenario, counts = cell.scenario, cell.counts
        if self._functions:
            infos = ({k: v[n].copy() for k, v in cell.info.items()} for n in range(cell.count))
            return np.array(list(map(_checked, self._functions, infos)))
        if self._reward == "sum-rate":
            return counts["delivered"].sum(axis=1)
        if scenario.headline == "upt_mbps":
            return counts["finished_rate"].sum(axis=1) * scenario.mbps
        if scenario.has_queues:
            return 0.0 - counts["missed" if scenario.deadline else "waiting"].sum(axis=1)
        if scenario.geomean_reward == "average":  # the rise below would fade as the episode goes on
            return mean_log(cell.throughput)
        if cell.slot in (0, scenario.warmup):
            self._delivered = np.zeros(counts["delivered"].shape)
            self._utility = mean_log(self._delivered)
        self._delivered = self._delivered + counts["delivered"]
        before, self._utility = self._utility, mean_log(self._delivered / scenario.horizon)
        return self._utility - before


def _checked(function: RewardFunction, info: dict[str, np.ndarray]) -> float:
    reward = np.asarray(function(info))
    if reward.shape or reward.dtype.kind not in "iufb" or not np.isfinite(reward):
        raise ValueError(
            f"reward {_plugins.name_of(function)} must give one finite number, got {reward!r}"
        )
    return float(reward)
