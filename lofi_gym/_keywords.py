"""The keywords of the public calls, for type checkers, editors and `help()`.

`tools/keywords.py` writes them into `_keywords.pyi`, from the settings dataclasses. This module
takes their help from that stub, because importing all the settings would slow `import lofi_gym`.
"""

import ast
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
_STUB = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
_HELP = {node.name: ast.get_docstring(node) for node in _STUB.body if type(node) is ast.ClassDef}


def __getattr__(name: str) -> type:
    """At run time, a TypedDict of the stub is a dict class with the same docstring."""
    if not name.endswith("Keywords"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return type(name, (dict,), {"__doc__": _HELP.get(name, "")})


def documented(keywords: type) -> Callable[[T], T]:
    """Add the help of these keywords to the docstring of a function or class."""

    def decorate(call: T) -> T:
        call.__doc__ = f"{inspect.cleandoc(call.__doc__ or '')}\n\n{keywords.__doc__}"
        return call

    return decorate
