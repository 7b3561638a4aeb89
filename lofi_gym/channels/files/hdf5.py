"""HDF5 files, among them MAT 7.3 and NetCDF-4."""

import contextlib
import importlib
import posixpath
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from lofi_gym.channels.files import netcdf
from lofi_gym.channels.files.variables import Containers, Refusal, Variable, as_numbers, described

_MAX_HDF5_NODES = 100_000
_LONGEST_CHAIN = 4
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32015: "Zstandard"}


@contextlib.contextmanager
def open_variables(path: Path, is_matlab: bool) -> Iterator[list[Variable]]:
    with h5py.File(path, "r") as root:
        found, links = _walk(root, is_matlab)
        yield found + _aliases(found, links)


def _aliases(found: list[Variable], links: dict[str, str]) -> list[Variable]:
    """The names that soft links add. They are resolved by name, so no other file is opened."""
    aliases: list[Variable] = []
    for _ in range(_LONGEST_CHAIN):
        found = [
            replace(variable, name=link + variable.name[len(target) :], is_alias=True)
            for link, target in links.items()
            for variable in found
            if f"{variable.name}/".startswith(f"{target}/")
        ][:_MAX_HDF5_NODES]
        aliases += found
    return aliases


def _walk(root: h5py.File, is_matlab: bool) -> tuple[list[Variable], dict[str, str]]:
    """The arrays, and the target of each soft link.

    MAT 7.3 has reversed axes, structs as groups, and cells as references.
    """
    found: list[Variable] = []
    links: dict[str, str] = {}
    waiting: list[tuple[str, h5py.HLObject, tuple[object, ...], Containers]] = [("", root, (), ())]
    for name, node, parents, containers in waiting:  # grows as it is walked
        if len(waiting) > _MAX_HDF5_NODES:
            raise Refusal(f"it has more than {_MAX_HDF5_NODES:,} entries; save the channels alone")
        if node.id in parents:
            continue
        parents = (*parents, node.id)
        kind = node.attrs.get("MATLAB_class", b"") if is_matlab else b""
        if isinstance(node, h5py.Group):
            prefix = name and name + ("." if is_matlab else "/")
            for child in node:
                link = node.get(child, getlink=True)  # an external one would read another file
                if isinstance(link, h5py.SoftLink):
                    target = posixpath.normpath(posixpath.join("/", name, link.path))
                    links[prefix + child] = target.lstrip("/")
                elif isinstance(link, h5py.HardLink) and not child.startswith("#"):
                    waiting.append((prefix + child, node[child], parents, containers))
        elif not isinstance(node, h5py.Dataset) or node.shape is None or node.external:
            continue
        elif h5py.check_ref_dtype(node.dtype) is h5py.Reference and node.size < _MAX_HDF5_NODES:
            owner, _, field = name.rpartition(".")
            is_cell = bool(kind) or not owner  # otherwise a field of a struct array
            if is_matlab:
                containers = (*containers, (name if is_cell else owner, node.shape[::-1]))
            for k, reference in enumerate(np.ravel(node[()]), 1):
                label = f"{name}{{{k}}}" if is_cell else f"{owner}({k}).{field}"
                if reference:
                    waiting.append((label, root[reference], parents, containers))
        elif kind not in (b"char", b"logical") and "MATLAB_empty" not in node.attrs:
            found += described(
                name,
                node.shape[::-1] if is_matlab else node.shape,
                node.dtype,
                partial(_read_dataset, node, is_matlab),
                writer="matlab" if is_matlab else "hdf5",
                dimensions=_names(node),
                containers=containers,
            )
    return found, links


def _names(dataset: h5py.Dataset) -> tuple[str, ...]:
    """The names of the axes: their labels, or in NetCDF-4 their dimension scales."""
    if not {"DIMENSION_LIST", "DIMENSION_LABELS"} & set(dataset.attrs):
        return ()
    return tuple(
        axis.label or (posixpath.basename(axis[0].name) if len(axis) else "")
        for axis in dataset.dims
    )


def _check_filters(dataset: h5py.Dataset) -> None:
    layout = dataset.id.get_create_plist()
    for code, _, _, label in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            with contextlib.suppress(ImportError):
                importlib.import_module("hdf5plugin")  # importing it registers its filters
        if not h5py.h5z.filter_avail(code):
            name = _FILTERS.get(code) or label.decode(errors="replace") or "unnamed"
            raise Refusal(
                f"{dataset.name} is compressed with the filter {code} ({name}), which is not "
                "installed; run pip install hdf5plugin, or save it with gzip"
            )


def _read_dataset(dataset: h5py.Dataset, is_matlab: bool) -> np.ndarray:
    _check_filters(dataset)
    if is_matlab:
        return np.asarray(dataset[()]).T
    attributes = set(dataset.attrs)
    is_netcdf = (
        attributes & (netcdf.PACKING | netcdf.MISSING) or "_NCProperties" in dataset.file.attrs
    )
    if is_netcdf and dataset.dtype.kind in "iuf":
        return netcdf.read(Path(dataset.file.filename), dataset.name)
    # netCDF4 applies no attribute to complex numbers.
    if attributes & netcdf.PACKING:
        raise Refusal(f"{dataset.name} is complex and has a scale or an offset; save it unpacked")
    array = as_numbers(np.asarray(dataset[()]))
    for attribute in attributes & netcdf.MISSING:
        array[np.isin(array, as_numbers(np.asarray(dataset.attrs[attribute])))] = np.nan
    return array
