"""The network's schedulers by name, and how the registry sets one up."""

from typing import Any

from lofi_gym import _checks, _notes
from lofi_gym.cell.scheduling import schedulers as cell
from lofi_gym.cell.scheduling.functions import FunctionPolicy
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.scheduling.predictor import Predictor
from lofi_gym.network.model import initial
from lofi_gym.network.presets import PRESETS, preset_keywords
from lofi_gym.network.scheduling.functions import NetworkFunction
from lofi_gym.network.scheduling.policies import NetworkPolicy
from lofi_gym.network.scheduling.predictor import NetworkPredictor
from lofi_gym.network.scheduling.uncoordinated import Uncoordinated
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.policies.registry import Family

MARKER = NetworkPolicy.marker
_CLASSICAL = "baselines.network.classical:"
OWN_FAMILIES = {
    "reuse-3": Family(f"{_CLASSICAL}Reuse3", "Reuse 3", "each sector of a site has one subband"),
    "pf-protect": Family(f"{_CLASSICAL}Protect", "PF-protect", "one price for all victims"),
    "pricing": Family(f"{_CLASSICAL}Pricing", "Pricing", "a victim's price is its marginal loss"),
    "tuned": Family(
        "baselines.network.linear:Tuned", "Tuned", "fitted weights, margins and prices"
    ),
    "wmmse": Family(
        "baselines.network.wmmse:Wmmse", "WMMSE (central)", "central beamforming on the estimates"
    ),
    "oracle": Family("baselines.network.wmmse:Oracle", "Oracle", "WMMSE on the true channels"),
    **{
        f"ppo-{preset}": Family(
            "agents.loading:load_shipped",
            "PPO",
            f"the agent for {preset}, shared by all sectors",
            arguments=(f"ppo-{preset}",),
        )
        for preset in PRESETS
    },
}
"""The network's own schedulers. Each takes the place of the cell's of the same name."""
FAMILIES = cell.FAMILIES | OWN_FAMILIES
redirect = cell.redirect


def adapt(scheduler: Any, settings: Any) -> NetworkPolicy:
    if hasattr(scheduler, "predict"):
        return NetworkPredictor(scheduler)
    return NetworkFunction(scheduler)


def _from_the_cell(policy: CellPolicy) -> NetworkPolicy:
    """A user's code is taken out of its policy, because each sector needs its own copy."""
    if isinstance(policy, Predictor):
        raise ValueError(
            f"{policy.name} was made for the cell; give the model itself, or make its policy "
            "with preset='network'"
        )
    if not isinstance(policy, FunctionPolicy):
        return Uncoordinated(policy)
    adopted = NetworkFunction(policy.function)
    adopted.name = policy.name
    for name, value in policy.own_rules.items():
        setattr(adopted, name, value)
    return adopted


ADOPTERS = {"cell": _from_the_cell}
"""By problem, what makes one of its policies play here."""


def configure(policy: NetworkPolicy, preset: str | None, settings: dict[str, Any]) -> None:
    """Tell `policy` of the environment in which `predict` will be called."""
    for name in settings.keys() & _checks.fields_of(Rules):
        setattr(policy, name, settings.pop(name))
    Rules(**policy.rules)  # a bad rule is refused now
    defaults = preset_keywords(preset or policy.tuned_for, settings)
    scenario, source, _ = initial.with_source(Scenario, settings, defaults)
    policy.set_up(scenario, initial.sectors_of(scenario, source))
    if policy.runs_user_code:
        _notes.warn(*(f"{policy.name}: {note}" for note in policy.notes))
