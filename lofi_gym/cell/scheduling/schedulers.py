"""The cell's schedulers by name, and how the registry sets one up."""

from typing import Any

from lofi_gym import _checks
from lofi_gym.cell.presets import PRESETS, preset_keywords
from lofi_gym.cell.scheduling.functions import FunctionPolicy
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.scheduling.predictor import Predictor
from lofi_gym.cell.settings import PROBLEM, Rules, Scenario
from lofi_gym.policies.registry import Family

MARKER = CellPolicy.marker
_WEIGHTED, _SELECTING = "baselines.cell.weighted:", "baselines.cell.selecting:"
_ORTHOGONAL = "baselines.cell.orthogonal:"

FAMILIES = {
    "random": Family(f"{_SELECTING}Random", "Random", "fill the layers at random"),
    "round-robin": Family(f"{_SELECTING}RoundRobin", "Round robin", "fill the layers in turns"),
    "max-rate": Family(f"{_WEIGHTED}MaxRate", "Max rate", "greedy pairing with equal weights"),
    "pf": Family(f"{_WEIGHTED}ProportionalFair", "PF", "proportional fair: 1 / average throughput"),
    "max-weight": Family(f"{_WEIGHTED}MaxWeight", "Max weight", "the queue as the weight"),
    "m-lwdf": Family(
        f"{_WEIGHTED}LargestWeightedDelay", "M-LWDF", "packet age / average throughput"
    ),
    "edf": Family(f"{_WEIGHTED}EarliestDeadline", "EDF", "earliest deadline first: 1 / time left"),
    "srpt": Family(f"{_WEIGHTED}ShortestRemaining", "SRPT", "shortest remaining processing time"),
    "edf-srpt": Family(
        f"{_WEIGHTED}DeadlineAndRemaining", "EDF-SRPT", "1 / (bits left x time left)"
    ),
    "index": Family(f"{_WEIGHTED}Index", "Index", "tuned powers of the bits left, time and rate"),
    "pf-sus": Family(f"{_ORTHOGONAL}SemiOrthogonal", "PF-SUS", "semi-orthogonal selection, by PF"),
    "pf-correlation": Family(
        f"{_ORTHOGONAL}LowCorrelation", "PF-correlation", "by PF, below a correlation limit"
    ),
    "pf-lofi": Family(f"{_SELECTING}GuessAndCheck", "PF-LoFi", "guess and check, by PF", ":K"),
    "pf-exact": Family(f"{_SELECTING}BestSubset", "PF exact", "the best subset, in small cells"),
    "tuned": Family("baselines.cell.linear:Tuned", "Tuned", "fitted log-linear weights"),
    "oracle": Family("baselines.cell.oracle:Oracle", "Oracle", "tuned, on the true channel"),
    **{
        f"ppo-{preset}": Family(
            "agents.loading:load_shipped",
            "PPO",
            f"the agent for {preset}",
            arguments=(f"ppo-{preset}",),
        )
        for preset in PRESETS
    },
    **{
        f"ppo-{preset}-v3": Family(
            "agents.loading:load_shipped",
            "PPO v3",
            f"ppo-{preset} of release 0.3.0",
            arguments=(f"ppo-{preset}-v3",),
        )
        for preset in ("urban", "ftp", "xr")
    },
}


def adapt(scheduler: Any, settings: Any) -> CellPolicy:
    return Predictor(scheduler) if hasattr(scheduler, "predict") else FunctionPolicy(scheduler)


def configure(policy: CellPolicy, preset: str | None, settings: dict[str, Any]) -> None:
    """Tell `policy` of the environment in which `predict` will be called."""
    for name in settings.keys() & _checks.fields_of(Rules):
        setattr(policy, name, settings.pop(name))
    Rules(**policy.rules)  # a bad rule is refused now
    policy.prepare(
        _checks.build(
            Scenario, preset_keywords(preset or policy.tuned_for, settings) | settings, PROBLEM
        )
    )


def redirect(policy: CellPolicy, objective: str, settings: Any) -> None:
    raise ValueError(f"{policy.name}: only schedulers of the partition take @OBJECTIVE")
