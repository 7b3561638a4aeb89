"""The choice of a file's variable: by a key, by a pattern, or as the only one that fits.

Without a key, the file must have one complex matrix, or else one real matrix. A key reads:

- `H`, `run/csi`: a variable, or a nested HDF5 dataset. Soft links are followed, but links to other
  files are not.
- `data.H`, `runs(2).H`, `cells{3}`, `cells{2,1}`: part of a MATLAB or Octave struct or cell,
  counted from 1.
- `cells{:}`, `runs(:).H`: all of them, stacked on a new first axis.
- `h[12]`, `h*`, `user*/H`: every variable that matches the pattern, stacked on a new first axis in
  natural order. A message lists them.
- `H_r,H_i`: two variables as real and imaginary parts. Such names are paired without a key too.
"""

import logging
import math
import re
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from lofi_gym.channels.files.variables import (
    PART_NAMES,
    Refusal,
    Variable,
    joined_parts,
    natural_order,
    stacked,
)

_LISTED = 12
_INDEX = re.compile(r"\{\d+\}|\(\d+\)")
_SUBSCRIPTS = re.compile(r"(?<=[{(]) *\d+( *, *\d+)+ *(?=[})])")
_NUMBER = re.compile(r"\d+")
_WILDCARD = re.compile(r"[*?[]")


class NeedsKey(Refusal):
    """Several variables could be the channels."""

    def __init__(self, candidates: list[Variable]) -> None:
        super().__init__(
            f"several variables fit: {_listing(candidates)}; pick one with key= or --key, or "
            "stack several with a pattern such as 'h*'"
        )
        self.candidates = candidates


def choose(variables: list[Variable], key: str | None, least_axes: int = 2) -> Variable:
    """The variable that `key` names, or else the only one that can be channels."""
    pairs = _pairs(variables)
    if key is not None:
        return _by_key(variables, pairs, key)
    matrices = [variable for variable in (*variables, *pairs) if _is_array(variable, least_axes)]
    # Real arrays beside complex ones are positions, delays and the like.
    fitting = [matrix for matrix in matrices if matrix.is_complex] or matrices
    if not fitting:
        raise Refusal(f"it holds no numeric array of two or more axes ({_listing(variables)})")
    if len(fitting) == 1:
        return fitting[0]
    if len(fitting) <= _LISTED and not any(matrix.load().any() for matrix in fitting):
        raise Refusal(f"every array that could be channels is all zeros: {_listing(fitting)}")
    families = {_all_entries(matrix.name) for matrix in fitting}
    if len(families) == 1 and len({matrix.shape for matrix in fitting}) == 1:
        fitting.insert(0, _by_key(variables, pairs, families.pop()))
    raise NeedsKey(fitting)


def _is_array(variable: Variable, least_axes: int) -> bool:
    shape = variable.shape
    return len(shape) >= least_axes and math.prod(shape) > 1 and not variable.is_alias


def _all_entries(name: str) -> str:
    """`cells{:}` for `cells{3}`."""
    return _INDEX.sub(lambda index: f"{index[0][0]}:{index[0][-1]}", name, count=1)


def _linear_indices(key: str, variables: list[Variable]) -> str:
    """`H{3}` for `H{1,2}` if `H` is 2 x 2: MATLAB counts down the columns."""
    shapes = dict(container for variable in variables for container in variable.containers)
    while subscripts := _SUBSCRIPTS.search(key):
        before, after = key[: subscripts.start()], key[subscripts.end() :]
        name = before[:-1].split(",")[-1].strip()
        if name not in shapes:
            break
        place = [int(number) - 1 for number in subscripts[0].split(",")]
        shape = shapes[name] + (1,) * (len(place) - len(shapes[name]))
        try:
            index = np.ravel_multi_index(place, shape, order="F")
        except (ValueError, TypeError):
            size = " x ".join(map(str, shapes[name]))
            raise Refusal(f"{name} is {size}, so it has no entry {subscripts[0]}") from None
        key = f"{before}{index + 1}{after}"
    return key


def _by_key(variables: list[Variable], pairs: list[Variable], key: str) -> Variable:
    if not isinstance(key, str):
        raise Refusal(f"key must be text, got {key!r}")
    by_name = {variable.name: variable for variable in (*variables, *pairs)}
    wanted = _linear_indices(key.strip().lstrip("/"), variables)
    for pair in pairs:
        real, imag = pair.name.split(",", 1)
        if wanted in (real, imag):
            raise Refusal(f"{wanted} is one half of a complex array; use the key {pair.name}")
        by_name.setdefault(_stem(real, imag), pair)
    if wanted in by_name:
        return by_name[wanted]
    if family := sorted((n for n in by_name if _all_entries(n) == wanted), key=natural_order):
        last = int(_INDEX.findall(family[-1])[0][1:-1])
        if last != len(family):
            raise Refusal(
                f"only {len(family)} of the {last} entries of {wanted} are numeric arrays"
            )
        return stacked(wanted, [by_name[name] for name in family], family)
    if "," not in wanted and (matches := _by_pattern(by_name, pairs, wanted)):
        return matches
    names = [half.strip().lstrip("/") for half in wanted.split(",")]
    singles = {variable.name: variable for variable in variables}
    halves = [by_name.get(name) or _by_pattern(singles, [], name) for name in names]
    if len(halves) == 2 and halves[0] and halves[1]:
        if not _match(halves[0], halves[1]):
            raise Refusal(f"{halves[0]} and {halves[1]} are not two real arrays of one shape")
        return _pair(halves[0], halves[1])
    if halves[0] and len(halves) == 1:
        raise Refusal(f"{wanted} matches only halves of complex arrays: {_listing(pairs)}")
    if list(by_name) == [""]:
        raise Refusal("it holds one unnamed array, so it takes no key")
    raise Refusal(f"it has no numeric variable {key!r}; it has {_listing([*variables, *pairs])}")


def _by_pattern(
    by_name: dict[str, Variable], pairs: list[Variable], pattern: str
) -> Variable | None:
    """The variables that match, on a new first axis. A real and imaginary pair counts as one."""
    if not _WILDCARD.search(pattern):
        return None
    halves = {half for pair in pairs for half in pair.name.split(",", 1)}
    matches = {
        variable.name: variable
        for name, variable in by_name.items()
        if name and fnmatchcase(name, pattern) and name not in halves and "," not in name
    }
    # A soft link must not add its target a second time.
    names = [name for name in matches if not matches[name].is_alias] or list(matches)
    if not names:
        return None
    names.sort(key=natural_order)
    parts = [matches[name] for name in names]
    whole = stacked(pattern, parts, names)
    logging.getLogger("lofi_gym").warning("Stacked %s.", _listing(parts))
    if real := [array for array in parts if whole.is_complex and not array.is_complex]:
        note = f"{pattern} matches {_listing(real)} beside complex arrays. Check the pattern."
        return replace(whole, notes=(*whole.notes, note))
    return whole


def _pairs(variables: list[Variable]) -> list[Variable]:
    """Real arrays whose names differ only in a real and an imaginary mark, at the start or end."""
    by_name = {variable.name.lower(): variable for variable in variables}
    pairs = []
    for name, first in by_name.items():
        others = {
            re.sub(pattern, imag, name)
            for real, imag in PART_NAMES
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
    return replace(
        real, name=name, is_complex=True, read=lambda: joined_parts(real.load(), imag.load())
    )


def _listing(variables: list[Variable]) -> str:
    """The likeliest channels first. A long numbered series is shown by its two ends."""
    series: dict[tuple[str, tuple[int, ...], bool], list[Variable]] = {}
    for variable in sorted(variables, key=lambda variable: natural_order(variable.name)):
        stem = _NUMBER.sub("0", variable.name) if len(variables) > _LISTED else variable.name
        series.setdefault((stem, variable.shape, variable.is_complex), []).append(variable)
    ranked = sorted(series.values(), key=lambda members: _unlikeliness(members[0]))
    best = sum(_unlikeliness(members[0]) == _unlikeliness(ranked[0][0]) for members in ranked)
    shown = ranked[: min(max(best, _LISTED), _LISTED**2)]
    entries = [
        f"{len(members)} from {members[0].name} to {members[-1]}"
        if len(members) > 1
        else str(members[0])
        for members in shown
    ]
    listing = ", ".join(entries) or "nothing numeric"
    hidden = len(variables) - sum(map(len, shown))
    return f"{listing} and {hidden} more" if hidden else listing


def _unlikeliness(variable: Variable) -> tuple[bool, bool, bool]:
    long_axes = sum(size > 1 for size in variable.shape)
    return not long_axes, not variable.is_complex, not variable.is_complex and long_axes < 2
