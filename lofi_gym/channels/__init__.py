"""Channel sources: shipped cities, statistical models, the paper's set and users' files."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _plugins
from lofi_gym.channels import files, paper
from lofi_gym.channels.sources import ChannelSource
from lofi_gym.channels.synthetic import Geometric, Rayleigh

_DATA = Path(__file__).parent / "data"


@cache
def _shipped(name: str) -> ChannelSource:
    return files.read(_DATA / f"{name}.npz", label=name)


_NAMED: dict[str, Callable[[], ChannelSource]] = {
    "city": lambda: _shipped("city"),
    "city-test": lambda: _shipped("city-test"),
    "geometric": Geometric,
    "rayleigh": Rayleigh,
    "paper": lambda: files.read(paper.fetch(), "H", "bun", label="paper"),
}


def load_channels(
    name_or_path: Any, key: str | None = None, axes: str | None = None
) -> ChannelSource:
    """A source whose `sample(rng, count, antennas, users)` gives channels `(count, B, U)`.

    Args:
        name_or_path: `city`, `city-test`, `geometric`, `rayleigh` or `paper`; a MAT, NumPy, HDF5
            or CSV file; an array; an object with `sample`; or a `module:factory` that makes one.
        key: The variable to read from a file, such as `H`, `run/csi`, `data.H`, `cells{2}`, or
            `H_r,H_i` for real and imaginary parts.
        axes: A letter for each axis of the array: `b` antenna, `u` user, `n` realization, `r` a
            real/imaginary pair, `.` take the first entry. Without `n` it is a pool of users.

    How a file was read is said in one line, on the logger `lofi_gym`.
    """
    given = name_or_path
    if isinstance(given, np.ndarray | list):
        if key is not None:
            raise ValueError("key picks a variable of a file; an array takes only axes")
        return files.from_array(np.asarray(given), axes)
    if isinstance(given, str | os.PathLike) and given not in _NAMED:
        path = Path(given).expanduser()
        if os.path.exists(path) or not _plugins.is_reference(str(given)):
            if not (os.path.exists(path) or path.suffix or len(path.parts) > 1):
                raise ValueError(
                    f"unknown channels {given!r}; known: {', '.join(_NAMED)}, or a file"
                )
            return files.read(path, key, axes)
        return load_channels(_plugins.build(str(given)), key, axes)
    if key is not None or axes is not None:
        raise ValueError(f"key and axes are for files and arrays, not for {_plugins.plain(given)}")
    if isinstance(given, str):
        return _NAMED[given]()
    if not isinstance(given, ChannelSource):
        raise ValueError(
            "channels must be a name, a path, an array or an object with "
            f"sample(rng, count, antennas, users); got {type(given).__name__}"
        )
    return given


def is_test_set(name_or_path: Any) -> bool:
    """Whether this is `paper` or `city-test`, on which nothing may be trained."""
    if not isinstance(name_or_path, str | os.PathLike):
        return name_or_path is _shipped("city-test") or getattr(name_or_path, "name", "") == "paper"
    return name_or_path in ("paper", "city-test") or paper.is_copy(Path(name_or_path).expanduser())
