"""The strongest rule without a neural network that each sector can play alone."""

import numpy as np

from lofi_gym.baselines.network.inputs import Inputs, Named
from lofi_gym.baselines.network.rule import NetworkRule
from lofi_gym.cell.environment.actions import MARGIN_DB
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.network.environment.actions import MIDDLE_PRICE, PRIORITY_RANGE, Parts, protection_of
from lofi_gym.views.simulator import Observation


class Tuned(NetworkRule):
    """Each log weight, margin in dB and log price is linear in the inputs.

    The coefficient of the input `rate` in the margin is the parameter `margin.rate`, and so on. An
    idle victim has the price 0. The sector's power is linear in the mean of its victims' inputs.
    """

    key = "tuned"

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self._inputs = Inputs(case)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        users = self._inputs.of_users(observation)
        victims = self._inputs.of_victims(observation, users)
        is_waiting = observation["victim_queue"] > 0
        price = MIDDLE_PRICE * np.exp(self._output("price", victims).clip(-10, 10)) * is_waiting
        power = (self._output("power", victims) * is_waiting).sum(axis=1, keepdims=True)
        power /= np.maximum((observation["victim_index"] >= 0).sum(axis=1, keepdims=True), 1)
        return Parts(
            self._output("weight", users) / PRIORITY_RANGE,
            self._output("margin", users) / MARGIN_DB,
            power.clip(-0.7, 0).repeat(observation["interference_db"].shape[1], axis=1),
            protection_of(price),
        ).joined()

    def _output(self, name: str, inputs: Named) -> np.ndarray:
        total = np.zeros(inputs["interference"].shape)
        for key, values in inputs.items():
            if coefficient := self.parameters.get(f"{name}.{key}"):
                total += coefficient * values
        return total
