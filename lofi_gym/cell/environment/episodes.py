"""The rules of the cell, for N drops that move in step. Every environment is a view of this."""

from typing import Any

import numpy as np

from lofi_gym import _plugins
from lofi_gym.cell.environment.spaces import FULL_QUEUE, LARGEST, blank_info, blank_observation
from lofi_gym.cell.model import draws
from lofi_gym.cell.model.queues import Queues
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.model.traffic import Arrivals
from lofi_gym.cell.search import pairing
from lofi_gym.cell.search.prediction import BatchPrediction, LinkModel, spread
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy import gram as grams
from lofi_gym.phy import mcs
from lofi_gym.phy.receivers import to_db
from lofi_gym.views.simulator import checked_scores

LEAST_THROUGHPUT = 1e-3
"""A lower throughput counts as this in the geometric mean, which would otherwise be 0."""


class Totals:
    """Sums over the slots so far. All are `(N,)`, but `delivered` is `(N, U)`."""

    def __init__(self, count: int, users: int) -> None:
        self.delivered = np.zeros((count, users))
        self.packets, self.due, self.missed, self.waiting = np.zeros((4, count))
        """Packets that came; those whose deadline falls within the episode; those that missed it;
        and the slots that all of them have spent in a queue."""
        self.blocks, self.failed, self.evaluations = np.zeros((3, count))


class Episodes:
    """`observation` and `info` change in place: hand out copies."""

    def __init__(
        self, scenario: Scenario, rules: Rules, radio: Radio, reward: Any = "headline"
    ) -> None:
        self.scenario, self.rules, self._radio, self._reward = scenario, rules, radio, reward
        count, users = len(radio.keys), scenario.users
        self.slot, self._rows = 0, np.arange(count)
        self.layers = min(scenario.layers, rules.layer_cap or users, users)
        self.totals, self.queues = Totals(count, users), Queues(count, users, scenario.horizon)
        self.observation, self.info = blank_observation(scenario, count), blank_info(users, count)
        self.observation["layers"][:] = self.layers
        first_db = scenario.usual_backoff_db if rules.backoff_db is None else rules.backoff_db
        self._backoff_db = np.full((count, users), first_db)
        self._throughput = np.full((count, users), 1 - 1 / scenario.window)  # 1, a slot ago
        self._link, self._utility = LinkModel.of(scenario), np.full(count, np.log(LEAST_THROUGHPUT))
        self._arrivals = Arrivals(scenario, radio.keys) if scenario.has_queues else None
        self._queue = (
            self.queues.state.queue if self._arrivals else np.full((count, users), FULL_QUEUE)
        )
        self._begin_slot()

    @property
    def done(self) -> bool:
        return self.slot >= self.scenario.horizon

    def step(self, action: Any) -> np.ndarray:
        """Play one action in each episode and return the rewards `(N,)`."""
        return self.serve(self.choose(action, self.rules.action))

    def choose(self, action: Any, mode: str) -> np.ndarray:
        """The users `(N, L)` that an action serves, filled up with -1."""
        scores = checked_scores(np.asarray(action), self._queue.shape, mode)
        if mode == "weights":
            members = pairing.pair(self.prediction, scores, self._queue, self.layers)
        else:
            order = np.argsort(-scores.astype(np.float64), axis=1, kind="stable")[:, : self.layers]
            members = np.where(np.take_along_axis(scores, order, axis=1) > 0, order, -1)
        return np.ascontiguousarray(members[:, : max((members >= 0).any(axis=0).sum(), 1)])

    def serve(self, members: np.ndarray) -> np.ndarray:
        """Finish this slot, begin the next, and return the rewards."""
        info, totals, users = self.info, self.totals, self.scenario.users
        sinr = self._radio.achieved_sinr(self.slot, members, self._estimate, self.prediction.gram)
        capacity = _capacity(sinr)
        carried = spread(self._transmit(members, capacity), members, users)
        info["served"][:] = spread(members >= 0, members, users)
        info["achieved_sinr"][:] = spread(_sinr_of(capacity), members, users)
        info["evaluations"][:] = self.prediction.evaluations
        if self._arrivals is None:
            info["arrived"][:] = info["delivered"][:] = carried
        else:
            self._dequeue(carried)
        totals.delivered += info["delivered"]
        totals.blocks += info["served"].sum(axis=1)
        totals.evaluations += info["evaluations"]
        self._throughput += (info["delivered"] - self._throughput) / self.scenario.window
        waited = self.observation["waited"]
        waited[:] = np.where(info["served"], 0, waited + 1)
        self.slot += 1
        reward = self._rewards()
        self._begin_slot()
        return reward

    def _transmit(self, members: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """What each member's block can carry, `(N, L)`."""
        if self.scenario.link == "shannon":
            return capacity
        seats, users = (self._rows[:, None], members), self.scenario.users
        predicted = _sinr_of(_capacity(self.prediction.sinr(members, self._rows)))
        scheme = mcs.choose(to_db(predicted) - self._backoff_db[seats])
        chance = draws.uniform(self._radio.keys, draws.BLOCKS, self.slot, users)[seats]
        failed = (chance < mcs.block_error_rate(scheme, to_db(_sinr_of(capacity)))) & (members >= 0)
        change = mcs.next_backoff(self._backoff_db[seats], scheme, failed) - self._backoff_db[seats]
        self._backoff_db += spread(change, members, users)
        self.info["block_error"][:] = spread(failed, members, users)
        self.totals.failed += failed.sum(axis=1)
        return mcs.RATES[scheme] * ~failed

    def _dequeue(self, carried: np.ndarray) -> None:
        info, deadline = self.info, self.scenario.deadline
        self._waiting = self.queues.state.packets.sum(axis=1)
        self.totals.waiting += self._waiting
        info["arrived"][:], info["delivered"][:] = (
            self._arrived,
            self.queues.serve(carried, self.slot),
        )
        if deadline:
            info["missed"][:], info["dropped"][:] = self.queues.expire(self.slot + 1 - deadline)
            self.totals.missed += info["missed"].sum(axis=1)
        info["queued"][:] = self._queue

    def _rewards(self) -> np.ndarray:
        if callable(self._reward):
            rows = ({key: part[n].copy() for key, part in self.info.items()} for n in self._rows)
            return np.array([_checked_reward(self._reward, row) for row in rows])
        if self._reward == "sum-rate":
            return self.info["delivered"].sum(axis=1)
        if self._arrivals is not None:
            return 0.0 - (
                self.info["missed"].sum(axis=1) if self.scenario.deadline else self._waiting
            )
        before, self._utility = (
            self._utility,
            mean_log(self.totals.delivered / self.scenario.horizon),
        )
        return self._utility - before

    def _begin_slot(self) -> None:
        scenario, slot, seen = self.scenario, self.slot, self.observation
        if slot % scenario.csi_period == 0 and not self.done:
            self._sound()
        if self._arrivals is not None:
            self._enqueue(self._arrivals)
        self.prediction = BatchPrediction(self._gram, self._backoff_db, self._link)
        seen["queue"][:] = np.minimum(self._queue, LARGEST)
        seen["throughput"][:], seen["backoff_db"][:] = self._throughput, self._backoff_db
        seen["mean_throughput"][:] = self.totals.delivered / max(slot, 1)
        seen["estimate_age"].fill(slot - self._sounded)
        seen["slots_done"].fill(slot)
        seen["slots_left"].fill(scenario.horizon - slot)

    def _sound(self) -> None:
        self._estimate, self._sounded = self._radio.sound(self.slot), self.slot
        seen, noise = self.observation, np.ones(len(self._rows))
        self._gram = grams.gram_matrices(self._estimate, noise)
        seen["channel"][:] = grams.observed_channel(self._estimate, noise)
        seen["correlation"][:] = grams.correlations(self._gram)
        seen["snr_db"][:] = to_db(grams.user_snr(self._gram))

    def _enqueue(self, arrivals: Arrivals) -> None:
        scenario, slot, seen = self.scenario, self.slot, self.observation
        if not self.done:
            number, size = arrivals.at(slot)
            self.queues.add(number, size, slot)
            self._arrived, came = number * size, number.sum(axis=1)
            self.totals.packets += came
            self.totals.due += came * (slot + (scenario.deadline or 0) <= scenario.horizon)
        state = self.queues.state
        age, waiting = slot - state.oldest, state.packets > 0
        seen["packet_size"][:], seen["packet_age"][:] = state.left, age * waiting
        seen["packets"][:] = np.minimum(state.packets, LARGEST)
        if scenario.deadline:
            seen["time_left"][:] = (scenario.deadline - age) * waiting


def mean_log(throughput: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(throughput, LEAST_THROUGHPUT)).mean(axis=1)


def _capacity(sinr: np.ndarray) -> np.ndarray:
    return np.log1p(sinr).mean(axis=1) / np.log(2)


def _sinr_of(capacity: np.ndarray) -> np.ndarray:
    """The one SINR that would give this mean rate over the subcarriers."""
    return np.expm1(capacity * np.log(2))


def _checked_reward(function: Any, info: dict[str, np.ndarray]) -> float:
    reward = np.asarray(function(info))
    if reward.shape or reward.dtype.kind not in "iufb" or not np.isfinite(reward):
        raise ValueError(
            f"reward {_plugins.name_of(function)} must give one finite number, got {reward!r}"
        )
    return float(reward)
