"""Users' plugins, named as `module:attribute`."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Collection, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

_REFERENCE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def is_users(value: Any) -> bool:
    """Whether this is text that stands for a user's plugin: a reference, or what `plain` made."""
    return isinstance(value, str) and (is_reference(value) or value.startswith("<"))


def load(reference: str) -> Any:
    """Import `module:attribute`, looking in the working directory too."""
    if not is_reference(reference):
        raise ValueError(f"{reference!r} is not of the form module:attribute")
    module, attribute = reference.split(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:
        raise ValueError(f"cannot load {reference}: {describe(error)}") from error


def loaded(value: Any) -> Any:
    """The function that `module:function` names. Anything else is returned as it is."""
    if not is_users(value):
        return value
    function = load(value)
    if not callable(function):
        raise ValueError(f"{value} must be a function, and is a {type(function).__name__}")
    return function


def build(reference: str) -> Any:
    """`load`, and if the result is a factory (a class or function without arguments), call it."""
    found = load(reference)
    if not (inspect.isclass(found) or inspect.isfunction(found)):
        return found
    try:
        inspect.signature(found).bind()
    except TypeError:
        return found
    try:
        return found()
    except Exception as error:
        raise ValueError(f"{reference}() failed: {describe(error)}") from error


def name_of(plugin: object) -> str:
    name = getattr(plugin, "name", None) or getattr(plugin, "__name__", None)
    return name if isinstance(name, str) else type(plugin).__name__


def stated(plugin: object, names: Collection[str]) -> dict[str, Any]:
    """The `env_kwargs` of `plugin`, and over them those of `names` that it has as attributes.

    A partial, a bound method or a decorated function also states what the object inside it does.
    """
    if isinstance(plugin, partial):
        inner: object = plugin.func
    else:
        inner = getattr(plugin, "__self__", getattr(plugin, "__wrapped__", None))
    keywords = getattr(plugin, "env_kwargs", None) or {}
    if not isinstance(keywords, Mapping):
        raise ValueError(f"env_kwargs of {name_of(plugin)} must be a dict, got {keywords!r}")
    attributes = {name: getattr(plugin, name) for name in names if hasattr(plugin, name)}
    for name in "action", "start":  # an object may use these names for a method or its last answer
        if not isinstance(attributes.get(name), str):
            attributes.pop(name, None)
    return {**({} if inner is None else stated(inner, names)), **keywords, **attributes}


def is_stateless(plugin: object) -> bool:
    """Whether the user has said that it keeps nothing from one call to the next."""
    return bool(stated(plugin, ["stateless"]).get("stateless"))


def reference_to(plugin: object) -> str | None:
    """`module:attribute`, if that is where `plugin` is found."""
    module, name = getattr(plugin, "__module__", None), getattr(plugin, "__name__", "")
    found = getattr(sys.modules.get(module or ""), name, None)
    return f"{module}:{name}" if found is plugin and module != "__main__" else None


def describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def plain(value: Any) -> Any:
    """`value` as JSON holds it. An object is reduced to its name, in angle brackets."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, str | int | float | None) else f"<{name_of(value)}>"


def import_paths() -> list[str]:
    """Where a worker may have to look for users' modules."""
    installed = sys.prefix, sys.base_prefix
    return [os.path.abspath(path) for path in sys.path if not path.startswith(installed)]


def complex_answer(stage: str, function: object, answer: Any, shape: tuple[int, ...]) -> np.ndarray:
    """A checked complex128 copy of what a user's function for `stage` returned."""
    found = np.asarray(answer)
    if found.shape != shape or found.dtype.kind not in "iufc":
        raise ValueError(
            f"{stage} {name_of(function)} must return numbers of the shape {shape}; it gave "
            f"{found.dtype} of shape {found.shape}"
        )
    if not np.isfinite(found).all():
        raise ValueError(f"{stage} {name_of(function)} gave NaN or infinity")
    return np.array(found, np.complex128, order="C")
