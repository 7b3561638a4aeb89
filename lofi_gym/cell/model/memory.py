"""A user's callables may remember things, so each must follow one drop from its first slot on."""

import copy
from typing import TypeVar

from lofi_gym import _notes, _plugins, _resets

T = TypeVar("T")


def one_for_each_drop(function: T, count: int) -> list[T]:
    """What to call for `count` drops that move in step.

    An object is copied with its attributes. A function is not, and neither are the variables that
    it reads.
    """
    if count == 1 or _plugins.is_stateless(function):
        functions = [function] * count
    elif _resets.can_reset(function):
        functions = _copies(function, count)
        if _resets.reset_method(functions[0]) == _resets.reset_method(function):
            raise ValueError(
                f"{_plugins.name_of(function)} has reset(), so each drop of a batch needs a copy "
                "of it, and it cannot be copied; keep its memory in the attributes of an object "
                "that copy.deepcopy can copy, or use one environment"
            )
    else:
        functions = _copies(function, count)
        risk = "its memory is mixed between them"
        if functions[0] is not function:
            risk = "a memory outside an object's own attributes is mixed between them"
        _notes.warn(
            f"{_plugins.name_of(function)} is called for {count} drops in turn. If it keeps "
            f"nothing between calls, set its attribute stateless = True. Otherwise {risk}: make it "
            "an object with a method reset()."
        )
    return functions


def _copies(function: T, count: int) -> list[T]:
    try:
        return [copy.deepcopy(function) for _ in range(count)]
    except Exception:  # it holds something like an open file, and the caller says so
        return [function] * count
