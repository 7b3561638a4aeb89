"""The arrays of a file, known by their headers, and the choice of one of them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lofi_gym import _checks

_PART_NAMES = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("i", "q"))
_LISTED = 12
_INDEX = re.compile(r"\{\d+\}|\(\d+\)")


class Refusal(ValueError):
    """A file that we understand, and will not or cannot use as asked."""


class NeedsKey(Refusal):
    """Several variables could be the channels."""

    def __init__(self, candidates: list["Variable"]) -> None:
        super().__init__(
            f"several variables fit: {_listing(candidates)}; pick one with key= or --key"
        )
        self.candidates = candidates


@dataclass(frozen=True)
class Variable:
    """A numeric array that has not been read yet."""

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[], np.ndarray]
    dimensions: tuple[str, ...] = ()
    """The names of its axes, where the file has them."""
    writer: str = ""
    """`matlab` drops trailing axes of length 1. `hdf5` may have its axes reversed."""
    is_alias: bool = False
    """A second name of an array, which is used only when it is asked for."""
    notes: tuple[str, ...] = ()

    def load(self) -> np.ndarray:
        check_size(self.name, self.shape)
        array = self.read()
        parts = complex_fields(array.dtype)
        return array if parts is None else _joined(array[parts[0]], array[parts[1]])

    def __str__(self) -> str:
        return f"{self.name} ({self.size} {'complex' if self.is_complex else 'real'})".lstrip()

    @property
    def size(self) -> str:
        names = self.dimensions or [""] * len(self.shape)
        axes = (f"{size} {name}".strip() for size, name in zip(self.shape, names, strict=True))
        return " x ".join(axes) or "scalar"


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
    name: str, shape: tuple[int, ...], dtype: np.dtype, read: Callable[[], np.ndarray], **more: Any
) -> list[Variable]:
    """The variable, or nothing if it is not numeric."""
    is_complex = dtype.kind == "c" or complex_fields(dtype) is not None
    is_numeric = is_complex or dtype.kind in "iuf"
    return [Variable(name, shape, is_complex, read, **more)] if is_numeric else []


def in_memory(name: str, array: np.ndarray, **more: Any) -> Variable:
    for variable in described(name, array.shape, array.dtype, lambda: array, **more):
        return variable
    raise Refusal(f"channels must be numbers, got an array of {array.dtype}")


def stacked(name: str, parts: Sequence[Variable], labels: Sequence[str]) -> Variable:
    """`parts` on a new first axis. `labels` names each of them in an error."""
    first = parts[0]
    for label, part in zip(labels, parts, strict=True):
        if part.shape != first.shape:
            raise Refusal(
                f"{label} is {part.size}, but {labels[0]} is {first.size}; only arrays of one "
                "shape can be stacked"
            )
    return replace(
        first,
        name=name,
        shape=(len(parts), *first.shape),
        is_complex=any(part.is_complex for part in parts),
        read=lambda: np.stack([part.load() for part in parts]),
        dimensions=first.dimensions and ("", *first.dimensions),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )


def choose(variables: list[Variable], key: str | None, least_axes: int = 2) -> Variable:
    """The variable that `key` names, or else the only one that can be channels."""
    pairs = _pairs(variables)
    if key is not None:
        return _by_key(variables, pairs, key)
    # Real arrays beside complex ones are positions, delays and the like.
    matrices = [
        each
        for each in (*variables, *pairs)
        if len(each.shape) >= least_axes and math.prod(each.shape) > 1 and not each.is_alias
    ]
    fitting = [each for each in matrices if each.is_complex] or matrices
    if not fitting:
        raise Refusal(f"it holds no numeric array of two or more axes ({_listing(variables)})")
    if len(fitting) == 1:
        return fitting[0]
    if len(fitting) <= _LISTED and not any(each.load().any() for each in fitting):
        raise Refusal(f"every array that could be channels is all zeros: {_listing(fitting)}")
    families = {_INDEX.sub(_all_of, each.name, 1) for each in fitting}
    if len(families) == 1 and len({each.shape for each in fitting}) == 1:
        fitting.insert(0, _by_key(variables, pairs, families.pop()))
    raise NeedsKey(fitting)


def _all_of(index: re.Match[str]) -> str:
    return f"{index[0][0]}:{index[0][-1]}"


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
    family = [each for each in by_name if _INDEX.sub(_all_of, each, 1) == wanted]
    if wanted in by_name:
        return by_name[wanted]
    if family:
        family.sort(key=natural_order)
        last = int(_INDEX.findall(family[-1])[0][1:-1])
        if last != len(family):
            raise Refusal(
                f"only {len(family)} of the {last} entries of {wanted} are numeric arrays"
            )
        return stacked(wanted, [by_name[name] for name in family], family)
    halves = [by_name.get(half.strip().lstrip("/")) for half in wanted.split(",")]
    if len(halves) == 2 and halves[0] and halves[1]:
        if not _match(halves[0], halves[1]):
            raise Refusal(f"{halves[0]} and {halves[1]} are not two real arrays of one shape")
        return _pair(halves[0], halves[1])
    if list(by_name) == [""]:
        raise Refusal("it holds one unnamed array, so it takes no key")
    raise Refusal(f"it has no numeric variable {key!r}; it has {_listing([*variables, *pairs])}")


def natural_order(name: str) -> list[Any]:
    """A sort key that puts user2 before user10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name.lower()))]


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
    return replace(real, name=name, is_complex=True, read=lambda: _joined(real.load(), imag.load()))


def _joined(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    joined = real.astype(np.complex128)
    joined.imag = imag
    return joined


def _listing(variables: list[Variable]) -> str:
    more = f" and {len(variables) - _LISTED} more" if len(variables) > _LISTED else ""
    return (", ".join(map(str, variables[:_LISTED])) or "nothing numeric") + more
