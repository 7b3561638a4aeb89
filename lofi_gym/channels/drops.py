"""Drops: the channels of a set of users over an episode, formed slot by slot.

A drop holds paths, or refers to a stored trace, so its memory does not grow with the horizon.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lofi_gym.channels import paths
from lofi_gym.channels.grid import Grid


class Window(NamedTuple):
    """Part of a stored trace."""

    frames: np.ndarray
    """A view `(horizon, all subcarriers, B, all users)`."""
    subcarriers: np.ndarray
    users: np.ndarray

    def at(self, slot: int, users: np.ndarray) -> np.ndarray:
        return self.frames[slot][self.subcarriers][:, :, self.users[users]] * (users >= 0)

    def power(self) -> np.ndarray:
        everyone = np.arange(len(self.users))
        frames = (self.at(slot, everyone) for slot in range(len(self.frames)))
        total = sum(np.sum(np.abs(frame) ** 2, axis=(0, 1)) for frame in frames)
        return np.asarray(total) / (len(self.frames) * len(self.subcarriers))


class Drop(NamedTuple):
    channels: np.ndarray | Window
    """The users' paths `(U, P, 5)`, as `paths.rotations` gives them, or a stored trace."""
    group: int | None = None
    """Drops of one group are not independent of each other. None: it stands alone."""

    def content(self) -> np.ndarray:
        """All the numbers that its channels follow from."""
        own = self.channels
        if isinstance(own, Window):
            return own.frames[..., own.users][:, own.subcarriers]
        return own / np.abs(own).max(axis=(0, 1))


class Drops:
    """A batch of N drops from one source."""

    def __init__(self, drops: Sequence[Drop], grid: Grid, horizon: int) -> None:
        self.grid = grid
        self._windows = [drop.channels for drop in drops if isinstance(drop.channels, Window)]
        if self._windows:
            self.power = np.array([window.power() for window in self._windows])
            """Each user's mean |h_u|² over the episode and the subcarriers, `(N, U)`."""
        else:
            self._paths = np.array([drop.channels for drop in drops])
            self.power = paths.mean_power(self._paths, grid, horizon)

    def at(self, slot: int, users: np.ndarray) -> np.ndarray:
        """The channels `(N, F, B, L)` of the users `(N, L)`. A user of -1 gives zeros."""
        if self._windows:
            pairs = zip(self._windows, users, strict=True)
            return np.ascontiguousarray([window.at(slot, own) for window, own in pairs])
        return paths.response(self._paths, users, slot, self.grid)
