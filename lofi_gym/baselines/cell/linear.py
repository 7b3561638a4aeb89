"""The baseline that the cell's agents must beat: a linear rule with their inputs and actions."""

from typing import Any

import numpy as np

from lofi_gym.baselines.cell.inputs import Inputs
from lofi_gym.baselines.cell.rule import Rule, eligible, tuned_parameters
from lofi_gym.baselines.cell.weighted import weights_action
from lofi_gym.cell.presets import matching_preset, nearest_preset
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation


class Tuned(Rule):
    """Log weights that are linear in the inputs. In the dense-urban cell the margins are too.

    Away from the presets it keeps the coefficients of the one with the same kind of traffic.
    """

    key = "tuned"
    untuned = {"coefficients": {}, "margins": {}}  # noqa: RUF012

    def stored(self, case: Scenario) -> dict[str, Any]:
        found = tuned_parameters().get(nearest_preset(case), {}).get(self.key, {})
        return found if matching_preset(case) else {k: found.get(k, {}) for k in self.untuned}

    def action_in(self, case: Scenario) -> str:
        return "weights+margin" if case.tuning == "urban" else "weights"

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.inputs = Inputs(case, case.tuning == "urban")
        parts = ["coefficients"] if self.action == "weights" else ["coefficients", "margins"]
        rows = [[self.parameters[p].get(name, 0) for p in parts] for name in self.inputs.names]
        self.coefficients = np.array(rows, np.float32)
        """`(inputs, outputs)`."""

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        outputs = self.inputs(observation) @ self.coefficients
        return action_of(observation, outputs, eligible(observation, self.link, self.floor_db))


def action_of(observation: Observation, outputs: np.ndarray, is_eligible: np.ndarray) -> np.ndarray:
    """From log weights, and perhaps margins, `(N, U, 1 or 2)`."""
    weights = weights_action(observation, outputs[..., 0], is_eligible)
    if outputs.shape[2] == 1:
        return weights
    return np.stack([weights, outputs[..., 1].clip(-1, 1)], axis=1, dtype=np.float32)
