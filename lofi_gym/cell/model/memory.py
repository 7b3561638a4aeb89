"""A user's callables may remember things, so each must follow one drop from its first slot on."""

import pickle
from typing import Any

from lofi_gym import _notes, _plugins


def one_for_each_drop(function: Any, count: int) -> list[Any]:
    """For drops that move in step. A copy includes attributes and the variables of a closure."""
    if count == 1:
        return [function]
    import cloudpickle

    try:
        packed = cloudpickle.dumps(function)
        return [pickle.loads(packed) for _ in range(count)]  # packed a line above; from no file
    except Exception as error:
        _notes.warn(
            f"{_plugins.name_of(function)} cannot be copied ({_plugins.describe(error)}), so one "
            f"object is called for {count} drops in turn. If it has a memory, use one environment."
        )
        return [function] * count
