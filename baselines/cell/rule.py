"""A classical rule with the parameters that `tuning.py` found for each preset."""

import json
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

PARAMETERS = Path(__file__).parent / "parameters.json"
_LEAST_AVERAGE = 1e-9


@cache
def tuned_parameters() -> dict[str, dict[str, dict[str, Any]]]:
    """By preset, and then by scheduler."""
    return json.loads(PARAMETERS.read_bytes())


class Rule(CellPolicy):
    """`parameters` may hold `backoff_db`, `layer_share` (of the layers), and a rule's own.

    With another direction, traffic or link than a preset has, a rule takes its `untuned` ones.
    """

    key: ClassVar[str]
    untuned: ClassVar[dict[str, Any]] = {}

    def __init__(self) -> None:
        super().__init__()
        self.parameters: dict[str, Any] = dict(self.untuned)
        self.trial: dict[str, Any] = {}
        """Parameters that overrule the stored ones, while they are being tuned."""

    def stored(self, case: Scenario) -> dict[str, Any]:
        return tuned_parameters().get(case.preset or "", {}).get(self.key, {})

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.parameters = self.untuned | self.stored(case) | self.trial
        # Without block errors a back-off only steers the pairing, and one layer has none.
        matters = case.link == "mcs" or case.layers > 1
        self.backoff_db = self.parameters.get("backoff_db") if matters else None
        self.cap_layers(self.parameters.get("layer_share", 1), case)


def average(observation: Observation) -> np.ndarray:
    return np.maximum(observation["throughput"], _LEAST_AVERAGE, dtype=np.float64)
