"""A trained network as a scheduler of the cell."""

from typing import Any

import numpy as np
import torch

from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.pairing import as_action
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

from ..trainer import torch_threads
from .network import CellNetwork, Rows, rows_of
from .settings import CellTrainSettings


class CellAgent(CellPolicy):
    def __init__(
        self, network: CellNetwork, settings: CellTrainSettings, budget: int | None = None
    ) -> None:
        if budget is not None:
            raise ValueError("an agent of the cell has no budget; leave out the :N")
        super().__init__()
        self.network, self.tuned_for = network, settings.preset
        self._trained, self._spread = (
            (settings.direction, settings.link, settings.headline),
            settings.exploration,
        )
        self.prepare(settings)

    def prepare(self, case: Scenario) -> None:
        """Its back-off and layer cap hold only where it was trained."""
        super().prepare(case)
        at_home = self._trained == (case.direction, case.link, case.headline)
        backoff_db, share = self.network.rules.tolist()
        self.backoff_db = backoff_db if at_home else None
        self.cap_layers(share if at_home else 1, case)
        trained = "It was trained for the {}, link {} and the figure {}.".format(*self._trained)
        self.notes = () if at_home else (trained,)

    def rows(self, observation: Observation) -> Rows:
        return rows_of(observation, self.link, self.network.coefficients.cpu().numpy())

    def _log_weights(self, observation: Observation) -> np.ndarray:
        rows = self.rows(observation)
        with torch.no_grad(), torch_threads(1):
            features = torch.from_numpy(rows.features).to(self.network.coefficients.device)
            correction = self.network.correction(features).cpu().numpy()
        if not np.isfinite(correction).all():
            raise ValueError(f"the network of {self.name} gave NaN or infinity")
        return scattered(rows.waiting, rows.linear + correction, -np.inf)

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        return as_action(self._log_weights(observation))

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        log_weights = self._log_weights(observation)
        noise = 0 if deterministic else self._rng.normal(0, self._spread, log_weights.shape)
        return as_action(log_weights + noise)


def scattered(waiting: np.ndarray, values: np.ndarray, elsewhere: float = 0.0) -> np.ndarray:
    whole = np.full(waiting.shape, elsewhere, np.float32)
    whole[waiting] = values
    return whole
