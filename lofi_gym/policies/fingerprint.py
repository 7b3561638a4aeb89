"""A digest of code and of everything that it refers to, to show that saved results still hold.

The digest is None where sameness cannot be shown: for code that may read files, the environment or
the clock, and for objects whose state cannot be seen. Such work is computed again.
"""

import dis
import functools
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

_PURE_LIBRARIES = frozenset(
    "abc bisect builtins cmath collections copy dataclasses enum functools gymnasium heapq "
    "itertools lofi_gym math numpy operator random sb3_contrib scipy stable_baselines3 statistics "
    "torch typing".split()
)
_READS_OUTSIDE = frozenset(
    "open load loadtxt genfromtxt fromfile fromregex memmap loadmat load_channels load_results "
    "make_policy solve input eval exec __import__ getattr globals vars hub".split()
)
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.dtype)
_MOST_OBJECTS = 100_000


class _Unknown(Exception):
    pass


def fingerprint(*parts: object) -> str | None:
    walk = _Walk()
    try:
        walk.add((_release(), parts))
    except (_Unknown, RecursionError):
        return None
    return walk.digest.hexdigest()


@functools.cache
def _release() -> str:
    """A digest of this package's code and tuned parameters, which stands for all of it."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    beside = [package.parent / name for name in ("agents", "baselines")]
    for folder in package, *([] if (package / "baselines").is_dir() else beside):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.json")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _library(module: str | None) -> str | None:
    """The name and version of `module`, if it is one whose functions only compute."""
    top = (module or "").partition(".")[0]
    if top not in _PURE_LIBRARIES:
        return None
    return f"{module} {getattr(sys.modules.get(top), '__version__', sys.version)}"


def _is_a_librarys(value: Any) -> bool:
    """Code of a user's own can claim a library's module, so look there."""
    found = sys.modules.get(getattr(value, "__module__", None) or "")
    for name in getattr(value, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is value and _library(value.__module__) is not None


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}  # it holds the objects, so no id is reused

    def _write(self, *texts: object) -> None:
        self.digest.update(repr(texts).encode())

    def add(self, value: Any) -> None:
        if isinstance(value, (*_PLAIN, np.generic)):
            return self._write(value)
        if id(value) in self._seen and not isinstance(value, tuple):
            return self._write("again", self._seen[id(value)][0])
        if len(self._seen) > _MOST_OBJECTS or isinstance(value, PurePath):
            raise _Unknown
        if not isinstance(value, tuple):
            self._seen[id(value)] = len(self._seen), value
        self._write(type(value).__name__)
        for part in self._parts(value):
            self.add(part)
        return self._write("end")

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, np.random.Generator):
            return [value.bit_generator.state]
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, types.ModuleType):
            return [self._known(value.__name__)]
        if isinstance(value, type | types.FunctionType | types.BuiltinFunctionType | np.ufunc):
            return self._definition(value)
        return self._instance(value)

    def _known(self, module: str | None) -> str:
        library = _library(module)
        if library is None:
            raise _Unknown
        return library

    def _definition(self, value: Any) -> list[Any]:
        module = "numpy" if isinstance(value, np.ufunc) else value.__module__
        captured = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
        if _is_a_librarys(value) or not isinstance(value, type | types.FunctionType):
            if value.__name__ in _READS_OUTSIDE:
                raise _Unknown
            owner = getattr(value, "__self__", None)  # of a built-in method
            return [self._known(module), value.__name__, captured, owner]
        if isinstance(value, type):
            members = {
                key: member
                for key, member in vars(value).items()
                if isinstance(member, types.FunctionType) or not key.startswith(("__", "_abc_"))
            }
            return [value.__bases__, members]
        codes = list(_codes(value.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        imports = any(op.opname == "IMPORT_NAME" for c in codes for op in dis.get_instructions(c))
        if imports or _READS_OUTSIDE.intersection(names):
            raise _Unknown
        used = {name: value.__globals__[name] for name in names if name in value.__globals__}
        return [
            value.__code__,
            value.__defaults__,
            value.__kwdefaults__,
            vars(value),
            captured,
            used,
        ]

    def _instance(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind.__module__.startswith("torch") and hasattr(value, "detach"):
            return [value.detach().cpu().double().numpy()]
        if not hasattr(value, "__dict__") or getattr(kind, "__slots__", None):
            raise _Unknown
        return [kind, vars(value)]
