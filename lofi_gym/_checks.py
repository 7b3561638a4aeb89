"""Limits, and the checks that input passes once, where it enters."""

import dataclasses
import difflib
import inspect
import itertools
import numbers
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import dataclass_transform

MAX_ANTENNAS = 1024
MAX_USERS = 512
MAX_SUBCARRIERS = 4096
MAX_BUDGET = 10**7
MAX_ENVS = 2**16
MAX_REALIZATIONS = 10**7
MAX_SYMBOLS = 10**9
MAX_SNRS = 10**4
MAX_BATCH_ENTRIES = 2**28
"""Complex numbers in one batch of channels or Gram matrices: 4 GiB."""
MAX_FILE_ENTRIES = 2**27
"""Numbers in one stored array: 2 GiB once it is complex128."""
MAX_FILE_BYTES = 2**32
SNR_RANGE_DB = (-60.0, 100.0)

T = TypeVar("T")


class UnknownKeyword(ValueError, TypeError):
    """A keyword that a call does not take. TorchRL retries only on Python's own TypeError."""


def option(default: T, text: str, **flag: Any) -> T:
    """A dataclass field that is also a command-line flag, with `text` as its help."""
    return dataclasses.field(default=default, metadata={"help": text, **flag})


@dataclass_transform(frozen_default=True)
def with_defaults(**values: Any) -> Callable[[type[T]], type[T]]:
    """Make a frozen dataclass in which these inherited fields have other defaults."""

    def decorate(kind: Any) -> Any:
        annotations = dict(inspect.get_annotations(kind))
        for field in itertools.chain(*map(dataclasses.fields, kind.__bases__)):
            if field.name in values:
                annotations[field.name] = field.type
                changed = dataclasses.field(default=values[field.name], metadata=field.metadata)
                setattr(kind, field.name, changed)
        kind.__annotations__ = annotations
        return dataclasses.dataclass(frozen=True)(kind)

    return decorate


def integer(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high:,}, got {value}")
    return int(value)


def number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, got {value!r}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {value}")
    return float(value)


def listed(name: str, value: Any, most: int) -> list[Any]:
    """One value or several, as a list. A huge range is refused without being read."""
    if isinstance(value, np.ndarray):
        value = value.flat
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(itertools.islice(value, most + 1))
    if len(values) > most:
        raise ValueError(f"{name} has more than the limit of {most:,} values")
    return np.ravel(np.array(values, object)).tolist()


def snrs(value: Any) -> tuple[float, ...]:
    """One SNR in dB, or several, as a tuple."""
    values = listed("snr_db", value, MAX_SNRS)
    if not values:
        raise ValueError("snr_db is empty; give at least one SNR")
    return tuple(number("snr_db", snr, *SNR_RANGE_DB) + 0.0 for snr in values)


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**63 - 1)


def generator(value: Any) -> np.random.Generator:
    if value is None or isinstance(value, np.random.Generator):
        return np.random.default_rng(value)
    return np.random.default_rng(seed(value))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def span(name: str, value: Any, low: float, high: float) -> tuple[float, float]:
    """A number or a range `(low, high)`, as its two ends."""
    ends = [number(name, end, low, high) for end in listed(name, value, MAX_SNRS)]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError(f"{name} must be a number or a range (low, high), got {value}")
    return ends[0] + 0.0, ends[-1] + 0.0


def did_you_mean(name: Any, names: Collection[str]) -> str:
    """A name that `name` begins, or whose initials it is, or else one that it nearly spells."""
    typed = str(name).lower().lstrip("-")
    bare = {known.lower().lstrip("-"): known for known in sorted(names, key=len)}
    initials = {known: "".join(word[:1] for word in re.split("[-_]", known)) for known in bare}
    close = [known for known in bare if len(typed) > 2 and known.startswith(typed)]
    close += [known for known in bare if len(typed) > 1 and initials[known] == typed]
    close += difflib.get_close_matches(typed, bare, 1, cutoff=0.7)
    return f" (did you mean {bare[close[0]]}?)" if close else ""


def known(kind: str, name: Any, names: Collection[str]) -> str:
    """The one of `names` that `name` spells, in any letter case."""
    for spelling in names:
        if isinstance(name, str) and spelling.lower() == name.lower():
            return spelling
    raise ValueError(
        f"unknown {kind} {name!r}{did_you_mean(name, names)}; known: {', '.join(names)}"
    )


def choices(settings: Any, **names: Collection[str]) -> None:
    """Check fields of a frozen dataclass that hold one of some names, and store our spelling."""
    store(settings, **{k: known(k, getattr(settings, k), allowed) for k, allowed in names.items()})


def counts(settings: Any, **most: int) -> None:
    """Check fields that hold a whole number from 1 up to a limit."""
    store(settings, **{k: integer(k, getattr(settings, k), 1, top) for k, top in most.items()})


def sizes(count: int, antennas: int, users: int) -> None:
    """Refuse a batch that is past the limits, before memory is taken."""
    integer("antennas", antennas, 1, MAX_ANTENNAS)
    integer("users", users, 1, MAX_USERS)
    integer("the batch size", count, 0, MAX_BATCH_ENTRIES)
    if int(count) * int(users) * int(max(antennas, users)) > MAX_BATCH_ENTRIES:
        raise ValueError(
            f"a batch of {count:,} channels of {antennas} x {users} is past the limit of "
            f"{MAX_BATCH_ENTRIES:,} entries; work in smaller batches"
        )


def channel(value: ArrayLike, name: str = "channel", silent_users: bool = False) -> np.ndarray:
    """Return `value` as finite complex128 `(..., B, U)`. All-zero users need `silent_users`."""
    array = np.asarray(value)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be a numeric array, got dtype {array.dtype}")
    if array.ndim < 2 or array.size == 0:
        raise ValueError(f"{name} must have shape (..., antennas, users), got {array.shape}")
    sizes(array[..., 0, 0].size, *array.shape[-2:])
    array = np.require(array, np.complex128, ("C", "W"))  # one layout, so kernels compile once
    if not np.isfinite(array.view(np.float64)).all():
        raise ValueError(f"{name} holds NaN or infinity")
    active = array.any(axis=-2)
    if not active.any(axis=-1).all():
        raise ValueError(f"{name} is all zeros" + (" in a realization" if active.any() else ""))
    if not silent_users and not active.all():
        user = np.nonzero(~active)[-1][0]
        raise ValueError(f"user {user} of {name} is all zeros; remove blocked users")
    return array


def noise(value: ArrayLike) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or array.size == 0:
        raise ValueError(f"noise must be one or more real numbers, got {value!r}")
    good = np.isfinite(array) & (array > 0)
    if not good.all():
        raise ValueError(f"noise must be finite and above zero, got {array[~good].flat[0]}")
    return array.astype(np.float64)


def batch_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast the leading axes of several arguments, naming them if they do not fit."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the leading axes do not broadcast: {listed}") from None


def store(settings: Any, **values: Any) -> None:
    """Put checked, plain-Python values into a frozen dataclass during `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(settings, name, value)


def several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def fields_of(kind: Any, settings: Any = None) -> dict[str, Any]:
    """The fields of the dataclass `kind`, with their values in `settings` or their defaults."""
    holder = kind if settings is None else settings
    return {field.name: getattr(holder, field.name) for field in dataclasses.fields(kind)}


def build(kind: type[T], keywords: dict[str, Any], problem: str = "") -> T:
    """`kind(**keywords)`, where an unknown keyword is told the known ones."""
    only_fields_of(kind, keywords, problem)
    return kind(**keywords)


def only_fields_of(kind: Any, keywords: Collection[str], problem: str = "") -> None:
    names = fields_of(kind)
    for keyword in keywords:
        if keyword not in names:
            raise UnknownKeyword(
                f"unknown keyword: {problem or 'the call'} got an unexpected keyword argument "
                f"{keyword!r}{did_you_mean(keyword, names)}; known: {', '.join(names)}"
            )
