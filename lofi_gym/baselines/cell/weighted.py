"""The classical rules that give each user a weight, and leave the pairing to the environment."""

from abc import abstractmethod

import numpy as np

from lofi_gym.baselines.cell.rule import Rule, eligible, tie_break
from lofi_gym.cell.search.pairing import as_action
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.views.simulator import Observation

_HOPELESS = 100.0
"""Taken from a log weight, it leaves a user only what nobody else wants."""


def weights_action(
    observation: Observation, log_weights: np.ndarray, is_eligible: np.ndarray
) -> np.ndarray:
    """A retransmission whose user has nothing else to send counts as an average user."""
    log_weights, others = log_weights + tie_break(observation), -np.inf
    if "retransmitting" in observation:
        retransmitting = observation["retransmitting"].any(axis=1)
        top = log_weights.max(axis=1, keepdims=True, where=is_eligible, initial=-1e9)
        capped = np.maximum(log_weights, top - 5) * is_eligible
        mean = capped.sum(axis=1, keepdims=True) / np.maximum(is_eligible.sum(1, keepdims=True), 1)
        others = np.where(retransmitting, mean, -np.inf)  # type: ignore[assignment]
    return as_action(np.where(is_eligible, log_weights, others))


def has_deadlines(observation: Observation) -> np.ndarray:
    """For each drop, `(N, 1)`."""
    return np.asarray(observation["time_left"].any(axis=1, keepdims=True))


class Weighted(Rule):
    """An `exponent` below 1 keeps the order of the weights, and lets more users share a subband."""

    @abstractmethod
    def log_weights(self, observation: Observation) -> np.ndarray: ...

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        is_eligible = eligible(observation, self.link, self.floor_db)
        log_weights = self.parameters.get("exponent", 1) * self.log_weights(observation)
        log_weights = log_weights + np.log(self.padding(observation))
        return weights_action(observation, log_weights, is_eligible)


class MaxRate(Weighted):
    key = "max-rate"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return np.zeros(observation["queue"].shape)


class ProportionalFair(Weighted):
    key = "pf"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return -np.log(self.average(observation))


class MaxWeight(Weighted):
    key, under_full_buffers = "max-weight", "max-rate"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return np.log(observation["queue"] + 1e-30)


class LargestWeightedDelay(Weighted):
    """The oldest packet's age, counting this slot, over the average throughput."""

    key, under_full_buffers = "m-lwdf", "pf"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return np.log((observation["packet_age"] + 1) / self.average(observation))


class ShortestRemaining(Weighted):
    """1 / bits left of the oldest packet. Times the rate, that is 1 / its remaining time."""

    key, under_full_buffers = "srpt", "max-rate"

    def log_weights(self, observation: Observation) -> np.ndarray:
        return -np.log(np.maximum(observation["packet_size"], 0.05))


class EarliestDeadline(Weighted):
    """1 / time left. Without deadlines, the oldest packet is the most urgent.

    It passes over a packet that would be late even if its user got the share `hope` of its rate
    alone in every slot.
    """

    key, under_full_buffers = "edf", "max-rate"
    untuned = {"hope": 1.0}  # noqa: RUF012

    def log_weights(self, observation: Observation) -> np.ndarray:
        age = np.log1p(observation["packet_age"])
        return np.where(has_deadlines(observation), self.urgency(observation), age)

    def urgency(self, observation: Observation) -> np.ndarray:
        left = observation["time_left"]
        reach = self.parameters["hope"] * self.rate_alone(observation) * left
        return -np.log(np.maximum(left, 1)) - _HOPELESS * (observation["packet_size"] > reach)


class DeadlineAndRemaining(EarliestDeadline, ShortestRemaining):
    """1 / (bits left^size x time left), for the packets that `edf` does not pass over."""

    key, without_deadlines = "edf-srpt", "srpt"
    untuned = EarliestDeadline.untuned | {"size": 1.0}

    def log_weights(self, observation: Observation) -> np.ndarray:
        remaining = self.parameters["size"] * ShortestRemaining.log_weights(self, observation)
        return remaining + np.where(has_deadlines(observation), self.urgency(observation), 0)


class Index(Weighted):
    """1 / (bits left^a x time^b x rate alone^c), with tuned exponents.

    With deadlines, the time is the time left, and it passes over the packets that `edf` does. With
    files it is the delay that the oldest would end with if it were served alone from now on: a
    slot costs a file of delay D a throughput in proportion to 1 / D². Under full buffers only the
    rate is left.
    """

    key = "index"
    untuned = {"size": 1.0, "time": 1.0, "rate": 0.5, "hope": 1.0}  # noqa: RUF012

    def log_weights(self, observation: Observation) -> np.ndarray:
        size, rate = observation["packet_size"], self.rate_alone(observation) + 0.02
        is_due, delay = has_deadlines(observation), observation["packet_age"] + 1 + size / rate
        time = np.where(is_due, np.maximum(observation["time_left"], 1), delay)
        is_hopeless = is_due & (size > self.parameters["hope"] * rate * time)
        factors = {"size": np.maximum(size, 0.05), "time": time, "rate": rate}
        logs = sum(self.parameters[name] * np.log(factor) for name, factor in factors.items())
        return np.asarray(-logs - _HOPELESS * is_hopeless)
