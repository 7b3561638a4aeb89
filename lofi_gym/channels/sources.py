"""What a channel source is: the one method that users write, and what our own sources add."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from lofi_gym import _checks
from lofi_gym.channels.drops import Drop
from lofi_gym.channels.grid import DEFAULT_BANDWIDTH_MHZ, DOPPLERS, Grid, Motion


@runtime_checkable
class ChannelSource(Protocol):
    """Anything that draws channels. Write one method to supply your own.

    For wideband channels, let it take the keyword `subcarriers` too, and `bandwidth_mhz` if it
    needs that. With F > 1 subcarriers it then returns `(count, F, antennas, users)`.
    """

    def sample(self, rng: np.random.Generator, count: int, antennas: int, users: int) -> np.ndarray:
        """Return `count` complex channels `(count, antennas, users)`, drawn with `rng` alone."""
        ...


class Source(ABC):
    """A source as the rest of the package uses it. `as_source` makes one of a user's object."""

    name: str
    notes: tuple[str, ...] = ()
    """What a reader of results on these channels must know."""
    draws_ahead = True
    """Whether it may be asked for more than is played: it keeps no state, and is cheap."""
    has_gains = False
    """Whether its channels have absolute amplitudes, and its drops have `Gains`."""

    @property
    def parameters(self) -> dict[str, str]:
        """Rows on how the channels were made, for a table of simulation parameters."""
        return {}

    @property
    def sizes(self) -> dict[str, int]:
        """The largest value of each field of `Grid` that has one."""
        return {}

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        """Valid complex128 snapshots `(N, F, B, U)`, for a grid that has passed `check`."""

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        """One episode's users, for a grid and motion that have passed `check`."""
        raise NotImplementedError

    def check(self, grid: Grid, motion: Motion | None = None) -> None:
        """Refuse what it cannot give. With `motion`, it is asked for drops."""
        over = {name: most for name, most in self.sizes.items() if getattr(grid, name) > most}
        if over:
            asked = " and ".join(f"{getattr(grid, name)} {name}" for name in over)
            flags = " ".join(f"--{name.replace('_', '-')} {most}" for name, most in over.items())
            held = " and ".join(map(str, over.values()))
            raise ValueError(f"asked for {asked}, but {self.name} has only {held}; use {flags}")
        if motion is not None and motion.doppler not in DOPPLERS:
            raise ValueError(f"doppler must be {' or '.join(DOPPLERS)}; got {motion.doppler!r}")
        if motion is not None and type(self).drop is Source.drop:
            raise ValueError(
                f"{self.name} gives snapshots, and the cell needs a trace of channels over time; "
                "use city-sub6, umi, or a file with t among its axes"
            )

    def sample(
        self,
        rng: np.random.Generator,
        count: int,
        antennas: int,
        users: int,
        *,
        subcarriers: int = 1,
        bandwidth_mhz: float = DEFAULT_BANDWIDTH_MHZ,
        antenna_rows: int = 1,
    ) -> np.ndarray:
        """Channels `(count, B, U)`, or `(count, F, B, U)` for more than one subcarrier."""
        grid = checked(Grid(antennas, users, subcarriers, bandwidth_mhz, antenna_rows), count)
        self.check(grid)
        channels = self.draw(rng, count, grid)
        return channels if subcarriers > 1 else channels[:, 0]

    def held_realizations(self, grid: Grid) -> int | None:
        """How many different realizations there are, if a comparison can go through them all."""
        return None

    def realizations(
        self, rng: np.random.Generator, rows: np.ndarray, total: int, grid: Grid
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `rows` of a comparison's `total` realizations, and the group of each.

        Realizations of one group are not independent of each other.
        """
        return self.draw(rng, len(rows), grid), rows

    def caveats(self, grid: Grid) -> list[str]:
        """Notes on how well intervals over this grid's realizations can be trusted."""
        return []

    def hold_out(self, users: int) -> tuple["Source", "Source"]:
        """A part to train on and a part to validate on, which share nothing.

        A source that generates its channels is returned twice: another seed holds it out.
        """
        return self, self

    def stored(self) -> np.ndarray | None:
        """What it has stored, as complex rows with one user's channel or paths in each."""
        return None


def checked(grid: Grid, count: int = 1) -> Grid:
    """`grid` with plain Python numbers, if `count` channels of it are within the limits."""
    subcarriers = _checks.integer("subcarriers", grid.subcarriers, 1, _checks.MAX_SUBCARRIERS)
    _checks.sizes(count, grid.antennas, grid.users)
    _checks.sizes(count * subcarriers, grid.antennas, grid.users)
    rows = _checks.integer("antenna_rows", grid.antenna_rows, 1, _checks.MAX_ANTENNAS)
    if grid.antennas % rows:
        raise ValueError(f"{grid.antennas} antennas do not fill {rows} antenna_rows equally")
    bandwidth_mhz = _checks.number("bandwidth_mhz", grid.bandwidth_mhz, 1e-3, 1e4)
    return Grid(int(grid.antennas), int(grid.users), subcarriers, bandwidth_mhz, rows)


class UserSource(Source):
    """A user's object with `sample`. It may keep state, and what it returns is checked."""

    draws_ahead = False

    def __init__(self, inner: ChannelSource) -> None:
        self.inner, self.name = inner, type(inner).__name__

    def _accepts(self, keyword: str) -> bool:
        parameters = inspect.signature(self.inner.sample).parameters.values()
        return any(each.name == keyword or each.kind == each.VAR_KEYWORD for each in parameters)

    def check(self, grid: Grid, motion: Motion | None = None) -> None:
        super().check(grid, motion)
        for keyword in "subcarriers", "antenna_rows":
            if getattr(grid, keyword) > 1 and not self._accepts(keyword):
                raise ValueError(f"{self.name}.sample must take the keyword {keyword} for that")

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        more: dict[str, Any] = {}
        if grid.subcarriers > 1 or grid.antenna_rows > 1:
            more = {name: getattr(grid, name) for name in Grid._fields[2:] if self._accepts(name)}
        channels = self.inner.sample(rng, count, grid.antennas, grid.users, **more)
        name = f"the sample of {self.name}"
        shape = (count, *grid.shape[grid.subcarriers == 1 :])
        if np.shape(channels) != shape:
            raise ValueError(f"{name} has shape {np.shape(channels)}, not {shape}")
        return _checks.channel(channels, name).reshape(count, *grid.shape)


def as_source(given: ChannelSource) -> Source:
    if isinstance(given, Source) and type(given).sample is Source.sample:
        return given
    return UserSource(given)


class Mixture(Source):
    """Each realization from one of several sources, all equally likely."""

    def __init__(self, parts: Sequence[Source]) -> None:
        self.parts, self.name = parts, " and ".join(dict.fromkeys(part.name for part in parts))
        self.draws_ahead = all(part.draws_ahead for part in parts)
        self.has_gains = all(part.has_gains for part in parts)

    def check(self, grid: Grid, motion: Motion | None = None) -> None:
        for part in self.parts:
            part.check(grid, motion)

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        channels = np.empty((count, *grid.shape), np.complex128)
        chosen = rng.integers(len(self.parts), size=count)
        for index, part in enumerate(self.parts):
            rows = np.flatnonzero(chosen == index)
            if len(rows):
                channels[rows] = part.draw(rng, len(rows), grid)
        return channels
