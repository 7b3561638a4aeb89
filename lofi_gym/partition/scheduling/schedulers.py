"""The partition's schedulers by name, and how the registry sets one up."""

from typing import Any

from lofi_gym import _checks
from lofi_gym.partition.model.objectives import get_objective
from lofi_gym.partition.scheduling.adapters import FunctionSolver, Predictor
from lofi_gym.partition.scheduling.policies import PartitionPolicy
from lofi_gym.partition.settings import PROBLEM, Scenario
from lofi_gym.phy.modulation import DEFAULT_MODULATION
from lofi_gym.phy.receivers import get_receiver
from lofi_gym.policies.registry import Family

MARKER = PartitionPolicy.marker


def _fixed(maker: str, *description: Any) -> Family:
    return Family(f"baselines.partition.{maker}", *description)


def _shipped(name: str, label: str, about: str) -> Family:
    return Family("agents.loading:load_shipped", label, about, "[:N]", 1, (name,))


FAMILIES = {
    "random": _fixed("lofi:Random", "Random", "one random schedule"),
    "lofi": _fixed("lofi:LoFi", "LoFi", "the best of 2 x K random schedules", ":K", 2),
    "lofi++": _fixed("lofi:LoFiPlusPlus", "LoFi++", "K schedules, and one swap in each", ":K", 2),
    "sus": _fixed("orthogonal:SemiOrthogonal", "SUS", "semi-orthogonal user selection"),
    "css": _fixed("orthogonal:ChannelStructure", "CSS", "selection by channel structure"),
    "greedy": _fixed("greedy:Greedy", "Greedy", "fill each slot for the best sum rate"),
    "opt": _fixed("relaxation:Relaxation", "Optimization", "projected gradient"),
    "exhaustive": _fixed(
        "exhaustive:Exhaustive", "Exhaustive", "every schedule, for the least sum MSE"
    ),
    "exact": _fixed("exact:Exact", "Exact", "the proven optimum, within N nodes", "[:N]"),
    "oracle": _fixed("oracle:Oracle", "Oracle", "the best known schedule, as a reference"),
    "pairwise": _fixed(
        "pairwise:Pairwise", "Pairwise", "the N best guesses from correlations", ":N", 1
    ),
    "guided": _fixed("guided:Guided", "Guided", "swaps chosen by a fixed rule", ":N", 1),
    "guided+": _fixed(
        "guided:GuidedPlus", "Guided+", "a fixed swap rule with all the inputs of ppo", ":N", 1
    ),
    "guided-sum": _fixed("guided:GuidedSum", "Guided-sum", "guided+ for sum objectives", ":N", 1),
    "anneal": _fixed("anneal:Anneal", "Annealing", "simulated annealing", ":N", 1),
    "tabu": _fixed("tabu:Tabu", "Tabu", "N moves of a tabu search", ":N"),
    "ppo": _shipped("ppo", "PPO", "an agent for the worst SINR, learned from rewards"),
    "ppo-ber": _shipped("ppo-ber", "PPO-BER", "an agent for the BER, learned from rewards"),
    "imitation": _shipped("imitation", "Imitation", "an agent for the worst SINR, from a teacher"),
    "imitation-ber": _shipped(
        "imitation-ber", "Imitation-BER", "an agent for the BER, from a teacher"
    ),
    "ppo-v3": _shipped("ppo-v3", "PPO v3", "ppo of release 0.3.0"),
    "ppo-v1": _shipped("ppo-v1", "PPO v1", "ppo of release 0.1.0"),
    "ppo-ber-v1": _shipped("ppo-ber-v1", "PPO-BER v1", "ppo-ber of release 0.1.0"),
}


def adapt(scheduler: Any, settings: Scenario | None) -> PartitionPolicy:
    if hasattr(scheduler, "predict"):
        return Predictor(scheduler, getattr(settings, "budget", None))
    return FunctionSolver(scheduler)


def configure(policy: PartitionPolicy, preset: str | None, settings: dict[str, Any]) -> None:
    """Tell `policy` of the environment in which `predict` will be called."""
    scenario = _checks.build(Scenario, settings, PROBLEM)
    policy.asked_objective = get_objective(scenario.objective, scenario.modulation)
    policy.asked_receiver = get_receiver(scenario.receiver)


def redirect(policy: PartitionPolicy, objective: str, settings: Scenario | None) -> None:
    """`NAME@OBJECTIVE`."""
    if not policy.uses_objective:
        raise ValueError(
            f"{policy.name} is a fixed rule that no objective changes; leave out the @"
        )
    modulation = getattr(settings, "modulation", None) or DEFAULT_MODULATION
    policy.own_objective = get_objective(objective, modulation)
    if ":" not in objective:
        policy.name = policy.name.removesuffix(objective) + policy.own_objective.name
