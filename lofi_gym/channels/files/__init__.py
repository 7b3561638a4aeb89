"""Users' channel files: list the variables, choose one, name its axes, and drop blocked users.

Files may have up to 4 GiB (text: 256 MiB), and arrays up to 2^27 numbers. Files of path parameters,
from DeepMIMO 3 or Wireless InSite, hold no channels and are refused.

Asking for fewer antennas than the file has takes the first ones, as does asking a stack for fewer
users. Asking for F subcarriers takes evenly spaced ones, from the first on, and the default is the
first alone. Asking for more is an error.

A user that is all zeros or not finite is dropped from a pool or a single trace, and its realization
is dropped from a stack. Subcarriers that are all zeros are dropped. A note gives the counts. A note
also says when neighbouring users have almost the same channel (a squared correlation above 0.99).
The axis `u` then often holds time steps or subcarriers.

No user is dropped from an array with the axis `c`. There a value that is not finite is an error,
and so is a user that is all zeros from its own sector. Links to other sectors may be zero.
"""

import glob
import logging
import math
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from lofi_gym import _checks, _notes, _plugins
from lofi_gym.channels.files import axes as letters
from lofi_gym.channels.files import containers, keys, layout, variables
from lofi_gym.channels.sources import Source
from lofi_gym.channels.traced import pool as traced

_log = logging.getLogger("lofi_gym")
_DATA_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf", ".nc", ".csv", ".tsv")
_DEEPMIMO_3 = re.compile(r"channels\{\d+\}\.p")
_DEEPMIMO = (
    "it holds the path parameters of a DeepMIMO scenario, not channels. Make channels of them with "
    "the DeepMIMO package (generate_data in version 3, compute_channels in version 4), and save "
    "that array"
)


def read(
    path: Path, key: str | None = None, axes: str | None = None, label: str | None = None
) -> Source:
    """A file, or a folder or glob of files. `label` names a file of our own."""
    if path.is_dir() or (not path.exists() and glob.has_magic(str(path))):
        chosen = _stack_files(path, key)
        with _explained(path, key):
            return _announced(*layout.interpret(chosen, axes, chosen.name))
    with _opened(path, key) as listed:
        by_name = {variable.name: variable for variable in listed}
        if key is None and set(traced.MARKS) <= set(by_name):
            if axes is not None:
                raise variables.Refusal("it is a traced pool, which takes no axes")
            arrays = {name: variable.load() for name, variable in by_name.items()}
            return traced.TracedPool.from_arrays(arrays, path, label or path.name)
        chosen = keys.choose(listed, key)
        name = label or (f"{chosen.name} in {path.name}" if chosen.name else path.name)
        source, reading = layout.interpret(chosen, axes, name)
    return source if label else _announced(source, reading)


def from_array(array: np.ndarray, axes: str | None) -> Source:
    source, reading = layout.interpret(variables.in_memory(array), axes, "the array")
    return _announced(source, reading if axes is None else None)


def _announced(source: Source, reading: str | None) -> Source:
    if reading:
        _log.warning("%s", reading)
    _notes.warn(*source.notes)
    return source


@contextmanager
def _opened(
    path: Path, key: str | None, whole: Path | None = None
) -> Iterator[list[variables.Variable]]:
    """The variables of one file, which is part of the folder or glob `whole`."""
    if not path.is_file():
        raise ValueError(f"channel file {path} does not exist")
    if not path.stat().st_size:
        raise ValueError(f"channel file {path} is empty")
    if path.stat().st_size > _checks.MAX_FILE_BYTES:
        limit = _checks.MAX_FILE_BYTES >> 30
        raise ValueError(f"channel file {path} is past the limit of {limit} GiB")
    with _explained(path, key, whole), containers.open_variables(path) as listed:
        if any(_DEEPMIMO_3.fullmatch(entry.name) and not entry.is_complex for entry in listed):
            raise variables.Refusal(_DEEPMIMO)
        yield listed


def _stack_files(pattern: Path, key: str | None) -> variables.Variable:
    """The same variable of every file, on a new first axis, in the natural order of the names."""
    found = pattern.iterdir() if pattern.is_dir() else map(Path, glob.glob(str(pattern)))
    paths = [path for path in found if path.is_file() and not path.name.startswith(".")]
    if pattern.is_dir():  # it may hold a README too
        paths = [path for path in paths if path.suffix.lower() in _DATA_SUFFIXES] or paths
    if not paths:
        raise ValueError(f"there is no channel file in {pattern}")
    suffixes = sorted({path.suffix.lower() for path in paths})
    if pattern.is_dir() and len(suffixes) > 1:
        raise ValueError(
            f"{pattern} holds files of several kinds ({', '.join(suffixes)}); name one with a glob "
            f"such as {shlex.quote(str(pattern / ('*' + suffixes[0])))}"
        )
    paths.sort(key=lambda path: variables.natural_order(str(path)))
    parts = []
    for path in paths:
        with _opened(path, key, pattern) as listed:
            chosen = keys.choose(listed, key, least_axes=1)
            variables.check_size(chosen.name, (len(paths), *chosen.shape))
            parts.append(replace(chosen, read=chosen.load().view))
    with _explained(pattern, key):
        name = f"{len(paths)} files in {pattern.name or pattern}"
        return variables.stacked(name, parts, [path.name for path in paths])


def _advice(refusal: variables.Refusal, path: Path, key: str | None) -> str:
    """What else is missing, and a command that gives it all."""
    if isinstance(refusal, keys.NeedsKey):
        variable = max(
            refusal.candidates,
            key=lambda option: (
                option.name.lower().startswith(("h", "c")),
                math.prod(option.shape),
            ),
        )
        key, advice = variable.name, ". Name its axes too, with axes= or --axes"
        if not path.is_file():
            variable = replace(variable, shape=(2, *variable.shape), dimensions=())
    elif isinstance(refusal, letters.NeedsAxes):
        variable, advice = refusal.variable, ""
    else:
        return ""
    axes = letters.example(variable)
    if axes is None:
        return advice
    flags = ["--channels", str(path), *(["--key", key] if key else []), "--axes", axes]
    return f"{advice}. For example, if that is what they are: lofi-evaluate {shlex.join(flags)}"


@contextmanager
def _explained(path: Path, key: str | None, whole: Path | None = None) -> Iterator[None]:
    """Give every failure the file's name. Parsers raise almost anything on a damaged file."""
    try:
        yield
    except variables.Refusal as refusal:
        advice = _advice(refusal, whole or path, key)
        raise ValueError(f"{path}: {refusal}{advice}") from None
    except PermissionError:
        raise ValueError(f"{path}: no permission to read it") from None
    except Warning:
        raise
    except Exception as error:
        if str(path) in str(error) and isinstance(error, ValueError):
            raise
        raise ValueError(f"{path} is truncated or damaged ({_plugins.describe(error)})") from error
