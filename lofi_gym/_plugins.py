"""Users' own parts, named as `module:attribute`."""

import importlib
import inspect
import os
import re
import sys
from collections.abc import Mapping
from functools import reduce
from typing import Any

_REFERENCE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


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


def name_of(part: object) -> str:
    name = getattr(part, "name", None) or getattr(part, "__name__", None)
    return name if isinstance(name, str) else type(part).__name__


def describe(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def plain(value: Any) -> Any:
    """`value` as JSON holds it. An object is reduced to its name, in angle brackets."""
    if isinstance(value, Mapping):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value if isinstance(value, str | int | float | None) else f"<{name_of(value)}>"


def import_paths() -> list[str]:
    """Where a worker may have to look for users' modules."""
    installed = sys.prefix, sys.base_prefix
    return [os.path.abspath(path) for path in sys.path if not path.startswith(installed)]
