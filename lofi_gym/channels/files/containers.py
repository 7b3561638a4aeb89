"""Listing the numeric arrays of NumPy, HDF5 and MAT files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from lofi_gym.channels.files import matlab, text
from lofi_gym.channels.files.variables import Refusal, Variable, described, in_memory

_PICKLED = "it holds pickled objects, which are never loaded; save plain numeric arrays"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf")
_MAX_HDF5_NODES = 100_000


@contextmanager
def open_variables(path: Path) -> Iterator[list[Variable]]:
    """The format is told by the first bytes, since names lie."""
    with path.open("rb") as file:
        head = file.read(4096)
        if head.startswith(b"\x93NUMPY"):
            file.seek(0)
            shape, dtype = _npy_header(file, path.stat().st_size)
            if dtype.hasobject:
                raise Refusal(_PICKLED)
            yield described("", shape, dtype, partial(np.load, path, allow_pickle=False))
            return
    if head.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            yield _npz_variables(archive)
    elif any(head[at:].startswith(_HDF5) for at in (0, 512, 1024, 2048)):
        import h5py

        with h5py.File(path, "r") as root:
            yield _hdf5_variables(root, is_matlab=head.startswith(b"MATLAB"))
    elif head[126:128] in (b"IM", b"MI") and head[124:126] in (b"\0\1", b"\1\0"):
        yield matlab.variables(path)
    elif head.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
        raise Refusal(_PICKLED)
    elif path.suffix.lower() in _BINARY_SUFFIXES:
        raise Refusal(
            f"it does not begin as a {path.suffix} file does: it is truncated, damaged or another "
            "format (from MATLAB or Octave, save with -v7)"
        )
    else:
        yield [in_memory("", text.read_table(path))]


def _npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    major, _ = np.lib.format.read_magic(file)
    read = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    needed = math.prod(shape) * dtype.itemsize
    if not dtype.hasobject and file.tell() + needed > size:
        raise Refusal(f"it is truncated: an array of shape {shape} needs {needed:,} bytes")
    return shape, dtype


def _npz_variables(archive: zipfile.ZipFile) -> list[Variable]:
    def read(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    found, pickled = [], False
    for member in archive.infolist():
        pickled |= member.filename.endswith(".pkl")
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                shape, dtype = _npy_header(file, member.file_size)
            pickled |= dtype.hasobject
            found += described(member.filename[:-4], shape, dtype, partial(read, member))
    if not found and "xl/workbook.xml" in archive.namelist():
        raise Refusal("it is a spreadsheet; save the sheet as CSV")
    if pickled and not any(len(variable.shape) > 1 for variable in found):
        raise Refusal(_PICKLED)
    return found


def _hdf5_variables(root: Any, is_matlab: bool) -> list[Variable]:
    """MAT 7.3 is HDF5 with reversed axes, structs as groups, and cells as references."""
    import h5py

    found: list[Variable] = []
    waiting: list[tuple[str, Any, tuple[Any, ...]]] = [("", root, ())]
    for name, node, parents in waiting:  # grows as it is walked
        if len(waiting) > _MAX_HDF5_NODES:
            raise Refusal(f"it has more than {_MAX_HDF5_NODES:,} entries; save the channels alone")
        if node.id in parents:
            continue
        parents = (*parents, node.id)
        kind = node.attrs.get("MATLAB_class", b"") if is_matlab else b""
        if isinstance(node, h5py.Group):
            prefix = name and name + ("." if is_matlab else "/")
            for child in node:
                # External links would read other files.
                linked = not isinstance(node.get(child, getlink=True), h5py.HardLink)
                if not linked and not child.startswith("#"):
                    waiting.append((prefix + child, node[child], parents))
        elif not isinstance(node, h5py.Dataset) or node.shape is None or node.external:
            continue
        elif h5py.check_ref_dtype(node.dtype) is h5py.Reference and node.size < _MAX_HDF5_NODES:
            owner, _, field = name.rpartition(".")
            for k, reference in enumerate(np.ravel(node[()]), 1):
                label = f"{name}{{{k}}}" if kind or not owner else f"{owner}({k}).{field}"
                if reference:
                    waiting.append((label, root[reference], parents))
        elif kind not in (b"char", b"logical") and "MATLAB_empty" not in node.attrs:
            shape = node.shape[::-1] if is_matlab else node.shape
            found += described(name, shape, node.dtype, partial(_read_dataset, node, is_matlab))
    return found


def _read_dataset(dataset: Any, is_matlab: bool) -> np.ndarray:
    array = np.asarray(dataset[()])
    return array.T if is_matlab else array
