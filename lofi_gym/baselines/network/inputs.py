"""What `tuned` and the agents know of each user and each victim, for any numbers of them."""

import numpy as np

from lofi_gym.baselines.network.rule import mean_of_waiting, rate_alone
from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

_PRIOR_SLOTS, _LEAST_THROUGHPUT = 30, 0.02
PRIOR_RATE = 0.2
Named = dict[str, np.ndarray]


class Inputs:
    """Each input is about 0 for a typical user, and varies by about 1.

    Stored agents read them in this order. A change needs a new format of run folders.
    """

    def __init__(self, case: Scenario, has_queues: bool, prior_rate: float = PRIOR_RATE) -> None:
        self._link, self._period, self._window = RateModel.of(case), case.csi_period, case.window
        self._has_queues, self._prior_rate = has_queues, prior_rate

    def of_users(self, observation: Observation) -> Named:
        """`(M, U)` each."""
        rate, reports = rate_alone(observation, self._link), observation["interference_db"]
        zeros, is_waiting = np.zeros(rate.shape), observation["queue"] > 0
        stale = np.log(1.002 - observation.get("estimate_quality", zeros + 1)) / 1.5 + 3
        age = zeros + 3 * np.minimum(observation["estimate_age"] / self._period, 1) - 1.35
        interference_db = reports.mean(axis=1)
        leakage = observation.get("leakage", zeros) / 10 ** (interference_db / 10)
        rivals = np.square(observation["correlation"]) * is_waiting[:, None]
        rivals[:, np.eye(rate.shape[1], dtype=bool)] = 0
        exposure = np.square(observation["victim_correlation"]) * is_heard(observation)[..., None]
        inputs = {
            "one": zeros + 1,
            "rate": 3 * np.log(rate / 5),
            "snr": observation["snr_db"] / 7 - 2.5,
            "stale": stale,
            "leakage": 2 * np.log1p(leakage) - 0.5,
            "age": age,
            "age_squared": age**2 - 0.75,
            "ageing": age * stale,
            "backoff": observation["backoff_db"],
            "feedback": observation.get("feedback", zeros),
            "interference": interference_db / 3 + 2,
            "selectivity": reports.std(axis=1),
            "nearest": 5 * rivals.max(axis=2) - 1,
            "exposure": 2 * np.log1p(exposure.sum(axis=1)) - 2,
            "rested": np.minimum(observation["waited"], 2) - 0.3,
        }
        if self._has_queues:
            delay = observation["packet_age"] + observation["packet_size"] / rate
            inputs["size"] = np.log(observation["packet_size"] + 3) - 5
            inputs["delay"] = 2 * np.log(delay + 3) - 10
            inputs["files"] = np.log(np.maximum(observation["packets"], 1))
            inputs["own_users"] = zeros + 2 * np.log(np.maximum(is_waiting.sum(axis=1), 1))[:, None]
            return inputs
        done = observation["slots_done"]
        mean = settled_mean(observation["mean_throughput"] * done, done, self._prior_rate)
        throughput = np.log(observation["throughput"] + _LEAST_THROUGHPUT)
        inputs["throughput"] = 1.3 * np.log(mean + _LEAST_THROUGHPUT)
        inputs["luck"] = 5 * (throughput - np.log(mean + _LEAST_THROUGHPUT))
        return inputs

    def of_victims(self, observation: Observation, users: Named) -> Named:
        """`(M, victims)` each. Those that begin with `own_` are about the sector's own users."""
        zeros, is_waiting = np.zeros(observation["victim_queue"].shape), observation["queue"] > 0
        stale = np.log(1.002 - observation["victim_steadiness"]) / 1.5 + 2
        nearness = np.square(observation["victim_correlation"]) * is_waiting[:, None]
        age = zeros + users["age"][:, :1]
        inputs = {
            "one": zeros + 1,
            "snr": observation["victim_snr_db"].clip(min=-15) / 4 - 2,
            "interference": observation["victim_interference_db"].mean(axis=1) / 3 + 2,
            "stale": stale,
            "age": age,
            "ageing": age * stale,
            "nearest": 5 * nearness.max(axis=2) - 1,
            "served": 2 * (observation["victim_power"] > 0).mean(axis=1) - 1.3,
            "share": 4 * observation["victim_power"].max(axis=1) - 0.6,
            "own_interference": zeros + mean_of_waiting(users["interference"], observation),
            "own_rate": zeros + mean_of_waiting(users["rate"], observation),
        }
        if self._has_queues:
            inputs["size"] = np.log(observation["victim_queue"] + 3) - 5
            inputs["throughput"] = np.log(observation["victim_throughput"] + 0.3)
            inputs["own_delay"] = zeros + mean_of_waiting(users["delay"], observation)
            inputs["own_users"] = zeros + users["own_users"][:, :1]
            return inputs
        inputs["throughput"] = 1.3 * np.log(self._delivered_lately(observation))
        inputs["own_throughput"] = zeros + 2 * mean_of_waiting(users["throughput"], observation)
        return inputs

    def _delivered_lately(self, observation: Observation) -> np.ndarray:
        """The victims' throughput, with little left of the value at which its average started."""
        start = (1 - 1 / self._window) ** (observation["slots_done"] + 1)
        prior = _PRIOR_SLOTS / self._window
        since = np.maximum(observation["victim_throughput"] - start, 0)
        return (since + start * prior) / (1 - start + start * prior) + _LEAST_THROUGHPUT


def settled_mean(
    delivered: np.ndarray, slots: np.ndarray | int, prior_rate: float = PRIOR_RATE
) -> np.ndarray:
    """The mean throughput, as if a few slots at a weak user's rate had come first.

    With a typical user's rate there, a weak user would wait hundreds of slots for its first turn.
    """
    return (delivered + _PRIOR_SLOTS * prior_rate) / (slots + _PRIOR_SLOTS)


def is_heard(observation: Observation) -> np.ndarray:
    """`(M, victims)`: those that stand for a user, and had data when they were last heard of."""
    return observation["victim_queue"] > 0


def stacked(inputs: Named) -> np.ndarray:
    """float32 `(M, entries, inputs)`. The limit keeps a rare value from a wild answer."""
    return np.stack(list(inputs.values()), axis=-1, dtype=np.float32).clip(-6, 6)
