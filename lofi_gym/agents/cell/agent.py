"""A trained network as a scheduler of the cell."""

from typing import Any

import numpy as np
import torch

from lofi_gym.agents.cell.network import CellNetwork, Rows, rows_of
from lofi_gym.agents.cell.settings import CellTrainSettings
from lofi_gym.agents.training.trainer import torch_threads
from lofi_gym.baselines.cell.inputs import Inputs
from lofi_gym.baselines.cell.linear import action_of
from lofi_gym.baselines.cell.rule import eligible
from lofi_gym.cell.presets import RELEASED_URBAN, matching_preset
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy.mcs import THRESHOLDS_DB
from lofi_gym.views.simulator import Observation

# A network stores a stage as its place here.
_PRECODERS, _PREDICTORS = ("rzf", "water-filling", "wmmse"), (None, "wiener")
_PHYSICS = ("neighbour_gain_db", "doppler")


def stored_stages(policy: CellPolicy) -> list[float]:
    """The outer loop, precoder and predictor of a built-in rule, as a network stores them."""
    rules = Rules(**policy.rules)
    places = _PRECODERS.index(rules.precoder), _PREDICTORS.index(rules.predictor)
    return [rules.olla_step_db, rules.target_bler, *places]


def _stages(stored: list[float]) -> dict[str, Any]:
    """Without `stored` values, the defaults."""
    step_db, target, precoder, predictor = stored or (Rules.olla_step_db, Rules.target_bler, 0, 0)
    return {
        "olla_step_db": step_db,
        "target_bler": target,
        "precoder": _PRECODERS[int(precoder)],
        "predictor": _PREDICTORS[int(predictor)],
    }


class CellAgent(CellPolicy):
    def __init__(
        self, network: CellNetwork, settings: CellTrainSettings, budget: int | None = None
    ) -> None:
        if budget is not None:
            raise ValueError("an agent of the cell has no budget; leave out the :N")
        super().__init__()
        self.network, self.tuned_for = network, matching_preset(settings)
        self._trained = settings.direction, settings.link, settings.headline
        self._physics = {name: getattr(settings, name) for name in _PHYSICS}
        self._is_urban, self._reads_horizon = bool(settings.urban_inputs), settings.reads_horizon
        self.spread = np.array([settings.exploration, settings.margin_exploration], np.float32)
        self.spread = self.spread[: network.outputs]
        self.prepare(settings)

    def prepare(self, case: Scenario) -> None:
        """The parameters that it took from `tuned` hold only where it was trained."""
        super().prepare(case)
        self._inputs = Inputs(case, self._is_urban, self._reads_horizon)
        at_home = self._trained == (case.direction, case.link, case.headline)
        backoff_db, share, *newer = self.network.rules.tolist()
        fit_mcs, floor_db = newer[:2] or (False, -np.inf)
        self._floor_db: float = floor_db
        if newer and not at_home:
            self._floor_db = THRESHOLDS_DB[0] if case.link == "mcs" else -np.inf
        self.choose_rules(
            action="weights+margin" if self._is_urban else "weights",
            backoff_db=backoff_db if at_home else None,
            fit_mcs=bool(at_home and fit_mcs),
            **_stages(newer[2:] if at_home else []),
        )
        self.cap_layers(share if at_home else 1, case)
        trained = "It was trained for the {}, link {} and the figure {}.".format(*self._trained)
        self.notes = () if at_home else (trained,)
        if self._is_urban and any(getattr(case, k) != v for k, v in self._physics.items()):
            physics = " and ".join(f"{name}={value}" for name, value in self._physics.items())
            if self._physics.items() <= RELEASED_URBAN.items():
                physics = f"the physics of the -v0 ids ({physics})"
            self.notes += (f"It was trained with {physics}, and may play worse here.",)
        if self._reads_horizon:
            self.notes += ("It reads the slots that are left, so it depends on the horizon.",)

    def rows(self, observation: Observation) -> Rows:
        coefficients = self.network.coefficients.cpu().numpy().reshape(-1, self.network.outputs)
        return rows_of(observation, self._inputs(observation), coefficients)

    def action_of(self, observation: Observation, rows: Rows, change: np.ndarray) -> np.ndarray:
        """`change` `(M, outputs)` is added to what the linear rule gives."""
        is_eligible = eligible(observation, self.link, self._floor_db)
        return action_of(observation, rows.scattered(rows.linear + change), is_eligible)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        return self.act(observation, True)

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        rows = self.rows(observation)
        with torch.no_grad(), torch_threads(1):
            features = torch.from_numpy(rows.features).to(self.network.coefficients.device)
            change = self.network.correction(features).cpu().numpy()
        if not np.isfinite(change).all():
            raise ValueError(f"the network of {self.name} gave NaN or infinity")
        noise = 0 if deterministic else self._rng.normal(0, self.spread, change.shape)
        return self.action_of(observation, rows, change + noise)
