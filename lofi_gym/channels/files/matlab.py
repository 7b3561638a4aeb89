"""MAT files of version 5 to 7, with their cells and structs."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from lofi_gym import _checks
from lofi_gym.channels.files.variables import Refusal, Variable, described

_COMPRESSED = 15
_COMPLEX_FLAG = 0x800
_NUMERIC = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_MAX_VARIABLE_BYTES = 16 * _checks.MAX_FILE_ENTRIES


def variables(path: Path) -> list[Variable]:
    import scipy.io

    with path.open("rb") as file:
        headers = list(_headers(file, path.stat().st_size))
    found: list[Variable] = []
    for (name, shape, kind), (is_complex, size) in zip(
        scipy.io.whosmat(path), headers, strict=True
    ):
        if kind in _NUMERIC:
            found.append(Variable(name, shape, is_complex, partial(_load, path, name, size)))
        elif kind in ("cell", "struct"):
            found += _nested(name, _load(path, name, size))
    return found


def _headers(file: IO[bytes], end: int) -> Iterator[tuple[bool, int]]:
    """Whether each variable is complex, and its unpacked size: `whosmat` tells neither."""
    order = "<" if file.read(128)[126:] == b"IM" else ">"
    while file.tell() < end:
        tag = file.read(8)
        kind, size = struct.unpack(f"{order}II", tag)
        following = file.tell() + size
        if following > end:
            raise Refusal(
                f"it is truncated: a variable ends {following - end:,} bytes past the file"
            )
        start = file.read(min(size, 1024))
        start = zlib.decompressobj().decompress(start, 24) if kind == _COMPRESSED else tag + start
        _, unpacked, _, _, flags = struct.unpack_from(f"{order}5I", start)
        yield bool(flags & _COMPLEX_FLAG), unpacked
        file.seek(following)


def _load(path: Path, name: str, size: int) -> np.ndarray:
    import scipy.io

    if size > _MAX_VARIABLE_BYTES:
        raise Refusal(
            f"{name} unpacks to {size:,} bytes, past the limit of {_MAX_VARIABLE_BYTES:,}"
        )
    return scipy.io.loadmat(path, variable_names=[name])[name]


def _nested(name: str, value: object) -> list[Variable]:
    """The arrays inside cells and structs, named as MATLAB would index them."""
    if not isinstance(value, np.ndarray):
        return []
    if not value.dtype.hasobject:
        return described(name, value.shape, value.dtype, lambda: value)
    found = []
    for k, element in enumerate(value.ravel(order="F"), 1):
        if value.dtype.names is None:
            found += _nested(f"{name}{{{k}}}", element)
        for field in value.dtype.names or ():
            found += _nested(f"{name}{f'({k})' * (value.size > 1)}.{field}", element[field])
    return found
