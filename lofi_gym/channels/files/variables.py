"""The arrays of a file, known by their headers, and the choice of one of them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lofi_gym import _checks

_PART_NAMES = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("i", "q"))
_LISTED = 12


class Refusal(ValueError):
    """A file that we understand, and will not or cannot use as asked."""


@dataclass(frozen=True)
class Variable:
    """A numeric array that has not been read yet."""

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[], np.ndarray]

    def load(self) -> np.ndarray:
        check_size(self.name, self.shape)
        array = self.read()
        parts = complex_fields(array.dtype)
        return array if parts is None else _joined(array[parts[0]], array[parts[1]])

    def __str__(self) -> str:
        size = " x ".join(map(str, self.shape)) or "scalar"
        return f"{self.name} ({size} {'complex' if self.is_complex else 'real'})".lstrip()


def check_size(name: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > _checks.MAX_FILE_ENTRIES:
        raise Refusal(
            f"{name or 'the array'} has {math.prod(shape):,} entries, past the limit of "
            f"{_checks.MAX_FILE_ENTRIES:,}; save a part of it"
        )


def complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """The real and imaginary fields of a compound type, if that is what it is."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imag in _PART_NAMES:
        if set(names) == {real, imag}:
            return names[real], names[imag]
    return None


def described(
    name: str, shape: tuple[int, ...], dtype: np.dtype, read: Callable[[], np.ndarray]
) -> list[Variable]:
    """The variable, or nothing if it is not numeric."""
    is_complex = dtype.kind == "c" or complex_fields(dtype) is not None
    return [Variable(name, shape, is_complex, read)] if is_complex or dtype.kind in "iuf" else []


def in_memory(name: str, array: np.ndarray) -> Variable:
    for variable in described(name, array.shape, array.dtype, lambda: array):
        return variable
    raise Refusal(f"channels must be numbers, got an array of {array.dtype}")


def choose(variables: list[Variable], key: str | None) -> Variable:
    """The variable that `key` names, or else the only one that can be channels."""
    pairs = _pairs(variables)
    if key is not None:
        return _by_key(variables, pairs, key)
    # Real arrays beside complex ones are positions, delays and the like.
    matrices = [
        each for each in (*variables, *pairs) if len(each.shape) > 1 and math.prod(each.shape) > 1
    ]
    fitting = [each for each in matrices if each.is_complex] or matrices
    if not fitting:
        raise Refusal(f"it holds no numeric array of two or more axes ({_listing(variables)})")
    if len(fitting) == 1:
        return fitting[0]
    if len(fitting) <= _LISTED and not any(each.load().any() for each in fitting):
        raise Refusal(f"every array that could be channels is all zeros: {_listing(fitting)}")
    raise Refusal(f"several variables fit: {_listing(fitting)}; pick one with key= or --key")


def _by_key(variables: list[Variable], pairs: list[Variable], key: str) -> Variable:
    if not isinstance(key, str):
        raise Refusal(f"key must be text, got {key!r}")
    by_name = {each.name: each for each in (*variables, *pairs)}
    wanted = key.strip().lstrip("/")
    for pair in pairs:
        real, imag = pair.name.split(",", 1)
        if wanted in (real, imag):
            raise Refusal(f"{wanted} is one half of a complex array; use the key {pair.name}")
        by_name.setdefault(_stem(real, imag), pair)
    if wanted in by_name:
        return by_name[wanted]
    halves = [by_name.get(half.strip().lstrip("/")) for half in wanted.split(",")]
    if len(halves) == 2 and halves[0] and halves[1]:
        if not _match(halves[0], halves[1]):
            raise Refusal(f"{halves[0]} and {halves[1]} are not two real arrays of one shape")
        return _pair(halves[0], halves[1])
    if list(by_name) == [""]:
        raise Refusal("it holds one unnamed array, so it takes no key")
    raise Refusal(f"it has no numeric variable {key!r}; it has {_listing([*variables, *pairs])}")


def _pairs(variables: list[Variable]) -> list[Variable]:
    """Real arrays whose names differ only in a real and an imaginary mark, at the start or end."""
    by_name = {each.name.lower(): each for each in variables}
    pairs = []
    for name, first in by_name.items():
        others = {
            re.sub(pattern, imag, name)
            for real, imag in _PART_NAMES
            for pattern in (f"{real}$", f"(?<![^/.]){real}(?=[^/.]*$)", f"(?<=_){real}(?=_)")
            if real != "i" or re.search(r"(?<![a-z])i$", name)
        }
        for other in sorted(others - {name}):
            if other in by_name and _match(first, by_name[other]):
                pairs.append(_pair(first, by_name[other]))
    return pairs


def _stem(real: str, imag: str) -> str:
    shared = next(k for k, (a, b) in enumerate(zip(real + " ", imag, strict=False)) if a != b)
    return real[:shared].rstrip("_./")


def _match(real: Variable, imag: Variable) -> bool:
    return real.shape == imag.shape and not real.is_complex and not imag.is_complex


def _pair(real: Variable, imag: Variable) -> Variable:
    name = f"{real.name},{imag.name}"
    return Variable(name, real.shape, True, lambda: _joined(real.load(), imag.load()))


def _joined(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    joined = real.astype(np.complex128)
    joined.imag = imag
    return joined


def _listing(variables: list[Variable]) -> str:
    more = f" and {len(variables) - _LISTED} more" if len(variables) > _LISTED else ""
    return (", ".join(map(str, variables[:_LISTED])) or "nothing numeric") + more
