"""MAT files of version 5 to 7, with their cells and structs.

SciPy does the reading. The tags are walked here first, because SciPy tells neither which
variables are complex nor how large they unpack, and crashes the process on some damaged ones.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lofi_gym import _checks
from lofi_gym.channels.files.variables import Containers, Refusal, Variable, described

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC = 1, 2, 4, 5, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_MAX_VARIABLE_BYTES = 16 * _checks.MAX_FILE_ENTRIES + 1024


class _Stored(NamedTuple):
    """Where a variable lies in its file."""

    path: Path
    order: str
    start: int
    size: int
    compressed: bool

    def unpack(self, most: int) -> bytes:
        """The variable's element, tag included, or its first `most` bytes."""
        with self.path.open("rb") as file:
            if not self.compressed:
                file.seek(self.start)
                return file.read(min(8 + self.size, 2 * most))
            file.seek(self.start + 8)
            return zlib.decompressobj().decompress(file.read(min(self.size, 2 * most)), most)


def variables(path: Path) -> list[Variable]:
    found: list[Variable] = []
    for stored in _stored_variables(path):
        head = stored.unpack(1024)
        size, flags = struct.unpack_from(f"{stored.order}4xI8xI", head)
        if flags & 0xFF not in (_CELL, _STRUCT, *_NUMERIC) or flags & _LOGICAL_FLAG:
            continue
        parts = _elements(memoryview(head)[8:], stored.order)
        (_, _), (_, dimensions), (_, letters) = next(parts), next(parts), next(parts)
        name, shape = bytes(letters).decode("latin-1"), _shape(dimensions, stored.order)
        read = partial(_load, stored, name, size)
        if name and flags & 0xFF in _NUMERIC:
            found.append(Variable(name, shape, bool(flags & _COMPLEX_FLAG), read, writer="matlab"))
        elif name:
            found += _nested(name, read())
    return found


def _stored_variables(path: Path) -> Iterator[_Stored]:
    end = path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES)[-2:] == b"IM" else ">"
        while (start := file.tell()) < end:
            kind, size = struct.unpack(f"{order}II", file.read(8))
            if file.seek(size, io.SEEK_CUR) > end:
                raise Refusal(
                    f"it is truncated: it lacks {file.tell() - end:,} bytes of a variable"
                )
            yield _Stored(path, order, start, size, kind == _COMPRESSED)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each element in a row of them."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        small = kind >> 16  # up to four bytes can share the tag
        content = data[at + 4 : at + 8][:small] if small else data[at + 8 : at + 8 + size]
        if len(content) != (small or size):
            raise ValueError("an element runs past its end")
        yield kind & 0xFFFF, content
        at += 8 if small else 8 + -(-size // 8) * 8


def _shape(dimensions: memoryview, order: str) -> tuple[int, ...]:
    return tuple(np.frombuffer(dimensions, f"{order}u4").tolist())


def _check_matrix(content: memoryview, order: str) -> None:
    parts = list(_elements(content, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind, inner = flags & 0xFF, [element for kind, element in parts if kind == _MATRIX]
    whole = len(parts[0][1]) == 8 and all(k == _MATRIX or k in _DATA_TYPES for k, _ in parts)
    if kind in (_CHAR, _SPARSE, *_NUMERIC):
        needed = 6 if kind == _SPARSE else 4
        if flags & _COMPLEX_FLAG:
            needed += 1
        whole = whole and not inner and len(parts) == needed and len(parts[1][1]) >= 8
    elif kind in (_CELL, _STRUCT):
        whole = whole and math.prod(_shape(parts[1][1], order)) <= max(len(inner), 1)
    if not whole:
        raise ValueError("a variable's tags are inconsistent")
    for element in inner:
        _check_matrix(element, order)


def _load(stored: _Stored, name: str, size: int) -> np.ndarray:
    import scipy.io

    if size > _MAX_VARIABLE_BYTES:
        raise Refusal(
            f"{name} unpacks to {size:,} bytes, past the limit of {_MAX_VARIABLE_BYTES:,}"
        )
    # Asking for a little more reaches zlib's checksum.
    _check_matrix(memoryview(stored.unpack(size + 1024))[8 : 8 + size], stored.order)
    with stored.path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        file.seek(stored.start)
        return scipy.io.loadmat(io.BytesIO(header + file.read(8 + stored.size)))[name]


def _nested(name: str, value: object, containers: Containers = ()) -> list[Variable]:
    """The arrays inside cells and structs, named as MATLAB would index them."""
    if not isinstance(value, np.ndarray):
        return []
    if not value.dtype.hasobject:
        return described(
            name, value.shape, value.dtype, lambda: value, writer="matlab", containers=containers
        )
    found = []
    containers = (*containers, (name, value.shape))
    for k, element in enumerate(value.ravel(order="F"), 1):
        if value.dtype.names is None:
            found += _nested(f"{name}{{{k}}}", element, containers)
        owner = f"{name}({k})" if value.size > 1 else name
        for field in value.dtype.names or ():
            found += _nested(f"{owner}.{field}", element[field], containers)
    return found
