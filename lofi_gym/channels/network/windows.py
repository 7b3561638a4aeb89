"""Drops of a network from a user's trace, in which every sector has a link to every user."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lofi_gym.channels.grid import Grid
from lofi_gym.channels.stored.network_trace import NetworkTrace


class NetworkWindow(NamedTuple):
    """An episode's part of a trace."""

    frames: np.ndarray
    """A view `(T, F, C, B, V)`. Where the trace goes on, it has one step more than the episode."""
    slots: int
    group: int
    """Windows that overlap much are not independent of each other, and share a group."""

    def content(self) -> np.ndarray:
        return self.frames[: self.slots]


def window_of(
    trace: NetworkTrace, rng: np.random.Generator, grid: Grid, slots: int
) -> NetworkWindow:
    """A window at a random start. Every user and subcarrier of the trace is played."""
    steps, held = len(trace.frames), trace.sizes
    for name in "users", "subcarriers":
        if getattr(grid, name) != held[name]:
            raise ValueError(
                f"{trace.name} has {held[name]} {name} in each sector, and the network plays all "
                f"of them; leave out {name}={getattr(grid, name)}"
            )
    if grid.antennas > held["antennas"]:
        raise ValueError(f"asked for {grid.antennas} antennas; {trace.name} has {held['antennas']}")
    if slots > steps:
        raise ValueError(
            f"the trace {trace.name} has {steps} steps, fewer than the {slots} slots of the "
            "warm-up and the horizon; lower warmup or horizon"
        )
    starts = steps - slots + 1
    start = int(rng.integers(starts))
    frames = trace.frames[start : start + slots + 1, :, :, : grid.antennas]
    return NetworkWindow(frames, slots, start * (steps // slots) // starts)


class NetworkWindows:
    """N windows, with the attributes of `NetworkDrops`. A user's own link is its first."""

    def __init__(self, windows: Sequence[NetworkWindow]) -> None:
        self._windows = windows
        sectors, _, users = windows[0].frames.shape[2:]
        self._users = np.arange(users)[:, None]
        self._links = (self._users // (users // sectors) + np.arange(sectors)) % sectors
        self.links = np.tile(self._links, (len(windows), 1, 1))
        self.gains = np.array([_mean_power(window) for window in windows])

    def at(self, slot: int) -> np.ndarray:
        """`(N, V, C, F, B)`. Past the end of the trace, its last step."""
        frames = (window.frames[min(slot, len(window.frames) - 1)] for window in self._windows)
        return np.array([frame[:, self._links, :, self._users] for frame in frames])


def _mean_power(window: NetworkWindow) -> np.ndarray:
    """`(V, C)`."""
    total = sum(np.mean(np.abs(frame) ** 2, axis=(0, 2)) for frame in window.content())
    return np.transpose(total) / window.slots
