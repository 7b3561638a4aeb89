"""A user's callables may remember things, so each must follow one drop from its first slot on."""

import copy
import gc
from contextlib import suppress
from types import CellType, FunctionType, ModuleType
from typing import Any, TypeVar

from lofi_gym import _notes, _plugins, _resets

T = TypeVar("T")


def one_for_each_drop(function: T, count: int) -> list[T]:
    """What to call for `count` drops that move in step.

    A copy has its own attributes and its own variables of a closure. Global variables are shared.
    """
    if count == 1 or _plugins.is_stateless(function):
        functions = [function] * count
    elif _resets.can_reset(function):
        functions = copies_of(function, count)
        if _resets.reset_method(functions[0]) == _resets.reset_method(function):
            raise ValueError(
                f"{_plugins.name_of(function)} has reset(), so each drop of a batch needs a copy "
                "of it, and it cannot be copied; keep its memory in the attributes of an object "
                "that copy.deepcopy can copy, or use one environment"
            )
    else:
        functions = copies_of(function, count)
        risk = "its memory is mixed between them"
        if functions[0] is not function:
            risk = "a memory in global variables is mixed between them"
        _notes.warn(
            f"{_plugins.name_of(function)} is called for {count} drops in turn. If it keeps "
            f"nothing between calls, set its attribute stateless = True. Otherwise {risk}: make it "
            "an object with a method reset()."
        )
    return functions


def copies_of(function: T, count: int) -> list[T]:
    try:
        closures = _closures_in(function)
        return [_copy(function, closures) for _ in range(count)]
    except Exception:  # it holds something like an open file, and the caller says so
        return [function] * count


def _closures_in(function: object) -> list[FunctionType]:
    """The inner functions that it holds, at any depth. `copy.deepcopy` would share them."""
    waiting, seen, closures = [function], set(), []
    while waiting:
        found = waiting.pop()
        if id(found) in seen or isinstance(found, type | ModuleType):
            continue
        seen.add(id(found))
        if not isinstance(found, FunctionType):
            waiting += gc.get_referents(found)
        elif found.__closure__ and "<locals>" in found.__qualname__:
            closures.append(found)
            waiting += [*found.__closure__, vars(found)]
    return closures


def _copy(function: T, closures: list[FunctionType]) -> T:
    cells = {id(cell): (cell, CellType()) for f in closures for cell in f.__closure__ or ()}
    copied: dict[int, Any] = {}
    for f in closures:
        own_cells = tuple(cells[id(cell)][1] for cell in f.__closure__ or ())
        twin = FunctionType(f.__code__, f.__globals__, f.__name__, f.__defaults__, own_cells)
        twin.__kwdefaults__, copied[id(f)] = f.__kwdefaults__, twin
    for f in closures:
        vars(copied[id(f)]).update(copy.deepcopy(vars(f), copied))
    for cell, own in cells.values():
        with suppress(ValueError):  # the variable has no value yet
            value = cell.cell_contents
            own.cell_contents = (
                value if isinstance(value, ModuleType) else copy.deepcopy(value, copied)
            )
    return copy.deepcopy(function, copied)
