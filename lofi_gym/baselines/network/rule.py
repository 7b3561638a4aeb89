"""A rule of the network, with the parameters that `tuning.py` found for each preset."""

import json
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from lofi_gym import _checks
from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.network.scheduling.policies import NetworkPolicy
from lofi_gym.network.settings import Rules
from lofi_gym.views.simulator import Observation

PARAMETERS = Path(__file__).parent / "parameters.json"


@cache
def tuned_parameters() -> dict[str, dict[str, dict[str, Any]]]:
    """By preset, and then by scheduler."""
    return json.loads(PARAMETERS.read_bytes())


def nearest_preset(case: Scenario) -> str:
    return "network-ftp" if case.has_queues else "network"


class NetworkRule(NetworkPolicy):
    """A parameter that is named like a field of `Rules` becomes that rule."""

    key: ClassVar[str]
    untuned: ClassVar[dict[str, Any]] = {}

    def __init__(self) -> None:
        super().__init__()
        self.parameters: dict[str, Any] = dict(self.untuned)
        self.has_queues = False
        self.trial: dict[str, Any] = {}
        """Parameters that overrule the stored ones, while they are being tuned."""

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        stored = tuned_parameters()[nearest_preset(case)].get(self.key, {})
        self.parameters, self.has_queues = self.untuned | stored | self.trial, case.has_queues
        rules = _checks.fields_of(Rules) | {"action": type(self).action}
        rules |= {name: value for name, value in self.parameters.items() if name in rules}
        rules["fit_mcs"] = case.has_queues and case.link == "mcs"
        if case.link != "mcs":
            rules["backoff_db"] = None
        self.choose_rules(**rules)


def rate_alone(observation: Observation, link: RateModel) -> np.ndarray:
    """A user's rate `(M, U)` if it were served alone, at the interference that it reports."""
    snr_db = observation["snr_db"] - observation["interference_db"].mean(axis=1)
    if "estimate_quality" in observation:
        snr_db = snr_db + 10 * np.log10(observation["estimate_quality"])
    return link.alone(snr_db, observation["backoff_db"]) + 0.02


def mean_of_waiting(values: np.ndarray, observation: Observation) -> np.ndarray:
    """`(M, 1)`: over the sector's users that have a queue, and 0 without any."""
    is_waiting = observation["queue"] > 0
    total = np.where(is_waiting, values, 0).sum(axis=1, keepdims=True)
    return total / np.maximum(is_waiting.sum(axis=1, keepdims=True), 1)
