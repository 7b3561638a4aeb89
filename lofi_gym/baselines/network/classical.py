"""The textbook ways to coordinate. Each keeps the default weights: PF under full buffers."""

import numpy as np

from lofi_gym.baselines.network.rule import NetworkRule, mean_of_waiting
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.network.environment.actions import Parts, protection_of
from lofi_gym.views.simulator import Observation


def _action(
    observation: Observation, price: np.ndarray | float, power: np.ndarray | float
) -> np.ndarray:
    zeros = np.zeros(observation["queue"].shape)
    prices = np.broadcast_to(price, observation["victim_queue"].shape)
    powers = np.broadcast_to(power, observation["interference_db"].shape[:2])
    return Parts(zeros, zeros, powers, protection_of(prices)).joined()


class Reuse3(NetworkRule):
    """Sector k of each site has every third subband, from subband k on."""

    key = "reuse-3"
    reads_its_row = True
    untuned = {"regularization": 1.0}  # noqa: RUF012

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        if case.subbands < SECTORS:
            raise ValueError(f"reuse-3 needs at least 3 subbands, and there are {case.subbands}")

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        rows, subbands, _ = observation["interference_db"].shape
        sector = np.arange(rows)[:, None] % self.sectors
        is_own = np.arange(subbands) % SECTORS == sector % SECTORS
        return _action(observation, 0.0, np.where(is_own, 0.0, -1.0))


class Protect(NetworkRule):
    """One price for all victims that have data."""

    key = "pf-protect"
    untuned = {"price": 0.5}  # noqa: RUF012

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        return _action(
            observation, self.parameters["price"] * (observation["victim_queue"] > 0), 0.0
        )


class Pricing(NetworkRule):
    """Each victim's price is its marginal loss, relative to that of the sector's own users.

    A user with the weight w and the interference I loses about w / I for each unit of added
    interference. The weight is 1 / throughput under full buffers, and else 1. The tuned exponents
    temper both.
    """

    key = "pricing"
    untuned = {"price": 0.5, "weight_exponent": 0.7, "interference_exponent": 0.3}  # noqa: RUF012

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        own = self._log_loss(observation["throughput"], observation["interference_db"])
        loss = self._log_loss(
            observation["victim_throughput"], observation["victim_interference_db"]
        )
        price = self.parameters["price"] * np.exp(loss - mean_of_waiting(own, observation))
        return _action(observation, price * (observation["victim_queue"] > 0), 0.0)

    def _log_loss(self, throughput: np.ndarray, interference_db: np.ndarray) -> np.ndarray:
        log_weight = 0.0 if self.has_queues else -np.log(throughput + 0.02)
        log_interference = np.log(10) / 10 * interference_db.mean(axis=1)
        return (
            self.parameters["weight_exponent"] * log_weight
            - self.parameters["interference_exponent"] * log_interference
        )
