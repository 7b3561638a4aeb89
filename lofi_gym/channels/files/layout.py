"""From an array and its axes to a pool, a stack, a trace, or a trace of several sectors."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym._words import counted
from lofi_gym.channels.files import axes as letters
from lofi_gym.channels.files.variables import Refusal, Variable
from lofi_gym.channels.sources import Source
from lofi_gym.channels.stored import groups
from lofi_gym.channels.stored.arrays import Pool, Stack, Trace
from lofi_gym.channels.stored.network_trace import NetworkTrace

_SAME_USER = 0.99
_TRACES_SAMPLED = 16


def interpret(variable: Variable, axes: str | None, name: str) -> tuple[Source, str]:
    """The source, with its notes, and one line that says how it was read."""
    if 0 in variable.shape:
        raise Refusal(f"{variable} is empty")
    roles, shape = ("", variable.shape) if axes is None else letters.checked(variable, axes)
    array = variable.load().reshape(shape)
    if not array.any():
        raise Refusal(f"{variable} is all zeros")
    why = ""
    if axes is None:
        axes, why = letters.guess(variable)
        roles = axes
    notes = list(variable.notes)
    frames = _arrange(array, roles)
    used = frames.any(axis=(0, 1, 3, 4, 5))  # guard bands are all zeros
    frames = frames[:, :, _kept(used, np.ones_like(used), "subcarriers", name, notes)]
    if "c" in roles:
        source, held = _network(frames[0], name)
    else:
        source, held = _source(frames[:, :, :, 0], roles, name, notes)
    if "f" in roles:
        held += f" on {frames.shape[2]} subcarriers"
    reading = f"Read {name} ({variable.size}) with axes '{axes}' as {held}"
    if why:
        reading += f"; {why}"
        note = (
            f"The layout of {name} ({variable.size}) was guessed as axes '{axes}', {held}: {why}. "
            "Give axes to confirm or correct this."
        )
        notes.append(f"{note} {letters.REVERSED}." if variable.writer == "hdf5" else note)
    if not np.imag(source.stored()).any():  # type: ignore[arg-type]
        note = f"{name} has no imaginary part, and real values are unlikely to be channels."
        if "r" not in roles and 2 in shape:
            note += " If its axis of length 2 holds real and imaginary parts, give it the letter r."
        elif "r" not in roles:
            note += " If real and imaginary parts share an axis, name it as in (br) or (rb)."
        notes.append(note)
    source.notes = tuple(notes)
    return source, f"{reading}."


def _kept(
    heard: ArrayLike, finite: ArrayLike, what: str, name: str, notes: list[str]
) -> np.ndarray | slice:
    """An index of the entries that are `heard` and `finite`. The others are counted in `notes`."""
    heard, finite = np.asarray(heard), np.asarray(finite)
    good = heard & finite
    cause = f"{np.sum(finite & ~good)} all zeros, {np.sum(~finite)} with NaN or infinity"
    if what == "realizations":
        cause = f"each has a user that is unusable: {cause}"
    if not good.any():
        raise Refusal(f"none of the {len(good)} {what} of {name} can be used: {cause}")
    if good.all():
        return slice(None)
    notes.append(f"The reader dropped {np.sum(~good)} of {len(good)} {what} of {name}: {cause}.")
    return good


def _network(frames: np.ndarray, name: str) -> tuple[Source, str]:
    """`frames` is `(steps, F, C, B, C * U)`."""
    try:
        trace = NetworkTrace(frames, name)
    except ValueError as error:
        raise Refusal(str(error)) from None
    size = f"{trace.sizes['antennas']} antennas x {trace.sizes['users']} users"
    return trace, f"a trace of {len(frames)} steps, {counted(trace.sectors, 'sector')} of {size}"


def _source(frames: np.ndarray, axes: str, name: str, notes: list[str]) -> tuple[Source, str]:
    """`frames` is `(N, steps, F, B, U)`. What is dropped from it is added to `notes`."""
    finite = np.asarray(np.isfinite(frames).all(axis=(1, 2, 3)))  # (N, U)
    heard = np.asarray(frames.any(axis=(1, 2, 3)))
    if "n" in axes:
        frames = frames[_kept(heard.all(axis=1), finite.all(axis=1), "realizations", name, notes)]
    else:
        frames = frames[..., _kept(heard[0], finite[0], "users", name, notes)]
    count, steps, _, antennas, users = frames.shape
    notes += _doubts(frames, "t" in axes, name)
    size = f"{antennas} antennas x {users} users"
    if "t" in axes:
        trace = Trace(np.ascontiguousarray(frames), name)
        return trace, f"{counted(count, 'trace')} of {steps} steps, {size}"
    if "n" in axes:
        return Stack(np.ascontiguousarray(frames[:, 0]), name), f"{count} realizations of {size}"
    pool = Pool(np.ascontiguousarray(frames[0, 0].transpose(2, 0, 1)), name)
    return pool, f"a pool of {users} users at {antennas} antennas"


def _doubts(frames: np.ndarray, is_trace: bool, name: str) -> list[str]:
    """Signs that the axes of `frames` `(N, steps, F, B, U)` are not what they were said to be."""
    count, steps, _, antennas, users = frames.shape
    notes = []
    first_band = frames[:, :, 0]
    alike = groups.neighbour_likeness(first_band.reshape(-1, antennas, users).swapaxes(1, 2))
    if antennas > 1 and alike > _SAME_USER:
        notes.append(
            f"Neighbouring users of {name} have almost the same channel: their squared correlation "
            f"is {alike:.4f}. If the axis u holds time steps or subcarriers, give it t or f."
        )
    if not is_trace:
        return notes
    by_user = first_band[:_TRACES_SAMPLED].transpose(0, 3, 1, 2).reshape(-1, steps, antennas)
    related = groups.neighbour_likeness(by_user)
    # A line of sight makes even independent samples alike, but no more so than distant steps.
    halves = by_user[:, : steps // 2 * 2].reshape(len(by_user), 2, -1, antennas)
    distant = groups.neighbour_likeness(halves.swapaxes(1, 2).reshape(-1, 2, antennas))
    is_as_distant = steps >= 20 and related < 0.9 and 1 - related > 0.8 * (1 - distant)
    if antennas > 1 and (related < (1 + 1 / antennas) / 2 or is_as_distant):
        notes.append(
            f"Successive steps of {name} are nearly unrelated: their squared correlation is "
            f"{related:.2f}, so an estimate is out of date after one step. If the axis t holds "
            "independent realizations, give it n."
        )
    heard = np.asarray(frames.any(axis=(2, 3)))
    if not heard.all():
        notes.append(
            f"{np.sum(~heard.all(axis=2))} of the {count * steps} frames of {name} have a user "
            f"that is all zeros, and {np.sum(~heard.any(axis=2))} are all zeros. The partition "
            "skips these frames. In the cell, such a user cannot be reached in that slot."
        )
    return notes


def _arrange(array: np.ndarray, axes: str) -> np.ndarray:
    """`(N, steps, F, C, B, U)` complex128, with length 1 for the axes that `axes` lacks."""
    array = array[tuple(0 if letter == "." else slice(None) for letter in axes)]
    kept = axes.replace(".", "")
    order = [k for role in "ntfcbur" for k, letter in enumerate(kept) if letter == role]
    size = [math.prod(array.shape[k] for k in order if kept[k] == role) for role in "ntfcbu"]
    if "r" in kept:
        parts = np.array(array.transpose(order), np.float64, order="C")
        return parts.view(np.complex128).reshape(size)
    return np.array(array.transpose(order), np.complex128, order="C").reshape(size)
