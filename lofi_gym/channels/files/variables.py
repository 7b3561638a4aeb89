"""The arrays of a file, known by their headers."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lofi_gym import _checks

PART_NAMES = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("i", "q"))

Containers = tuple[tuple[str, tuple[int, ...]], ...]


class Refusal(ValueError):
    """A file that we understand, and will not or cannot use as asked."""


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
    containers: Containers = ()
    """The name and shape of each cell and struct array that it lies in."""

    def load(self) -> np.ndarray:
        check_size(self.name, self.shape)
        return as_numbers(self.read())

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
    for real, imag in PART_NAMES:
        if set(names) == {real, imag}:
            return names[real], names[imag]
    return None


def as_numbers(array: np.ndarray) -> np.ndarray:
    """`array`, with a compound type of two parts made complex."""
    parts = complex_fields(array.dtype)
    return array if parts is None else joined_parts(array[parts[0]], array[parts[1]])


def described(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype,
    read: Callable[[], np.ndarray],
    *,
    dimensions: tuple[str, ...] = (),
    writer: str = "",
    containers: Containers = (),
) -> list[Variable]:
    """The variable, or nothing if it is not numeric."""
    is_complex = dtype.kind == "c" or complex_fields(dtype) is not None
    if not is_complex and dtype.kind not in "iuf":
        return []
    return [Variable(name, shape, is_complex, read, dimensions, writer, containers=containers)]


def in_memory(array: np.ndarray, notes: tuple[str, ...] = ()) -> Variable:
    found = described("", array.shape, array.dtype, lambda: array)
    if not found:
        raise Refusal(f"channels must be numbers, got an array of {array.dtype}")
    return replace(found[0], notes=notes)


def stacked(name: str, members: Sequence[Variable], labels: Sequence[str]) -> Variable:
    """`members` on a new first axis. `labels` names each of them in an error."""
    first = members[0]
    for label, member in zip(labels, members, strict=True):
        if member.shape != first.shape:
            raise Refusal(
                f"{label} is {member.size}, but {labels[0]} is {first.size}; only arrays of one "
                "shape can be stacked"
            )
    return replace(
        first,
        name=name,
        shape=(len(members), *first.shape),
        is_complex=any(member.is_complex for member in members),
        read=lambda: np.stack([member.load() for member in members]),
        dimensions=first.dimensions and ("", *first.dimensions),
        notes=tuple(dict.fromkeys(note for member in members for note in member.notes)),
    )


def natural_order(name: str) -> list[int | str]:
    """A sort key that puts user2 before user10."""
    return [int(text) if k % 2 else text for k, text in enumerate(re.split(r"(\d+)", name.lower()))]


def joined_parts(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    joined = real.astype(np.complex128)
    joined.imag = imag
    return joined
