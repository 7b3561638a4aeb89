"""Drops: the channels of a set of users over an episode, formed slot by slot.

A drop holds paths or taps, or refers to a stored trace, so it does not grow with the horizon.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lofi_gym.channels.grid import Grid
from lofi_gym.channels.traced import paths
from lofi_gym.channels.urban import anchors, clusters


class Window(NamedTuple):
    """Part of a stored trace."""

    frames: np.ndarray
    """A view `(horizon, all subcarriers, B, all users)`."""
    subcarriers: np.ndarray
    users: np.ndarray
    after: np.ndarray
    """The frame that the last observation is from: the next one, or the last where a trace ends."""

    def at(self, slot: int, users: np.ndarray) -> np.ndarray:
        frame = self.frames[slot] if slot < len(self.frames) else self.after
        return frame[self.subcarriers][:, :, self.users[users]] * (users >= 0)

    def power(self) -> np.ndarray:
        everyone = np.arange(len(self.users))
        frames = (self.at(slot, everyone) for slot in range(len(self.frames)))
        total = sum(np.sum(np.abs(frame) ** 2, axis=(0, 1)) for frame in frames)
        return np.asarray(total) / (len(self.frames) * len(self.subcarriers))


class Gains(NamedTuple):
    """Linear mean power gains from one element of a sector to each user.

    They include the element's pattern, path loss, shadowing and penetration. A sector that sends
    P watts in all causes a mean interference of P times its gain.
    """

    serving: np.ndarray
    """`(..., U)`: the mean of |h_b|²."""
    neighbours: np.ndarray
    """`(..., U, 6)`: the strongest other sectors, in descending order."""
    rest: np.ndarray
    """`(..., U)`: the sum over all remaining sectors."""


class Drop(NamedTuple):
    channels: np.ndarray | clusters.Taps | anchors.RayBlocks | Window
    """The users' paths `(U, P, 5)`, as `paths.rotations` gives them, taps, rays, or a trace."""
    group: int | None = None
    """Drops of one group are not independent of each other. None: it stands alone."""
    gains: Gains | None = None
    """Only from a source that `has_gains`. Its channels then have absolute amplitudes."""

    def content(self) -> np.ndarray:
        """All the numbers that its channels follow from."""
        own = self.channels
        if isinstance(own, Window):
            return own.frames[..., own.users][:, own.subcarriers]
        if isinstance(own, clusters.Taps):
            amplitude = np.sqrt(own.power.sum(axis=1))[:, None]
            arrays = [own.vectors.reshape(len(amplitude), -1) / amplitude, own.turn, own.delays]
            arrays += [np.log10(gain) for gain in self.gains or ()]
            return np.concatenate([array.ravel() for array in arrays])
        if isinstance(own, anchors.RayBlocks):
            gains = [np.log10(gain).ravel() for gain in self.gains or ()]
            return np.concatenate([own.marks.ravel(), *gains])
        return own / np.abs(own).max(axis=(0, 1))


class Drops:
    """A batch of N drops from one source."""

    def __init__(self, drops: Sequence[Drop], grid: Grid, horizon: int) -> None:
        self.grid = grid
        gains = [drop.gains for drop in drops if drop.gains is not None]
        self.gains = Gains(*map(np.array, zip(*gains, strict=True))) if gains else None
        taps = [drop.channels for drop in drops if isinstance(drop.channels, clusters.Taps)]
        self._taps = clusters.Taps(*map(np.array, zip(*taps, strict=True))) if taps else None
        rays = [drop.channels for drop in drops if isinstance(drop.channels, anchors.RayBlocks)]
        self._anchors = anchors.Anchors(anchors.joined(rays), grid) if rays else None
        self._windows = [drop.channels for drop in drops if isinstance(drop.channels, Window)]
        if self._windows:
            self.power = np.array([window.power() for window in self._windows])
            """Each user's mean |h_u|² over the episode and the subcarriers, `(N, U)`."""
        elif self._taps is not None:
            self.power = self._taps.power.sum(axis=2)  # without the products of different taps
        elif rays:
            self.power = np.array([blocks.power for blocks in rays])
        else:
            self._paths = np.array([drop.channels for drop in drops])
            self.power = paths.mean_power(self._paths, grid, horizon)

    def at(
        self, slot: int, users: np.ndarray, rows: slice = slice(None), by_user: bool = False
    ) -> np.ndarray:
        """The channels of the users `(N, L)` of the drops `rows`, laid out as `Grid.blank` says."""
        if self._windows:
            pairs = zip(self._windows[rows], users, strict=True)
            channels = np.array([window.at(slot, listed) for window, listed in pairs])
            return np.ascontiguousarray(np.moveaxis(channels, 3, 1) if by_user else channels)
        if self._taps is not None:
            taps = clusters.Taps(*(array[rows] for array in self._taps))
            return clusters.response(taps, users, slot, self.grid, by_user)
        if self._anchors is not None:
            count, size = self.power.shape
            links = np.where(users < 0, -1, users + size * np.arange(count)[rows, None])
            channels = self.grid.blank(users, by_user=True)[0]
            self._anchors.write(slot, links, channels)
            if by_user:
                return channels
            channels[users < 0] = 0
            return np.ascontiguousarray(np.moveaxis(channels, 1, 3))
        return paths.response(self._paths[rows], users, slot, self.grid, by_user)
