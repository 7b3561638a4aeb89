"""Schedulers by name. Each family is imported only when asked for, which keeps torch out."""

import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.partition.objectives import DEFAULT_OBJECTIVE, ObjectiveLike, get_objective
from lofi_gym.partition.settings import DEFAULT_BUDGET
from lofi_gym.policies.adapters import FunctionSolver, Predictor
from lofi_gym.policies.base import Policy

NO_SCHEDULING = "none"


class _Family(NamedTuple):
    module: str
    maker: str
    usage: str = ""
    """What follows the name: nothing, `:K` or `:N` where a number is needed, or `[:N]`."""


_FAMILIES = {
    "random": _Family("baselines.lofi", "Random"),
    "lofi": _Family("baselines.lofi", "LoFi", ":K"),
    "lofi++": _Family("baselines.lofi", "LoFiPlusPlus", ":K"),
    "sus": _Family("baselines.orthogonal", "SemiOrthogonal"),
    "css": _Family("baselines.orthogonal", "ChannelStructure"),
    "greedy": _Family("baselines.greedy", "Greedy"),
    "opt": _Family("baselines.relaxation", "Relaxation"),
    "exhaustive": _Family("baselines.exhaustive", "Exhaustive"),
    "exact": _Family("baselines.exact", "Exact", "[:N]"),
    "guided": _Family("baselines.guided", "Guided", ":N"),
    "anneal": _Family("baselines.anneal", "Anneal", ":N"),
    "ppo": _Family("agents.agent", "shipped_ppo", "[:N]"),
    "ppo-ber": _Family("agents.agent", "shipped_ppo_ber", "[:N]"),
}
_RUN_FOLDER = _Family("agents.agent", "load_agent")


def make_policy(
    scheduler: Any,
    seed: int | np.random.Generator | None = None,
    objective: ObjectiveLike = DEFAULT_OBJECTIVE,
) -> Policy:
    """Make a scheduler into a `Policy`.

    Args:
        scheduler: A name such as `"lofi++:4"`, a run folder (`"RUN:N"` sets its budget), a
            `"module:factory"`, a function of an `Evaluator`, or an object with `predict`.
        seed: Seed of the policy's own random choices.
        objective: What `exact`, `anneal` and functions pursue when played through `predict`.
    """
    policy = resolve(scheduler)
    policy.set_random_seed(seed)
    policy._asked_objective = get_objective(objective)
    return policy


def resolve(scheduler: Any, budget: int = DEFAULT_BUDGET) -> Policy:
    """`budget` is for an object with `predict` that does not state its own."""
    if isinstance(scheduler, os.PathLike):
        return _named(_maker(_RUN_FOLDER)(Path(scheduler)), os.fspath(scheduler))
    if isinstance(scheduler, str):
        return _named(_from_text(scheduler, budget), scheduler)
    if isinstance(scheduler, Policy):
        return scheduler
    if hasattr(scheduler, "predict"):
        return _named(Predictor(scheduler, budget), _plugins.name_of(scheduler))
    if callable(scheduler):
        return _named(FunctionSolver(scheduler), _plugins.name_of(scheduler))
    raise ValueError(
        f"a scheduler is a name, a run folder, a function or an object with predict; "
        f"got {scheduler!r}"
    )


def _named(policy: Policy, name: str) -> Policy:
    policy.name = name
    return policy


def _maker(family: _Family) -> Callable[..., Policy]:
    return getattr(importlib.import_module(f"lofi_gym.{family.module}"), family.maker)


def _from_text(text: str, budget: int) -> Policy:
    if text == NO_SCHEDULING:
        raise ValueError("'none' puts all users in every slot: it is a row of tables, not a policy")
    head, _, tail = text.rpartition(":")
    numbered = bool(head) and tail.isascii() and tail.removeprefix("-").isdigit()
    name, numbers = (head, [int(tail)]) if numbered else (text, [])
    if name in _FAMILIES:
        family = _FAMILIES[name]
        if (numbers and not family.usage) or (not numbers and family.usage.startswith(":")):
            raise ValueError(f"scheduler {text!r} is written {name}{family.usage}")
        for number in numbers:
            _checks.integer(f"the number in {text!r}", number, 1, 10**12)
        return _maker(family)(*numbers)
    if text and Path(text).expanduser().is_dir():
        return _maker(_RUN_FOLDER)(Path(text).expanduser())
    if numbered and Path(name).expanduser().is_dir():
        return _maker(_RUN_FOLDER)(Path(name).expanduser(), *numbers)
    if _plugins.is_reference(text) and head not in _FAMILIES:
        return resolve(_plugins.build(text), budget)
    known = ", ".join(name + family.usage for name, family in _FAMILIES.items())
    raise ValueError(
        f"unknown scheduler {text!r}; known: {NO_SCHEDULING}, {known}, "
        "a run folder, or module:factory"
    )
