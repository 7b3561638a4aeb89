"""Users' channel files: list the variables, choose one, name its axes, and drop blocked users."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.channels import traced
from lofi_gym.channels.files import containers, layout, variables
from lofi_gym.channels.sources import ChannelSource

_log = logging.getLogger("lofi_gym")


def read(
    path: Path, key: str | None = None, axes: str | None = None, label: str | None = None
) -> ChannelSource:
    """`label` names a file of our own, whose reading needs no announcement."""
    if not path.is_file():
        raise ValueError(
            f"channel file {path} " + ("is a folder" if path.is_dir() else "does not exist")
        )
    if not 0 < path.stat().st_size <= _checks.MAX_FILE_BYTES:
        size = (
            f"past the limit of {_checks.MAX_FILE_BYTES >> 30} GiB"
            if path.stat().st_size
            else "empty"
        )
        raise ValueError(f"channel file {path} is {size}")
    with _explained(path), containers.open_variables(path) as listed:
        by_name = {variable.name: variable for variable in listed}
        if key is None and set(traced.FIELDS) <= set(by_name):
            if axes is not None:
                raise variables.Refusal("it is a traced pool, which takes no axes")
            arrays = {name: by_name[name].load() for name in traced.FIELDS}
            return traced.TracedPool.from_arrays(arrays, path)
        chosen = variables.choose(listed, key)
        name = label or (f"{chosen.name} in {path.name}" if chosen.name else path.name)
        source, reading = layout.interpret(chosen, axes, name)
    if label is None:
        _log.warning("%s", reading)
    return source


def from_array(array: np.ndarray, axes: str | None) -> ChannelSource:
    source, reading = layout.interpret(variables.in_memory("", array), axes, "the array")
    if axes is None:
        _log.warning("%s", reading)
    return source


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Give every failure the file's name. Parsers raise almost anything on a damaged file."""
    try:
        yield
    except variables.Refusal as refusal:
        raise ValueError(f"{path}: {refusal}") from None
    except PermissionError:
        raise ValueError(f"{path}: no permission to read it") from None
    except Warning:
        raise
    except Exception as error:
        if str(path) in str(error) and isinstance(error, ValueError):
            raise
        raise ValueError(f"{path} is truncated or damaged ({_plugins.describe(error)})") from error
