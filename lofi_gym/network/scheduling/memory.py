"""The sectors move in step, so a user's scheduler with a memory needs a copy for each of them."""

import copy
import gc
from types import FunctionType, ModuleType
from typing import TypeVar

from lofi_gym import _plugins, _resets

T = TypeVar("T")
_FIX = (
    "If it keeps nothing between calls, set its attribute stateless = True. Otherwise keep the "
    "memory in the attributes of an object with a method reset()."
)


def one_for_each_sector(scheduler: T, count: int) -> list[T]:
    """`sharing_notes` says what these copies may still have in common."""
    if _plugins.is_stateless(scheduler):
        return [scheduler] * count
    return [_copy(scheduler) for _ in range(count)]


def sharing_notes(scheduler: object) -> list[str]:
    """The note, if the sectors may share a memory. If they surely do, a ValueError is raised."""
    if _plugins.is_stateless(scheduler):
        return []
    twin, reset = _copy(scheduler), _resets.reset_method(scheduler)
    if reset and _resets.reset_method(twin) == reset:
        raise ValueError(
            f"{_plugins.name_of(scheduler)} has reset(), so each sector needs a copy of it, and "
            "it cannot be copied; keep its memory in the attributes of an object that "
            "copy.deepcopy can copy, or set its attribute central = True"
        )
    if twin is scheduler:
        shared = "It cannot be copied, so all sectors call it in turn, and share what it keeps."
    elif not reset:
        shared = "Each sector plays a copy of it, and they share what it keeps outside itself."
    elif closure := _closure_in(twin):
        shared = f"The sectors' copies of it share the variables of the inner function {closure}."
    else:
        return []
    return [f"{shared} {_FIX}"]


def _copy(scheduler: T) -> T:
    """Python copies no function, and no object that holds something like an open file."""
    try:
        return copy.deepcopy(scheduler)
    except Exception:
        return scheduler


def _closure_in(scheduler: object) -> str | None:
    """The name of a function in its attributes, at any depth, that has variables of its own."""
    waiting, seen = [scheduler], set()
    while waiting:
        found = waiting.pop()
        if id(found) in seen or isinstance(found, type | ModuleType):
            continue
        seen.add(id(found))
        if not isinstance(found, FunctionType):
            waiting += gc.get_referents(found)
        elif set(found.__code__.co_freevars) - {"__class__"}:
            return found.__name__
    return None
