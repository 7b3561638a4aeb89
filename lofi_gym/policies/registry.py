"""Schedulers by name. Each family is imported only when asked for, which keeps torch out."""

import copy
import importlib
import os
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import Unpack

from lofi_gym import _checks, _plugins, _problems
from lofi_gym._keywords import PolicyKeywords, documented
from lofi_gym.policies.base import Policy
from lofi_gym.policies.models import Model
from lofi_gym.views.provenance import training_channels

NO_SCHEDULING = "none"
_STABLE_BASELINES = "sb3:"
_SPEC = re.compile(r"(?P<name>.*?)(?::(?P<number>-?[0-9]+))?(?:@(?P<objective>[^@/\\]+))?", re.S)
_PYTHON_FILE = re.compile(r"(.+)\.py(?::(\w+))?")


class Family(NamedTuple):
    maker: str
    """`module:attribute`, within this package."""
    label: str
    """Its name in a legend."""
    about: str
    usage: str = ""
    """What follows the name: nothing, `:K` or `:N` where a number is needed, or `[:N]`."""
    cost: int = 0
    """The evaluations that each unit of its number buys, where a budget can stand for it."""
    arguments: tuple[Any, ...] = ()


def families(problem: str) -> dict[str, Family]:
    return _problems.module(problem, "schedulers").FAMILIES


@documented(PolicyKeywords)
def make_policy(
    scheduler: Any,
    seed: int | np.random.Generator | None = None,
    objective: Any = None,
    *,
    preset: str | None = None,
    **keywords: Unpack[PolicyKeywords],
) -> Policy:
    """Make a scheduler into a `Policy`.

    Args:
        scheduler: A name such as `"lofi++:4"`, `"lofi++:4@ber"` or `"pf"`; a run folder (`"RUN:N"`
            sets its budget); `"sb3:model.zip"`; a `"module:factory"`; a function; or an object
            with `predict`.
        seed: Seed of the policy's own random choices.
        objective: In the partition, what searches and functions pursue when they are played
            through `predict`. Default `"min-sinr"`.
        preset: For a scheduler of the cell or the network, the preset of its environment, such as
            `"urban"` or `"network"`. It chooses the tuned parameters. Without it, a name is looked
            up in the partition first, and a rule of the cell is set up for `"cell"`.
        **keywords: What differs in the environment that it will play in: `receiver` or
            `modulation` in the partition, and any keyword in the cell and the network. There a
            scheduler's rule, such as `backoff_db`, becomes this policy's own. `policy` is your own
            neural network, for a run folder that was trained with it.
    """
    settings: dict[str, Any] = dict(keywords)
    problem, preset = _problems.of_preset(preset)
    network, modulation = settings.pop("policy", None), settings.get("modulation")
    context = SimpleNamespace(policy=network, modulation=modulation)
    policy = resolve(scheduler, problem if preset else None, context)
    if policy is scheduler and settings:  # the user's policy keeps its own rules
        policy = copy.copy(policy)
    if objective is not None:
        settings["objective"] = objective
    _problems.module(policy.problem, "schedulers").configure(policy, preset, settings)
    policy.set_random_seed(seed)
    return policy


def resolve(scheduler: Any, problem: str | None = None, settings: Any = None) -> Policy:
    """`settings` are those of a comparison. Without `problem`, the scheduler's own is taken."""
    policy = _resolve(scheduler, problem, settings)
    if problem and problem != policy.problem:
        adopters = getattr(_problems.module(problem, "schedulers"), "ADOPTERS", {})
        if policy.problem in adopters:
            return adopters[policy.problem](policy)
        presets = [name for name, played in _problems.PRESETS.items() if played == policy.problem]
        raise ValueError(
            f"{policy.name} plays the {policy.problem} problem, not the {problem} problem; its "
            f"presets are {', '.join(presets)}"
        )
    return policy


def _resolve(scheduler: Any, problem: str | None, settings: Any) -> Policy:
    if isinstance(scheduler, os.PathLike | str):
        return _from_text(os.fspath(scheduler), problem, settings, isinstance(scheduler, str))
    if isinstance(scheduler, Policy):
        return scheduler
    if not (hasattr(scheduler, "predict") or callable(scheduler)):
        raise ValueError(
            f"a scheduler is a name, a run folder, a function or an object with predict; "
            f"got {scheduler!r}"
        )
    policy = _problems.module(problem or _problem_of(scheduler), "schedulers").adapt(
        scheduler, settings
    )
    policy.name = _plugins.name_of(scheduler)
    policy.trained_on = training_channels(scheduler)
    steps = getattr(scheduler, "num_timesteps", None)
    policy.training_steps = getattr(scheduler, "training_steps", steps)
    return policy


def _problem_of(model: Any) -> str:
    inside = Model(model) if hasattr(model, "get_env") else model  # within its wrappers
    keys = getattr(getattr(inside, "observation_space", None), "spaces", ())
    markers = {name: _problems.module(name, "schedulers").MARKER for name in _problems.NAMES}
    found = [name for name, key in markers.items() if key in keys]
    return found[-1] if found else _problems.DEFAULT  # the network has the cell's keys too


def _load(maker: str) -> Any:
    module, attribute = maker.split(":")
    return getattr(importlib.import_module(f"lofi_gym.{module}"), attribute)


def _from_text(text: str, problem: str | None, settings: Any, may_be_name: bool) -> Policy:
    if may_be_name and text.lower() == NO_SCHEDULING:
        raise ValueError("'none' puts all users in every slot: it is a row of tables, not a policy")
    name, digits, objective = _SPEC.fullmatch(text).groups()  # type: ignore[union-attr]
    known = {other: families(other).get(name.lower()) for other in _problems.NAMES}
    family = known.get(problem or "") or next(filter(None, known.values()), None)
    if not may_be_name or (not family and Path(text).expanduser().is_dir() and text):
        name, digits, objective, family = text, None, None, None
    number = _checks.integer(f"the number in {text!r}", int(digits), 1, 10**12) if digits else None
    budget = getattr(settings, "budget", None)
    if family:
        policy, text = _of_family(family, name.lower(), number, budget), name.lower()
        if number:
            text += f":{number}"
        if objective:
            text += f"@{objective}"
    elif name and Path(name).expanduser().is_dir():
        folder, network = Path(name).expanduser(), getattr(settings, "policy", None)
        policy = _load("agents.loading:load_agent")(folder, number or budget, network)
        policy.training = _plugins.plain(
            vars(_load("agents.training.run_folder:read")(folder).settings)
        )
        policy.follows_budget = not number
    elif name.lower().startswith(_STABLE_BASELINES) and not number:
        model = _load("agents.sb3.stock:load_stock")(
            Path(name[len(_STABLE_BASELINES) :]).expanduser()
        )
        policy = _resolve(model, problem, settings)
    elif file := _PYTHON_FILE.fullmatch(name):
        raise ValueError(
            f"{file[0]} names a file; write {Path(file[1]).name}:{file[2] or 'NAME'} for a "
            "function or class in it, and run in its folder or put that on PYTHONPATH"
        )
    elif _plugins.is_reference(name) and not number and not _is_family(name.partition(":")[0]):
        policy = _resolve(_plugins.build(name), problem, settings)
    else:
        raise ValueError(_unknown(text, name, problem))
    policy.name = text
    if objective:
        _problems.module(policy.problem, "schedulers").redirect(policy, objective, settings)
    return policy


def label_of(policy: Policy) -> str:
    """Its name. One of our names is followed by the rules that the user changed."""
    name = _plugins.name_of(policy)
    if not (policy.own_rules and _is_family(name.partition(":")[0])):
        return name
    rules = ", ".join(f"{key}={value}" for key, value in _plugins.plain(policy.own_rules).items())
    return f"{name} ({rules})"


def _is_family(name: str) -> bool:
    return any(name.lower() in families(problem) for problem in _problems.NAMES)


def _of_family(family: Family, name: str, number: int | None, budget: int | None) -> Policy:
    follows = bool(not number and budget and family.cost)
    if follows:
        number = max((budget or 0) // family.cost, 1)
    if (number and not family.usage) or (not number and family.usage.startswith(":")):
        raise ValueError(f"scheduler {name!r} is written {name}{family.usage}")
    arguments = (*family.arguments, number) if number else family.arguments
    policy = _load(family.maker)(*arguments)
    policy.follows_budget = follows
    return policy


def _unknown(text: str, name: str, problem: str | None) -> str:
    if name.lower().endswith(".zip"):
        return (
            f"{name} looks like a Stable-Baselines3 model. Such a file holds a pickle, which can "
            f"run any code, so it is loaded only on request: if you trust it, write sb3:{name}"
        )
    if os.sep in name or "/" in name:
        return f"the run folder {name} does not exist"
    listed: dict[str, Family] = {}
    for candidate in [problem] if problem else _problems.NAMES:
        listed |= families(candidate)
    names = [NO_SCHEDULING] if problem in (None, _problems.DEFAULT) else []
    names += [key + family.usage for key, family in listed.items()]
    return (
        f"unknown scheduler {text!r}{_checks.did_you_mean(name, listed)}; known: "
        f"{', '.join(names)}, a run folder, sb3:model.zip or module:factory"
    )
