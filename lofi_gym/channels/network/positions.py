"""User positions with their links to all sectors of 19 sites: their arrays, and the file.

The file is like that of a single cell's pool, with a `format_version` of its own, now 1. Each
position is turned and shifted so that sector 0, at the centre and facing 30°, serves it. The four
arrays of the clusters have a row for each site among a position's 7 strongest sectors, in the order
of positions and then of sites. Their azimuths at the base station are from 30°. Two arrays replace
`gain_db`:

- `gain_centi_db` `(positions, 57)`: int16. Each sector's gain in hundredths of a dB. Sector c is at
  site c // 3. Sites run anticlockwise from the x axis, ring by ring.
- `xy_m` `(positions, 2)`: float16. The user's place.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lofi_gym.channels.network.lattice import SECTORS, SITES
from lofi_gym.channels.urban import positions as urban

FORMAT_VERSION = 1
LINKS = 7
"""How many of its strongest sectors reach a user through a real channel."""
MARKER = "gain_centi_db"
"""The array that only such a file has."""


class NetworkPositions(NamedTuple):
    """P positions, each shifted and turned so that the first sector of site 0 serves it.

    The last four arrays are those of `urban.Positions`, with azimuths from that sector's broadside.
    They have a row for each site that `has_clusters`, position by position.
    """

    gain_centi_db: np.ndarray
    """int16 `(P, 57)`: each sector's gain, in hundredths of a dB."""
    indoor: np.ndarray
    """bool `(P,)`."""
    xy_m: np.ndarray
    """float16 `(P, 2)`."""
    cluster_power: np.ndarray
    delay_ns: np.ndarray
    angles_deg: np.ndarray
    spreads: np.ndarray

    def take(self, rows: np.ndarray) -> "NetworkPositions":
        """The positions `rows`, which are indices or a mask."""
        cluster_rows = rows_of_clusters(self.gain_centi_db)[rows]
        kept = cluster_rows[cluster_rows >= 0]
        return NetworkPositions(
            *(array[rows] for array in self[:3]), *(array[kept] for array in self[3:])
        )


def strongest(gain_centi_db: np.ndarray) -> np.ndarray:
    """`(P, LINKS)`: the sectors with a real link, from the strongest down. The first is 0."""
    return np.argsort(-gain_centi_db, axis=1, kind="stable")[:, :LINKS]


def has_clusters(gain_centi_db: np.ndarray) -> np.ndarray:
    """bool `(P, 19)`: whether a site has a real link."""
    found = np.zeros((len(gain_centi_db), len(SITES)), bool)
    np.put_along_axis(found, strongest(gain_centi_db) // SECTORS, True, axis=1)
    return found


def rows_of_clusters(gain_centi_db: np.ndarray) -> np.ndarray:
    """`(P, 19)`: each site's row in the arrays of the clusters, or -1."""
    found = has_clusters(gain_centi_db)
    return np.where(found, np.cumsum(found).reshape(found.shape) - 1, -1)


def write(path: Path, positions: NetworkPositions, origin: dict[str, Any]) -> None:
    urban.write_arrays(path, FORMAT_VERSION, origin, positions._asdict())


def read(path: Path) -> tuple[NetworkPositions, dict[str, Any]]:
    """The checked positions of a file, and their origin: the settings and Sionna's version."""
    arrays = urban.read_arrays(path, FORMAT_VERSION)
    with urban.reporting_damage(path):
        positions = NetworkPositions(*(arrays[name] for name in NetworkPositions._fields))
        origin = json.loads(arrays["origin"].tobytes())
        urban.LayoutSettings(**origin["settings"])
        _check(positions)
    return positions, origin


def _check(positions: NetworkPositions) -> None:
    gains = positions.gain_centi_db
    if gains.ndim != 2 or not len(gains):
        raise ValueError(f"gain_centi_db has shape {gains.shape}")
    count = len(gains)
    urban.check_array(MARKER, gains, np.int16, (count, SECTORS * len(SITES)), -32767, 0)
    urban.check_array("indoor", positions.indoor, np.bool_, (count,), 0, 1)
    urban.check_array("xy_m", positions.xy_m, np.float16, (count, 2), -20_000, 20_000)
    if strongest(gains)[:, 0].any():
        raise ValueError("a position is not served by its strongest sector")
    urban.check_clusters(int(has_clusters(gains).sum()), *positions[3:])
