"""User positions in a layout of many cells: the settings that made them, their arrays, the file.

The file is an `.npz` with these arrays. Cluster 0 is the line of sight.

- `format_version`: 1.
- `gain_db` `(positions, 8)`: float32. The serving sector, the 6 strongest others, and the sum of
  the rest.
- `indoor` `(positions,)`: bool.
- `cluster_power` `(positions, clusters)`: float16. The share of the power, before the element's
  pattern. 0 where there is no cluster.
- `delay_ns` `(positions, clusters)`: float16.
- `angles_deg` `(positions, 4, clusters)`: float16. Zenith and azimuth at the base station (from the
  broadside), then at the user.
- `spreads` `(positions, 5)`: float16. The spread within a cluster of these four angles in degrees,
  and of the delay in ns.
- `origin`: the settings and Sionna's version, as JSON bytes.
"""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _checks, _plugins, _storage

FORMAT_VERSION = 1
NEIGHBOURS = 6
MODELS = {"uma": "UMa", "umi": "UMi"}
SPECIFICATION = "16.1"
"""The version of TR 38.901. Version 19 changed the angle spreads that 5G was evaluated with."""


@dataclass(frozen=True)
class LayoutSettings:
    """The defaults are Dense Urban eMBB, configuration A, of Report ITU-R M.2412."""

    positions: int = _checks.option(8000, "user positions in the pool")
    model: str = _checks.option("uma", "the channel model of 3GPP TR 38.901: uma or umi")
    frequency_ghz: float = _checks.option(4.0, "carrier frequency")
    site_distance_m: float = _checks.option(200.0, "distance between neighbouring sites")
    mast_height_m: float = _checks.option(25.0, "height of the base stations; UMi is made for 10")
    min_distance_m: float = _checks.option(10.0, "the least outdoor distance of a user from a mast")
    indoor_share: float = _checks.option(0.8, "share of the users who are indoors")
    high_loss_share: float = _checks.option(
        0.2, "share of the buildings with high penetration loss; it applies from 6 GHz"
    )
    seed: int = _checks.option(0, "seed of the positions and their channels")

    def __post_init__(self) -> None:
        _checks.choices(self, model=MODELS)
        _checks.counts(self, positions=10**6)
        _checks.seed(self.seed)
        _checks.number("frequency_ghz", self.frequency_ghz, 0.5, 100)
        _checks.number("site_distance_m", self.site_distance_m, 80, 2000)
        _checks.number("mast_height_m", self.mast_height_m, 5, 100)
        # An indoor user is up to 25 m farther away, and must still fit into the cell.
        _checks.number("min_distance_m", self.min_distance_m, 10, self.site_distance_m / 2 - 25)
        _checks.number("indoor_share", self.indoor_share, 0, 1)
        _checks.number("high_loss_share", self.high_loss_share, 0, 1)


class Positions(NamedTuple):
    """P positions, each with the C clusters of its link to the serving sector.

    Cluster 0 is the line of sight. A cluster that does not exist has a power of 0.
    """

    gain_db: np.ndarray
    """float32 `(P, 8)`: the serving sector, the 6 strongest others, and the sum of the rest."""
    indoor: np.ndarray
    """bool `(P,)`."""
    cluster_power: np.ndarray
    """float16 `(P, C)`: shares of the power, before the element's pattern."""
    delay_ns: np.ndarray
    """float16 `(P, C)`."""
    angles_deg: np.ndarray
    """float16 `(P, 4, C)`: zenith and azimuth from the broadside at the mast, then at the user."""
    spreads: np.ndarray
    """float16 `(P, 5)`: the spread in a cluster of these four angles, and of the delay in ns."""

    def take(self, rows: np.ndarray) -> "Positions":
        return Positions(*(array[rows] for array in self))


def write(path: Path, positions: Positions, origin: dict[str, Any]) -> None:
    write_arrays(path, FORMAT_VERSION, origin, positions._asdict())


def write_arrays(path: Path, version: int, origin: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = np.frombuffer(json.dumps(origin).encode(), np.uint8)
    with _storage.atomic(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, format_version=version, origin=text, **arrays)


def is_pool(path: Path, marker: str = "cluster_power") -> bool:
    """Whether this is a file of `lofi-pool`, of any format version, with the array `marker`."""
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return {"format_version.npy", f"{marker}.npy"} <= set(archive.namelist())
    except Exception:  # the readers of other files say what is wrong with it
        return False


def read(path: Path) -> tuple[Positions, dict[str, Any]]:
    """The checked positions of a file, and their origin: the settings and Sionna's version."""
    arrays = read_arrays(path, FORMAT_VERSION)
    with reporting_damage(path):
        positions = Positions(*(arrays[name] for name in Positions._fields))
        origin = json.loads(arrays["origin"].tobytes())
        LayoutSettings(**origin["settings"])
        count = positions.indoor.size
        check_clusters(count, *positions[2:])
        check_array("gain_db", positions.gain_db, np.float32, (count, NEIGHBOURS + 2), -400, 0)
        check_array("indoor", positions.indoor, np.bool_, (count,), 0, 1)
    return positions, origin


def read_arrays(path: Path, newest_version: int) -> dict[str, np.ndarray]:
    try:
        with np.load(path, allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > _checks.MAX_FILE_BYTES:
                raise ValueError(f"it unpacks to more than {_checks.MAX_FILE_BYTES >> 30} GiB")
            arrays = dict(archive)
        version = arrays["format_version"].tolist()
    except Exception as error:  # parsers raise almost anything on a damaged file
        raise ValueError(f"{path} is a damaged pool ({_plugins.describe(error)})") from error
    _storage.check_version(version, newest_version, path)
    return arrays


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"{path} is a damaged pool ({_plugins.describe(error)})") from None


def check_array(
    name: str, array: np.ndarray, dtype: type, shape: tuple[int, ...], low: int, high: int
) -> None:
    if array.shape != shape or array.dtype != dtype:
        raise ValueError(f"{name} is not {np.dtype(dtype)} of shape {shape}")
    if not (low <= array.min() and array.max() <= high):
        raise ValueError(f"{name} has a value that is not between {low} and {high}")


def check_clusters(
    count: int, power: np.ndarray, delay_ns: np.ndarray, angles_deg: np.ndarray, spreads: np.ndarray
) -> None:
    """Check the clusters of `count` links."""
    if power.ndim != 2 or not len(power) or not 3 <= power.shape[1] <= 64:
        raise ValueError(f"cluster_power has shape {power.shape}")
    clusters = power.shape[1]
    check_array("cluster_power", power, np.float16, (count, clusters), 0, 1)
    check_array("delay_ns", delay_ns, np.float16, (count, clusters), 0, 65504)
    check_array("angles_deg", angles_deg, np.float16, (count, 4, clusters), -360, 360)
    check_array("spreads", spreads, np.float16, (count, 5), 0, 1000)
    if not power.any(axis=1).all():
        raise ValueError("a position has no cluster")
