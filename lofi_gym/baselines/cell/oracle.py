"""A reference that no base station can play: `tuned` with the true channel."""

from typing import Any

from lofi_gym.baselines.cell.linear import Tuned
from lofi_gym.baselines.cell.rule import tuned_parameters
from lofi_gym.cell.presets import matching_preset
from lofi_gym.cell.settings import Scenario


class Oracle(Tuned):
    """Knows the true present channel and interference, and each block's best scheme.

    It needs no back-off, margin, outer loop or predictor. It is not a proven bound.
    """

    key = "oracle"

    def stored(self, case: Scenario) -> dict[str, Any]:
        """The weights of `tuned`, unless it has its own, which keep the reference from moving."""
        coefficients = Tuned().stored(case).get("coefficients", {})
        found: dict[str, Any] = {"coefficients": coefficients, "fit_mcs": True}
        # Water-filling takes no account of the queues, and with them it does harm.
        if case.direction == "downlink" and not case.has_queues:
            found["precoder"] = "water-filling"
        return found | tuned_parameters().get(matching_preset(case) or "", {}).get(self.key, {})

    def action_in(self, case: Scenario) -> str:
        return "weights"

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.choose_rules(genie=True, olla_step_db=0.0, backoff_db=0.0)
