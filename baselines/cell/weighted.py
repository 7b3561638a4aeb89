"""The classical rules that give each user a weight, and leave the pairing to the environment."""

from abc import abstractmethod
from typing import Any

import numpy as np

from lofi_gym.cell.search.pairing import as_action
from lofi_gym.views.simulator import Observation

from .rule import Rule, average


class Weighted(Rule):
    @abstractmethod
    def log_weights(self, observation: Observation) -> np.ndarray: ...

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        return as_action(np.where(observation["queue"] > 0, self.log_weights(observation), -np.inf))


class MaxRate(Weighted):
    key = "max-rate"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return np.zeros(observation["queue"].shape)


class ProportionalFair(Weighted):
    key = "pf"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return -np.log(average(observation))


class MaxWeight(Weighted):
    key = "max-weight"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return np.log(observation["queue"] + 1e-30)


class LargestWeightedDelay(Weighted):
    """The oldest packet's age, counting this slot, over the average throughput."""

    key = "m-lwdf"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return np.log((observation["packet_age"] + 1) / average(observation))


class EarliestDeadline(Weighted):
    """1 / time left. Without deadlines, the oldest packet is the most urgent.

    It passes over a packet that would be late even if its user got the share `hope` of its rate
    alone in every slot.
    """

    key = "edf"
    untuned = {"hope": 1.0}  # noqa: RUF012

    def log_weights(self, observation: Observation) -> np.ndarray:
        left = observation["time_left"]
        if not left.any():
            return np.log1p(observation["packet_age"])
        rate = self.link.alone(observation["snr_db"], observation["backoff_db"])
        in_time = observation["packet_size"] <= self.parameters["hope"] * rate * left
        return -np.log(np.maximum(left, 1)) - 100 * ~in_time
