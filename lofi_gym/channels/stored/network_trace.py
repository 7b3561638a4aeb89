"""A user's channels from several sectors to all of their users, over time."""

from typing import NoReturn

import numpy as np

from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.sources import Source


class NetworkTrace(Source):
    """The channels `frames` `(T, F, C, B, C * U)` of C sectors with U users each.

    The users are listed sector by sector, so user k belongs to sector k // U. A link to another
    sector may be all zeros.
    """

    def __init__(self, frames: np.ndarray, name: str) -> None:
        self.frames, self.name = np.ascontiguousarray(frames, np.complex128), name
        _, _, self.sectors, _, users = self.frames.shape
        if users % self.sectors:
            raise ValueError(
                f"the {users} users of {name} do not divide among its {self.sectors} sectors; "
                "list the same number of users for each sector, sector by sector"
            )
        finite = np.isfinite(self.frames).all(axis=(0, 1, 3))
        if not finite.all():
            sector, user = np.argwhere(~finite)[0]
            raise ValueError(
                f"{name} has NaN or infinity from sector {sector} to user {user} (counted from "
                "0); write zeros for a link that is not known"
            )
        linked = np.asarray(self.frames.any(axis=(0, 1, 3)))
        own_sector = np.arange(users) // (users // self.sectors)
        served = linked[own_sector, np.arange(users)]
        if not np.all(served):
            user = np.argmin(served)
            raise ValueError(
                f"user {user} of {name} is all zeros from its own sector {own_sector[user]} "
                "(counted from 0); list the users sector by sector, each with a channel from its "
                "own sector"
            )

    @property
    def sizes(self) -> dict[str, int]:
        """`users` counts those of one sector."""
        _, subcarriers, sectors, antennas, users = self.frames.shape
        return {
            "antennas": antennas,
            "users": users // sectors,
            "subcarriers": subcarriers,
            "antenna_rows": 1,
        }

    def check(self, grid: Grid, motion: Motion | None = None) -> None:
        self._refuse()

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        self._refuse()

    def hold_out(self, users: int) -> tuple[Source, Source]:
        """The first half of its steps, and the second."""
        if len(self.frames) < 2:
            raise ValueError(f"{self.name} has one step, so none can be held out for validation")
        first, second = np.array_split(self.frames, 2)
        return (
            NetworkTrace(first, f"the first half of {self.name}"),
            NetworkTrace(second, f"the second half of {self.name}"),
        )

    def stored(self) -> np.ndarray:
        """Every link on the first subcarrier."""
        return self.frames[:, 0].swapaxes(2, 3).reshape(-1, self.frames.shape[3])

    def _refuse(self) -> NoReturn:
        raise ValueError(
            f"{self.name} holds the channels of several sectors (the axis c), which are for "
            'preset="network"; for one cell, save one sector and its users without that axis'
        )
