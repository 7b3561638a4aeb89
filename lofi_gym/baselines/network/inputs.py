"""What `tuned` knows of each user and each victim. No input depends on their numbers."""

import numpy as np

from lofi_gym.baselines.network.rule import mean_of_waiting, rate_alone
from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

_PRIOR_SLOTS = 30
Named = dict[str, np.ndarray]


class Inputs:
    """Each input is about 0 for a typical user, and varies by about 1."""

    def __init__(self, case: Scenario) -> None:
        self._link, self._period = RateModel.of(case), case.csi_period
        self._has_queues = case.has_queues

    def of_users(self, observation: Observation) -> Named:
        """`(M, U)` each."""
        rate = rate_alone(observation, self._link)
        quality = observation.get("estimate_quality", np.ones(rate.shape))
        age = np.broadcast_to(observation["estimate_age"] / self._period - 0.45, rate.shape)
        inputs = {
            "one": np.ones(rate.shape),
            "rate": 3 * np.log(rate / 5),
            "quality": 4 * (quality - 0.85),
            "age": 3 * age,
            "ageing": 12 * age * (1 - quality),
            "backoff": observation["backoff_db"] / 2,
            "interference": observation["interference_db"].mean(axis=1) / 5 + 1,
        }
        if self._has_queues:
            delay = observation["packet_age"] + observation["packet_size"] / rate
            size = np.log(observation["packet_size"] + 3) - 5
            return inputs | {"size": size, "delay": np.log(delay + 3) - 5}
        done = observation["slots_done"]
        mean = (observation["mean_throughput"] * done + _PRIOR_SLOTS) / (done + _PRIOR_SLOTS)
        throughput = np.log(observation["throughput"] + 0.02)
        return inputs | {"throughput": 2 * throughput, "luck": 6 * (throughput - np.log(mean))}

    def of_victims(self, observation: Observation, users: Named) -> Named:
        """`(M, victims)` each, or `(M, 1)` for those about the sector's own users."""
        inputs = {
            "one": np.ones((len(observation["queue"]), 1)),
            "snr": observation["victim_snr_db"] / 5 - 1.5,
            "interference": observation["victim_interference_db"].mean(axis=1) / 5 + 1,
            "steadiness": 3 * (observation["victim_steadiness"] - 0.85),
            "correlation": 6 * (observation["victim_correlation"].max(axis=2) - 0.5),
            "own_interference": mean_of_waiting(users["interference"], observation),
            "age": users["age"][:, :1],
        }
        if self._has_queues:
            waiting = np.maximum((observation["queue"] > 0).sum(axis=1, keepdims=True), 1)
            return inputs | {
                "size": np.log(observation["victim_queue"] + 3) - 5,
                "own_size": mean_of_waiting(users["size"], observation),
                "own_users": 2 * np.log(waiting),
            }
        return inputs | {
            "throughput": 2 * np.log(observation["victim_throughput"] + 0.02),
            "own_throughput": 2 * mean_of_waiting(users["throughput"], observation),
        }
