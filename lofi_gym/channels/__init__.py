"""Channel sources: shipped pools, statistical models, the paper's set and users' files."""

import os
from collections.abc import Callable
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.channels import files, paper
from lofi_gym.channels.network.pool import NetworkPool
from lofi_gym.channels.network.positions import MARKER
from lofi_gym.channels.sources import ChannelSource, Source, as_source
from lofi_gym.channels.stored import identity
from lofi_gym.channels.synthetic import Geometric, Rayleigh
from lofi_gym.channels.traced import sites
from lofi_gym.channels.traced.pool import TracedPool
from lofi_gym.channels.urban import positions
from lofi_gym.channels.urban.pool import UrbanPool

_DATA = Path(__file__).parent / "data"
_TEST_POOLS = ("city-test", "city-sub6-test")
_URBAN_TEST_POOLS = ("dense-urban-test", "dense-urban-network-test")
TEST_SETS = ("paper", *_TEST_POOLS, *_URBAN_TEST_POOLS)


@cache
def _shipped(name: str) -> Source:
    return files.read(_DATA / f"{name}.npz", label=name)


@cache
def _held_out(name: str) -> Source:
    source = _shipped(name).hold_out(1)[1]
    source.name = f"{name}-validation"
    return source


@cache
def _dense_urban(name: str) -> Source:
    pool = _urban_pool(_DATA / f"{name}.npz", name)
    if f"{name}-validation" in NAMED:
        pool.validation = partial(_dense_urban, f"{name}-validation")
    return pool


def _urban_pool(path: Path, name: str | None = None) -> UrbanPool | NetworkPool:
    """A file of `lofi-pool`."""
    if positions.is_pool(path, MARKER):
        return NetworkPool.open(path, name)
    return UrbanPool.open(path, name)


def _urban(name: str) -> Source:
    from lofi_gym.channels.tr38901 import UrbanModel

    return UrbanModel(name)


class Named(NamedTuple):
    load: Callable[[], Source]
    about: str


NAMED = {
    "city": Named(partial(_shipped, "city"), "ray-traced at 60 GHz, for training"),
    "city-validation": Named(partial(_held_out, "city"), "the part that training holds out"),
    "city-test": Named(partial(_shipped, "city-test"), "another city, for testing"),
    "city-sub6": Named(partial(_shipped, "city-sub6"), "ray-traced at 3.5 GHz, for training"),
    "city-sub6-validation": Named(
        partial(_held_out, "city-sub6"), "the part that training holds out"
    ),
    "city-sub6-test": Named(partial(_shipped, "city-sub6-test"), "another city, for testing"),
    "dense-urban": Named(
        partial(_dense_urban, "dense-urban"), "3GPP macrocell with neighbours, for training"
    ),
    "dense-urban-validation": Named(
        partial(_dense_urban, "dense-urban-validation"), "other users, on which training validates"
    ),
    "dense-urban-test": Named(
        partial(_dense_urban, "dense-urban-test"), "other users, for testing"
    ),
    "dense-urban-network": Named(
        partial(_dense_urban, "dense-urban-network"), "all sectors of that layout, for training"
    ),
    "dense-urban-network-validation": Named(
        partial(_dense_urban, "dense-urban-network-validation"),
        "other users, on which training validates",
    ),
    "dense-urban-network-test": Named(
        partial(_dense_urban, "dense-urban-network-test"), "other users, for testing"
    ),
    "geometric": Named(Geometric, "a line of sight and three weaker paths for each user"),
    "rayleigh": Named(Rayleigh, "independent complex Gaussian entries"),
    "umi": Named(partial(_urban, "umi"), "3GPP urban microcell; needs the 3gpp extra"),
    "uma": Named(partial(_urban, "uma"), "3GPP urban macrocell; needs the 3gpp extra"),
    "paper": Named(
        lambda: files.read(paper.fetch(), "H", "bun", label="paper"),
        "the 100 test channels of the LoFi paper; downloaded once",
    ),
}


def load_channels(
    name_or_path: Any, key: str | None = None, axes: str | None = None
) -> ChannelSource:
    """A source whose `sample(rng, count, antennas, users)` gives channels `(count, B, U)`.

    With `subcarriers=F` above 1, `sample` gives `(count, F, B, U)`. It also takes `bandwidth_mhz`
    and `antenna_rows`.

    Args:
        name_or_path: A name that `evaluate.py --list` shows; a MAT, NumPy, HDF5, NetCDF, Octave or
            CSV file; a folder or glob of such files; an array; an object with `sample`; or a
            `module:factory` that makes one.
        key: The variable to read from a file, such as `H`, `run/csi`, `data.H`, `cells{2,1}`,
            `cells{:}`, or `H_r,H_i` for real and imaginary parts. A pattern such as `h[12]` or `h*`
            stacks its matches.
        axes: A letter for each axis of the array: `b` antenna, `u` user, `n` realization,
            `f` subcarrier, `t` time step, `c` sector, `r` real and imaginary part, `.` take the
            first entry. `(br)` or `(rb)` is one axis that holds the antennas' two parts.
            Without `n` or `t` it is a pool of users.

    One line on the logger `lofi_gym` says how a file was read. A guess is a warning too.
    """
    given = name_or_path
    if isinstance(given, np.ndarray | list):
        if key is not None:
            raise ValueError("key picks a variable of a file; an array takes only axes")
        return files.from_array(np.asarray(given), axes)
    if is_named(given):
        given = given.lower()
    elif isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        if not os.path.exists(path) and _plugins.is_reference(str(given)):
            return load_channels(_plugins.build(str(given)), key, axes)
        if not (os.path.exists(path) or path.suffix or len(path.parts) > 1 or "*" in path.name):
            raise ValueError(
                f"unknown channels {given!r}{_checks.did_you_mean(given, NAMED)}; known: "
                f"{', '.join(NAMED)}, or a file"
            )
        if not positions.is_pool(path):
            return files.read(path, key, axes)
        if key is not None or axes is not None:
            raise ValueError(f"{path} is a pool of lofi-pool, which takes no key and no axes")
        return _urban_pool(path)
    if key is not None or axes is not None:
        raise ValueError(f"key and axes are for files and arrays, not for {_plugins.plain(given)}")
    if isinstance(given, str):
        return NAMED[given].load()
    if not isinstance(given, ChannelSource):
        raise ValueError(
            "channels must be a name, a path, an array or an object with "
            f"sample(rng, count, antennas, users); got {type(given).__name__}"
        )
    return given


def is_named(given: Any) -> bool:
    """Whether this is one of our names. In another letter case, a file of that name wins."""
    if not isinstance(given, str):
        return False
    return given in NAMED or (given.lower() in NAMED and not os.path.exists(given))


def open_source(given: Any, key: str | None = None, axes: str | None = None) -> Source:
    return as_source(load_channels(given, key, axes))


def held_test_set(source: Source) -> str | None:
    """The name of the test set whose channels `source` holds, if there is one."""
    if source.stored() is None:
        return None
    if identity.holds_any(source, paper.MARKS) or identity.digest(source) == paper.DIGEST:
        return "paper"
    if isinstance(source, UrbanPool | NetworkPool):
        held = (name for name in _URBAN_TEST_POOLS if identity.overlap(source, _dense_urban(name)))
        return next(held, None)
    if not isinstance(source, TracedPool):
        return None
    found = [name for name in _TEST_POOLS if identity.overlap(source, _shipped(name))]
    # By the sites too, for a pool that another release or another run has traced there.
    places = set(map(_place, source.origin.get("sites", [])))
    for name in _TEST_POOLS:
        found += [name for site in sites.SHIPPED[name].sites if _place(asdict(site)) in places]
    return next(iter(found), None)


def _place(site: dict[str, Any]) -> tuple[Any, ...]:
    return site.get("scene"), site.get("x"), site.get("y")
