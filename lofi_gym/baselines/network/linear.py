"""The strongest rule without a neural network that each sector can play alone."""

import numpy as np

from lofi_gym.baselines.network.inputs import Inputs, Named, is_heard, stacked
from lofi_gym.baselines.network.rule import NetworkRule, mean_of_waiting
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.network.environment.actions import Parts
from lofi_gym.views.simulator import Observation

_OF_THE_POWER = ("one", "rate", "interference", "exposure", "age")


class Tuned(NetworkRule):
    """Each entry of the action is a weighted sum of its user's or its victim's inputs.

    The coefficient of the input `rate` in the margin is the parameter `margin.rate`, and
    `margin.rate*age` is that of a product. The sector's power reads the means of its users' inputs.
    An idle victim is not protected.
    """

    key = "tuned"
    untuned = {"show_feedback": True}  # noqa: RUF012

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self._inputs = Inputs(case, case.has_queues)

    def inputs(self, observation: Observation) -> dict[str, Named]:
        """By the name of each of the four `Parts`."""
        users = self._inputs.of_users(observation)
        sector = {name: mean_of_waiting(users[name], observation) for name in _OF_THE_POWER}
        victims = self._inputs.of_victims(observation, users)
        return dict(zip(Parts._fields, [users, users, sector, victims], strict=True))

    def terms(self, observation: Observation) -> dict[str, Named]:
        """The `inputs`, and the products of them that have a coefficient."""
        terms = {part: dict(named) for part, named in self.inputs(observation).items()}
        for key in self.parameters:
            part, _, term = key.partition(".")
            if "*" in term:
                first, second = term.split("*")
                terms[part][term] = terms[part][first] * terms[part][second]
        return terms

    def parts(self, observation: Observation, terms: dict[str, Named]) -> Parts:
        outputs = {}
        for part, named in terms.items():
            coefficients = [self.parameters.get(f"{part}.{name}", 0.0) for name in named]
            outputs[part] = stacked(named) @ np.array(coefficients, np.float32)
        outputs["protection"] = np.where(is_heard(observation), outputs["protection"], -1)
        return Parts(**outputs)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        parts = self.parts(observation, self.terms(observation))
        return parts.on_subbands(observation["interference_db"].shape[1]).joined()
