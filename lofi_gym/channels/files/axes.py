"""What the axes of a stored array are: checking the user's letters, or guessing them.

Several axes `b`, `u` or `n` are flattened together. For a MAT file you may name trailing axes of
length 1, which MATLAB drops. Where real and imaginary parts share one axis, `r` and one other
letter stand in brackets, as in einops:

- `(br)`: the real and the imaginary part of antenna 1, then of antenna 2, and so on.
- `(rb)`: the real parts of all antennas, then their imaginary parts.
- `(.r)`: pairs of parts, of which the first pair is taken.

Without `axes`, axes of length 1 are skipped, and a real array's one axis of length 2 is taken as
`r` if two others remain. Then only these shapes are read:

- Two equal axes, alone or with a third before or after them: B x U order.
- Two axes, one over 256 long and at least four times the other: a pool with users on the long axis.

A guess, and a file with no imaginary part, give a warning that every output repeats.
"""

import itertools
import re

from lofi_gym import _checks
from lofi_gym.channels.files.variables import Refusal, Variable

_LETTERS = (
    "b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, "
    ". first entry; (br) is one axis of interleaved real and imaginary parts"
)
_AXIS = re.compile(r"[bunftcr.]|\([bunftcr.]+\)")
_POOL_RATIO = 4
REVERSED = "If MATLAB's h5write wrote it, its axes are in reverse of MATLAB's order"


class NeedsAxes(Refusal):
    """The shape allows several readings."""

    def __init__(self, variable: Variable, message: str) -> None:
        super().__init__(f"{message}. {REVERSED}" if variable.writer == "hdf5" else message)
        self.variable = variable


def checked(variable: Variable, axes: str) -> tuple[str, tuple[int, ...]]:
    """The letters of `axes` without brackets, and the shape that has an axis for each of them.

    A group such as `(br)` splits one stored axis, with its last letter changing fastest.
    """
    compact = axes.replace(" ", "") if isinstance(axes, str) else ""
    groups, stored = _AXIS.findall(compact), variable.shape
    if variable.writer == "matlab":  # which drops trailing axes of length 1
        stored += (1,) * (len(groups) - len(stored))
    if "".join(groups) != compact or len(groups) != len(stored):
        message = f"axes {axes!r} must have one letter for each axis of {variable}: {_LETTERS}"
        raise NeedsAxes(variable, message)
    letters = compact.replace("(", "").replace(")", "")
    if "b" not in letters or "u" not in letters or max(map(letters.count, "rft")) > 1:
        raise Refusal(f"axes {axes!r} need at least one b and one u, and at most one r, f and t")
    if "c" in letters and ("t" not in letters or "n" in letters):
        raise Refusal(f"axes {axes!r} have c: channels of several sectors need t, and take no n")
    shape: list[int] = []
    for group, size in zip(groups, stored, strict=True):
        shape += _split(group.strip("()"), size)
    if "r" in letters and (variable.is_complex or shape[letters.index("r")] != 2):
        raise Refusal(f"r in axes {axes!r} must be an axis of length 2 of a real array: {variable}")
    return letters, tuple(shape)


def _split(group: str, size: int) -> list[int]:
    """The size of each letter of a group that has `size` entries."""
    if len(group) == 1:
        return [size]
    if len(group) > 2 or "r" not in group:
        raise Refusal(
            f"the sizes within ({group}) are not known; a group is r and one other letter, such as "
            "(br) or (rb)"
        )
    if size % 2:
        raise Refusal(
            f"({group}) needs a real and an imaginary part for each entry, but its axis has the "
            f"odd length {size}"
        )
    return [2 if letter == "r" else size // 2 for letter in group]


def _template(variable: Variable) -> tuple[str, list[int]]:
    """The letters that need no guess, with {} for the others, and the sizes of those."""
    shape = variable.shape
    letters = ["." if size == 1 else "{}" for size in shape]
    if not variable.is_complex and shape.count(2) == 1 and letters.count("{}") > 2:
        letters[shape.index(2)] = "r"
    sizes = [size for size, letter in zip(shape, letters, strict=True) if letter == "{}"]
    return "".join(letters), sizes


def guess(variable: Variable) -> tuple[str, str]:
    """The likely reading of a shape that has one, and the reason. Otherwise list those that fit."""
    template, sizes = _template(variable)
    if not variable.is_complex and sizes.count(2) > 1 and len(sizes) > 2:
        raise NeedsAxes(variable, f"{variable} has several axes of length 2; say which is r")
    same = "the antenna and user axes have one size, so B x U order is assumed"
    if len(sizes) == 2 and sizes[0] == sizes[1]:
        return template.format(*"bu"), same
    if len(sizes) == 2 and max(sizes) >= _POOL_RATIO * min(sizes) and max(sizes) > 256:
        roles = "bu" if sizes[0] < sizes[1] else "ub"
        return template.format(*roles), "the long axis is taken as users"
    if len(sizes) == 3 and len(set(sizes)) == 2 and sizes[0] != sizes[2]:
        return template.format(*("bun" if sizes[0] == sizes[1] else "nbu")), same
    if len(sizes) not in (2, 3):
        message = f"say what the axes of {variable} are with axes= or --axes: {_LETTERS}"
        raise NeedsAxes(variable, message)
    readings = []
    for roles in map("".join, itertools.permutations("bun"[: len(sizes)])):
        size = dict(zip(roles, sizes, strict=True))
        if size["b"] <= _checks.MAX_ANTENNAS:
            many = f"{size['n']} realizations" if "n" in size else "a pool"
            readings.append(
                f"'{template.format(*roles)}' ({many} of {size['b']} antennas x {size['u']} users)"
            )
    listed = ", ".join(readings) or "no reading"
    raise NeedsAxes(
        variable,
        f"{variable} fits {listed}; pick one with axes= or --axes, where f is a subcarrier and t "
        "a time step",
    )


def example(variable: Variable) -> str | None:
    """Letters with which `variable` loads. Only its owner knows if they are the right ones."""
    template, sizes = _template(variable)
    if len(sizes) < 2:
        return None
    order = sorted(range(len(sizes)), key=sizes.__getitem__)
    roles = ["n"] * len(sizes)
    roles[order[0]], roles[order[1]] = "bu" if len(sizes) == 2 else "ub"
    return template.format(*roles)
