"""One slot after another, for N drops that move in step. Every environment is a view of this."""

from typing import Any

import numpy as np

from lofi_gym import _plugins
from lofi_gym.cell.environment import observations
from lofi_gym.cell.model import memory, traffic
from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.model.link import Link
from lofi_gym.cell.model.metrics import LEAST_THROUGHPUT, Totals, mean_log
from lofi_gym.cell.model.queues import Queues
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.search import pairing
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.views.simulator import checked_scores

_INFO = {"served": bool, "block_error": bool, "missed": np.int64} | dict.fromkeys(
    ("achieved_sinr", "arrived", "delivered", "dropped", "queued"), float
)


class Episodes:
    """`observation` and `info` change in place: hand out copies."""

    def __init__(
        self, scenario: Scenario, rules: Rules, radio: Radio, reward: Any = "headline"
    ) -> None:
        self.scenario, self.rules, self.radio, self._reward = scenario, rules, radio, reward
        self.count, self.slot, users = len(radio.keys), 0, scenario.users
        self.layers = min(scenario.layers, rules.layer_cap or users, users)
        self.link, self.queues = Link(scenario, rules, radio.keys), Queues(scenario, self.count)
        self.totals = Totals(scenario)
        self.delivered, self.waited = np.zeros((2, self.count, users))
        self.throughput = np.full((self.count, users), 1 - 1 / scenario.window)  # 1, a slot ago
        self.observation = observations.blank(scenario, self.count)
        self.info = {name: np.zeros((self.count, users), kind) for name, kind in _INFO.items()}
        self.info["evaluations"] = np.zeros(self.count, np.int64)
        self._model, self._utility = RateModel.of(scenario), np.log(LEAST_THROUGHPUT)
        self._arrivals = None
        if scenario.has_queues:
            recordings = [state.arrivals for state in radio.initial]
            self._arrivals = traffic.source_of(scenario, radio.keys, recordings)
        if callable(reward):
            self._reward = memory.one_for_each_drop(reward, self.count)
        for function in *(self._reward if callable(reward) else ()), scenario.estimator:
            memory.reset(function)
        self._begin_slot()

    @property
    def done(self) -> bool:
        return self.slot >= self.scenario.horizon

    def step(self, action: Any) -> np.ndarray:
        """Play one action in each episode and return the rewards `(N,)`."""
        return self.serve(self.choose(action, self.rules.action))

    def choose(self, action: Any, mode: str) -> Grants:
        scores = checked_scores(np.asarray(action), self.waited.shape, mode)
        if mode == "weights":
            members = pairing.pair(self.prediction, scores, self.queues.bits, self.layers)
        else:
            order = np.argsort(-scores.astype(np.float64), axis=1, kind="stable")[:, : self.layers]
            members = np.where(np.take_along_axis(scores, order, axis=1) > 0, order, -1)
        return Grants(members[:, None, : max((members >= 0).any(axis=0).sum(), 1)].copy())

    def serve(self, grants: Grants) -> np.ndarray:
        """Finish this slot, begin the next, and return the rewards."""
        scenario, predicted = self.scenario, None
        served = grants.served(scenario.users).any(axis=1)
        achieved = self._capacity(grants, self.radio.achieved_sinr(self.slot, grants))
        if scenario.link == "mcs":
            sinr = self.prediction.sinr(grants.subsets, np.arange(self.count))
            predicted = self._capacity(grants, sinr)
        feedback = self.link.send(self.slot, served, predicted, achieved)
        events = self.queues.serve(feedback.carried, self.slot) | {
            "served": served,
            "block_error": feedback.failed,
            "achieved_sinr": feedback.sinr,
            "evaluations": self.prediction.evaluations,
        }
        self.totals.add(**events)
        for name in self.info.keys() & events.keys():
            self.info[name][:] = events[name]
        self.delivered += events["delivered"]
        self.throughput += (events["delivered"] - self.throughput) / scenario.window
        self.waited = np.where(served, 0, self.waited + 1)
        self.slot += 1
        rewards = self._rewards(events)
        self._begin_slot()
        return rewards

    def _capacity(self, grants: Grants, sinr: np.ndarray) -> np.ndarray:
        """Each user's mean of log2(1 + SINR) over the band, from `sinr` `(N S, F/S, L)`."""
        capacity = np.log1p(sinr).mean(axis=1) / np.log(2)
        return grants.by_user(capacity, self.scenario.users).mean(axis=1)

    def _rewards(self, events: dict[str, np.ndarray]) -> np.ndarray:
        if isinstance(self._reward, list):
            infos = (
                {k: value[n].copy() for k, value in self.info.items()} for n in range(self.count)
            )
            return np.array(list(map(_checked_reward, self._reward, infos)))
        if self._reward == "sum-rate":
            return events["delivered"].sum(axis=1)
        if self.scenario.has_queues:
            return 0.0 - events["missed" if self.scenario.deadline else "waiting"].sum(axis=1)
        before, self._utility = self._utility, mean_log(self.totals.throughput)
        return self._utility - before

    def _begin_slot(self) -> None:
        keys = observations.IN_EVERY_SLOT
        if self.slot % self.scenario.csi_period == 0 and not self.done:
            self.radio.sound(self.slot)
            keys = keys | observations.AT_SOUNDINGS
        if self._arrivals and not self.done:
            self.queues.add(*self._arrivals(self.slot), self.slot)
        self.prediction = BatchPrediction(self.radio.gram, self.link.backoff_db, self._model)
        for name, key in keys.items():
            self.observation[name][:] = key.read(self)


def _checked_reward(function: Any, info: dict[str, np.ndarray]) -> float:
    reward = np.asarray(function(info))
    if reward.shape or reward.dtype.kind not in "iufb" or not np.isfinite(reward):
        raise ValueError(
            f"reward {_plugins.name_of(function)} must give one finite number, got {reward!r}"
        )
    return float(reward)
