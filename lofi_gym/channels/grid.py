"""What a source is asked for: the sizes of a channel, and how its users move."""

from typing import NamedTuple

import numpy as np

SLOT_S = 0.5e-3
"""The length of a slot, as in 5G NR with subcarriers 30 kHz apart."""
DEFAULT_BANDWIDTH_MHZ = 20.0
DOPPLERS = ("cluster", "ray")


class Grid(NamedTuple):
    """The antennas form `antenna_rows` rows, and are numbered row by row.

    Subcarrier k of F is (k - (F - 1) / 2) · bandwidth / F from the carrier.
    """

    antennas: int
    users: int
    subcarriers: int = 1
    bandwidth_mhz: float = DEFAULT_BANDWIDTH_MHZ
    antenna_rows: int = 1

    @property
    def shape(self) -> tuple[int, int, int]:
        """F, B and U."""
        return self.subcarriers, self.antennas, self.users

    @property
    def spacing_hz(self) -> float:
        return self.bandwidth_mhz * 1e6 / self.subcarriers

    def blank(self, users: np.ndarray, by_user: bool) -> tuple[np.ndarray, tuple[int, int, int]]:
        """Room for the channels of `users` `(N, L)`, and its strides by drop, user and antenna.

        It is `(N, F, B, L)`, where a user of -1 keeps its zeros. With `by_user` it is
        `(N, L, F, B)`, and the entries of such a user have no meaning.
        """
        (count, width), size = users.shape, self.subcarriers * self.antennas
        if by_user:
            return np.empty((count, width, *self.shape[:2]), complex), (width * size, size, 1)
        return np.zeros((count, *self.shape[:2], width), complex), (width * size, 1, width)


class Motion(NamedTuple):
    """An episode of `horizon` slots. Each user has a uniform speed and a uniform heading.

    A source with indoor users moves them at the lowest speed, and the others at the highest.
    """

    horizon: int
    speed_kmh: tuple[float, float]
    doppler: str = "cluster"
    """One of `DOPPLERS`: whether a cluster's rays share one Doppler shift, or each has its own.

    Only the urban pools have the choice. Other sources keep every path or ray apart.
    """
