"""From an array and its axes to a pool or a stack."""

import itertools
import math
import warnings

import numpy as np

from lofi_gym import _checks
from lofi_gym.channels.files.variables import Refusal, Variable
from lofi_gym.channels.sources import Pool, Stack

_LETTERS = "b antenna, u user, n realization, r real/imaginary, . first entry"
_POOL_RATIO = 4


def interpret(variable: Variable, axes: str | None, name: str) -> tuple[Pool | Stack, str]:
    """The source, and one line that says how it was read."""
    if 0 in variable.shape:
        raise Refusal(f"{variable} is empty")
    if axes is not None:
        _check_axes(variable, axes)
    array = variable.load()
    if not array.any():
        raise Refusal(f"{variable} is all zeros")
    axes, why = (axes, "") if axes is not None else _infer_axes(variable)
    arranged = _arrange(array, axes)
    source: Pool | Stack
    if "n" in axes:
        source = Stack(_usable(arranged, name, "realizations"), name)
        held = "{} realizations of {} antennas x {} users".format(*source.matrices.shape)
    else:
        source = Pool(_usable(arranged[0].T[:, :, None], name, "users")[:, :, 0], name)
        held = "a pool of {} users at {} antennas".format(*source.vectors.shape)
    if not variable.is_complex and "r" not in axes:
        why += "; it has no imaginary part"
    size = " x ".join(map(str, variable.shape))
    return source, f"Read {name} ({size}) with axes '{axes}' as {held}{why}."


def _check_axes(variable: Variable, axes: str) -> None:
    if not isinstance(axes, str) or len(axes) != len(variable.shape) or set(axes) - set("bunr."):
        raise Refusal(f"axes {axes!r} must have one letter for each axis of {variable}: {_LETTERS}")
    if axes.count("b") != 1 or "u" not in axes or axes.count("r") > 1:
        raise Refusal(f"axes {axes!r} need exactly one b, at least one u, and at most one r")
    if "r" in axes and (variable.is_complex or variable.shape[axes.index("r")] != 2):
        raise Refusal(f"r in axes {axes!r} must be an axis of length 2 of a real array: {variable}")


def _infer_axes(variable: Variable) -> tuple[str, str]:
    """The one reading that the shape allows, with the reason. Otherwise list those that fit."""
    shape = variable.shape
    letters = ["." if size == 1 else "?" for size in shape]
    if not variable.is_complex and 2 in shape and letters.count("?") > 2:
        if shape.count(2) > 1:
            raise Refusal(f"{variable} has several axes of length 2; say which is r with axes")
        letters[shape.index(2)] = "r"
    sizes = [size for size, letter in zip(shape, letters, strict=True) if letter == "?"]

    def spelled(roles: str) -> str:
        return "".join(letters).replace("?", "{}").format(*roles)

    same = "; the antenna and user axes have one size, so B x U order is assumed"
    if len(sizes) == 2 and sizes[0] == sizes[1]:
        return spelled("bu"), same
    if len(sizes) == 2 and max(sizes) >= _POOL_RATIO * min(sizes) and max(sizes) > 256:
        return spelled("bu" if sizes[0] < sizes[1] else "ub"), "; the long axis is taken as users"
    if len(sizes) == 3 and len(set(sizes)) == 2 and sizes[0] != sizes[2]:
        roles = "bun" if sizes[0] == sizes[1] else "nbu"
        return spelled(roles), same
    if len(sizes) not in (2, 3):
        raise Refusal(f"say what the axes of {variable} are with axes= or --axes: {_LETTERS}")
    readings = []
    for roles in map("".join, itertools.permutations("bun"[: len(sizes)])):
        size = dict(zip(roles, sizes, strict=True))
        if size["b"] <= _checks.MAX_ANTENNAS:
            many = f"{size['n']} realizations" if "n" in size else "a pool"
            readings.append(
                f"'{spelled(roles)}' ({many} of {size['b']} antennas x {size['u']} users)"
            )
    raise Refusal(
        f"{variable} fits {', '.join(readings) or 'no reading'}; pick one with axes= or --axes"
    )


def _arrange(array: np.ndarray, axes: str) -> np.ndarray:
    """`(N, B, U)` complex128, with N = 1 for a pool."""
    array = array[tuple(0 if letter == "." else slice(None) for letter in axes)]
    kept = axes.replace(".", "")
    order = [k for role in "nbur" for k, letter in enumerate(kept) if letter == role]
    size = [math.prod(array.shape[k] for k in order if kept[k] == role) for role in "nbu"]
    if "r" in kept:
        parts = np.array(array.transpose(order), np.float64, order="C")
        return parts.view(np.complex128).reshape(size)
    return np.array(array.transpose(order), np.complex128, order="C").reshape(size)


def _usable(matrices: np.ndarray, name: str, what: str) -> np.ndarray:
    """The entries of `(N, B, U)` in which every user is finite and not all zero."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    good = finite & np.all(matrices.any(axis=1), axis=1)
    cause = f"{np.sum(finite & ~good)} all zeros (blocked), {np.sum(~finite)} with NaN or infinity"
    if what == "realizations":
        cause = f"each has a user that is unusable: {cause}"
    if not good.any():
        raise Refusal(f"none of the {len(good)} {what} of {name} can be used: {cause}")
    if not good.all():
        warnings.warn(
            f"dropped {np.sum(~good)} of {len(good)} {what} of {name}: {cause}", stacklevel=5
        )
        matrices = matrices[good]
    return np.ascontiguousarray(matrices)
