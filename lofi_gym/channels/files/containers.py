"""Telling a file's format, and listing its numeric arrays. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from lofi_gym.channels.files import matlab, netcdf, octave, text
from lofi_gym.channels.files.variables import Refusal, Variable, described

_PICKLED = "it holds pickled objects, which are never loaded; save plain numeric arrays"
_BINARY_SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5", ".hdf", ".nc")
_INSITE = (
    "it holds the propagation paths of Wireless InSite, not channels. Sum each receiver's paths at "
    "your array, as the DeepMIMO package does with deepmimo.convert(folder) and "
    "compute_channels(), and save that array"
)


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
        return
    import h5py  # only now: it is slow to import, and the shipped pools do not need it

    from lofi_gym.channels.files import hdf5

    if h5py.is_hdf5(path):
        with hdf5.open_variables(path, is_matlab=head.startswith(b"MATLAB")) as listed:
            yield listed
    elif head[:4] in netcdf.CLASSIC_SIGNATURES:
        yield netcdf.classic_variables(path)
    elif path.suffix.lower() == ".p2m" or head.startswith(b"# Receiver Set"):
        raise Refusal(_INSITE)
    elif octave.is_octave(text.decode(head, strict=False)):
        yield octave.variables(text.read(path))
    elif head[126:128] in (b"IM", b"MI") and head[124:126] in (b"\0\1", b"\1\0"):
        yield matlab.variables(path)
    elif head.startswith(b"\x80") or path.suffix.lower() in (".pkl", ".pickle"):
        raise Refusal(_PICKLED)
    elif path.suffix.lower() in _BINARY_SUFFIXES:
        raise Refusal(
            f"it does not begin as a {path.suffix} file does: it is truncated, damaged or another "
            "format, such as MAT version 4 (from MATLAB or Octave, save with -v7)"
        )
    else:
        yield [text.read_table(path)]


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
