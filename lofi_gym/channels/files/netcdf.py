"""NetCDF, read by netCDF4, which unpacks scaled values and masks those that are missing.

All versions are read, and `scale_factor` and `add_offset` are applied. A value is missing if it was
never written, equals `_FillValue` or `missing_value`, or lies outside `valid_range`. It is then
treated like a value that is not finite. The same holds for an HDF5 dataset with a scale, an offset
or a fill value.
"""

from functools import partial
from pathlib import Path

import numpy as np

from lofi_gym.channels.files.variables import Refusal, Variable, described

CLASSIC_SIGNATURES = (b"CDF\1", b"CDF\2", b"CDF\5")
PACKING = {"scale_factor", "add_offset"}
MISSING = {"_FillValue", "missing_value"}
_READ_AHEAD = 2**16  # netCDF reads a header in blocks, which may reach past a small file's end


def classic_variables(path: Path) -> list[Variable]:
    """Those of the three formats that are not HDF5."""
    import netCDF4

    found = []
    with netCDF4.Dataset(path.resolve()) as file:
        for name, stored in file.variables.items():
            load = partial(_read_classic, path, name)
            found += described(name, stored.shape, stored.dtype, load, dimensions=stored.dimensions)
    return found


def read(path: Path, name: str, memory: bytes | None = None) -> np.ndarray:
    """One real variable, with NaN for what is missing. `memory` stands in for the file."""
    import netCDF4

    with netCDF4.Dataset(path.resolve(), memory=memory) as file:
        return np.ma.filled(np.ma.asarray(file[name][...], np.float64), np.nan)


def _read_classic(path: Path, name: str) -> np.ndarray:
    """netCDF does not notice a file that is cut short, so it is read with two different endings."""
    content = path.read_bytes()
    first, second = (read(path, name, memory=content + end * _READ_AHEAD) for end in (b"\0", b"A"))
    if not np.array_equal(first, second, equal_nan=True):
        raise Refusal(f"it is truncated: the end of {name} is missing")
    return first
