"""A user's object with a method `reset()` has a memory, which lasts for one episode."""

import inspect
from collections.abc import Callable
from typing import Any


def reset_method(plugin: Any) -> Callable[[], object] | None:
    """Its `reset`, if that needs no argument. A partial's or bound method's object may have it."""
    while hasattr(plugin, "func") and not hasattr(plugin, "reset"):
        plugin = plugin.func
    method = getattr(getattr(plugin, "__self__", plugin), "reset", None)
    if not callable(method):
        return None
    try:
        inspect.signature(method).bind()
    except TypeError:
        return None
    except ValueError:  # a built-in method, without a signature
        pass
    return method


def can_reset(plugin: Any) -> bool:
    return reset_method(plugin) is not None


def reset(plugin: Any) -> None:
    if method := reset_method(plugin):
        method()
