"""Sources that hold a user's channels: a pool of users, a stack of realizations, or a trace.

A note says when successive steps of a trace are nearly unrelated, and counts the frames in which a
user is all zeros. The partition skips those frames. In the cell, that user cannot be reached in
that slot. Traces that are near-copies of each other count as one in the confidence intervals, and
stay on one side of the validation split.
"""

from functools import cached_property

import numpy as np

from lofi_gym._words import counted
from lofi_gym.channels.drops import Drop, Window
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.channels.picking import gather, held_out_tenth, pick_users
from lofi_gym.channels.sources import Source
from lofi_gym.channels.stored import groups

_FEW_SETS = 20


class _Stored(Source):
    """A smaller size takes the first antennas, and evenly spaced subcarriers from the first on."""

    def _limits(self, subcarriers: int, antennas: int, users: int) -> dict[str, int]:
        return {"antennas": antennas, "users": users, "subcarriers": subcarriers, "antenna_rows": 1}

    def _subcarriers(self, grid: Grid) -> np.ndarray:
        return np.arange(grid.subcarriers) * self.sizes["subcarriers"] // grid.subcarriers

    def _audible(self, channels: np.ndarray) -> np.ndarray:
        """`channels` `(N, F, B, U)`, unless the part that was taken leaves a user all zeros."""
        held = self.sizes["subcarriers"], self.sizes["antennas"]
        if channels.shape[1:3] != held and not channels.any(axis=(1, 2)).all():
            raise ValueError(
                f"a user of {self.name} is all zeros on the first {channels.shape[2]} antennas "
                f"and {counted(channels.shape[1], 'subcarrier')}; use all {held[1]} and {held[0]}"
            )
        return np.ascontiguousarray(channels)


class Pool(_Stored):
    """Single users' channels `(positions, F, B)`. A realization takes U of them, none twice."""

    def __init__(self, values: np.ndarray, name: str) -> None:
        self.values, self.name = values, name

    @property
    def vectors(self) -> np.ndarray:
        """`(positions, B)`, on the first subcarrier."""
        return self.values[:, 0]

    @property
    def sizes(self) -> dict[str, int]:
        return self._limits(*self.values.shape[1:], len(self.values))  # type: ignore[call-arg]

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        first = np.zeros(count, np.int64)
        rows = pick_users(rng.random((count, grid.users)), first, first + len(self.values))
        rows = rows[:, None] * self.values.shape[1] + self._subcarriers(grid)[:, None]
        flat = self.values.reshape(-1, self.values.shape[2])
        channels = gather(flat, rows.reshape(-1, grid.users), grid.antennas)
        return self._audible(channels.reshape(count, *grid.shape))

    def held_realizations(self, grid: Grid) -> int | None:
        return 1 if len(self.values) == grid.users else None

    def realizations(
        self, rng: np.random.Generator, rows: np.ndarray, total: int, grid: Grid
    ) -> tuple[np.ndarray, np.ndarray]:
        overlapping = len(self.values) < 2 * grid.users  # then any two share users
        return self.draw(rng, len(rows), grid), rows * (not overlapping)

    def caveats(self, grid: Grid) -> list[str]:
        notes, sets = [], len(self.values) // grid.users
        if sets < _FEW_SETS:
            notes.append(
                f"{self.name} has few channels: its {len(self.values)} users make only "
                f"{counted(sets, 'separate set')} of {grid.users}. The results describe these "
                "users and no others."
            )
        likeness = groups.mean_likeness(self.vectors[:, : grid.antennas])
        if likeness > (1 + 2 / grid.antennas) / 3:  # a third of the way from chance to identity
            notes.append(
                f"The users of {self.name} are alike: their mean squared correlation is "
                f"{likeness:.2f}. Check that the axis u does not hold subcarriers or time steps."
            )
        return notes

    def hold_out(self, users: int) -> tuple[Source, Source]:
        held = held_out_tenth(len(self.values), users, "users", self.name)
        return Pool(self.values[~held], self.name), Pool(self.values[held], self.name)

    def stored(self) -> np.ndarray:
        return self.vectors


class Stack(_Stored):
    """Whole realizations `(N, F, B, U)`. Those with equal `known` `(N,)` belong together."""

    def __init__(self, values: np.ndarray, name: str, known: np.ndarray | None = None) -> None:
        self.values, self.name = values, name
        self._known = np.arange(len(values)) if known is None else known

    @property
    def matrices(self) -> np.ndarray:
        """`(N, B, U)`, on the first subcarrier."""
        return self.values[:, 0]

    @property
    def sizes(self) -> dict[str, int]:
        return self._limits(*self.values.shape[1:])

    @cached_property
    def groups(self) -> np.ndarray:
        return groups.alike_groups(self.matrices, self._known)

    def _take(self, rows: np.ndarray, grid: Grid) -> np.ndarray:
        smaller = self.values[:, :, : grid.antennas, : grid.users]
        return self._audible(smaller[rows[:, None], self._subcarriers(grid)])

    def draw(self, rng: np.random.Generator, count: int, grid: Grid) -> np.ndarray:
        """Draw realizations, none a second time before all have come once."""
        held = len(self.values)
        rounds = [rng.permutation(held) for _ in range(count // held)]
        rest = rng.choice(held, count % held, replace=False)
        return self._take(np.concatenate([*rounds, rest]), grid)

    def held_realizations(self, grid: Grid) -> int:
        return len(self.values)

    def realizations(
        self, rng: np.random.Generator, rows: np.ndarray, total: int, grid: Grid
    ) -> tuple[np.ndarray, np.ndarray]:
        """A subset is spread evenly over the groups, and so over the stack."""
        held = len(self.values)
        if total > held:
            raise ValueError(
                f"asked for {total} realizations, but {self.name} has only {held}; "
                "repeats draws new noise on the same channels"
            )
        spread = np.argsort(self.groups, kind="stable")[
            (2 * np.arange(total) + 1) * held // (2 * total)
        ]
        chosen = np.sort(spread)[rows]
        return self._take(chosen, grid), self.groups[chosen]

    def hold_out(self, users: int) -> tuple[Source, Source]:
        what = "group of alike realizations"  # refused only when there is just one
        held = held_out_tenth(self.groups.max() + 1, 1, what, self.name)[self.groups]
        training, validation = (
            Stack(self.values[rows], self.name, self.groups[rows]) for rows in (~held, held)
        )
        return training, validation

    def stored(self) -> np.ndarray:
        return self.matrices.swapaxes(1, 2).reshape(-1, self.values.shape[2])


class Trace(Stack):
    """Channels over time, `(N, steps, F, B, U)`. The cell plays one step in each slot.

    As snapshots, it is the stack of the frames in which no user is blocked. `recorded` is the trace
    that it was resampled from.
    """

    def __init__(self, frames: np.ndarray, name: str, recorded: "Trace | None" = None) -> None:
        self.frames, self.recorded = frames, recorded
        count, steps = frames.shape[:2]
        flat = frames.reshape(count * steps, *frames.shape[2:])
        clear = np.all(flat.any(axis=(1, 2)), axis=1)
        known = np.arange(len(flat)) // (steps if count > 1 else 1)
        super().__init__(flat if clear.all() else flat[clear], name, known[clear])

    @cached_property
    def trace_groups(self) -> np.ndarray:
        """A group for each trace `(N,)`. Copies and parts of one recording share theirs."""
        count, steps = self.frames.shape[:2]
        picked = np.linspace(0, steps - 1, np.clip(512 // count, 2, 8)).astype(int)
        matrices = self.frames[:, picked, 0].reshape(-1, *self.frames.shape[3:])
        return groups.alike_groups(matrices, np.arange(count).repeat(len(picked)))[:: len(picked)]

    @cached_property
    def groups(self) -> np.ndarray:
        known = self.trace_groups[self._known] if len(self.frames) > 1 else self._known
        return groups.alike_groups(self.matrices, known)

    def stored(self) -> np.ndarray:
        return self.recorded.stored() if self.recorded else super().stored()

    def check(self, grid: Grid, motion: Motion | None = None) -> None:
        super().check(grid, motion)
        steps = self.frames.shape[1]
        if motion is None and not len(self.values):
            raise ValueError(f"every frame of {self.name} has a user that is all zeros")
        if motion is not None and motion.horizon > steps:
            raise ValueError(
                f"the trace {self.name} has {steps} steps, fewer than the horizon of "
                f"{motion.horizon} slots (any warm-up included); lower --horizon by "
                f"{motion.horizon - steps}"
            )

    def drop(self, rng: np.random.Generator, grid: Grid, motion: Motion) -> Drop:
        count, steps, _, _, held = self.frames.shape
        starts = steps - motion.horizon + 1
        trace, start = int(rng.integers(count)), int(rng.integers(starts))
        users = np.arange(held) if held == grid.users else rng.choice(held, grid.users, False)
        frames = self.frames[trace, start : start + motion.horizon + 1, :, : grid.antennas]
        window = Window(frames[: motion.horizon], self._subcarriers(grid), users, frames[-1])
        if count > 1:
            return Drop(window, int(self.trace_groups[trace]))
        if held >= 2 * grid.users:
            return Drop(window)
        # Windows that overlap much are not independent.
        return Drop(window, start * (steps // motion.horizon) // starts)

    def caveats(self, grid: Grid) -> list[str]:
        count, held = self.trace_groups.max() + 1, self.frames.shape[4]
        if count * (held // grid.users) >= _FEW_SETS:
            return []
        return [
            f"{self.name} has few channels: {counted(count, 'independent trace')} of {held} users. "
            "The results describe these users and no others."
        ]

    def hold_out(self, users: int) -> tuple[Source, Source]:
        """Whole traces if there are several, else users if there are enough, else the end."""
        count, (_, steps, _, _, held) = self.trace_groups.max() + 1, self.frames.shape
        if count > 1:
            mask = held_out_tenth(count, 1, "traces", self.name)[self.trace_groups]
            parts = self.frames[~mask], self.frames[mask]
        elif held >= 2 * users:
            mask = held_out_tenth(held, users, "users", self.name)
            parts = self.frames[..., ~mask], self.frames[..., mask]
        else:
            parts = self.frames[:, : steps // 2], self.frames[:, steps // 2 :]
        return Trace(parts[0], f"{self.name} (training part)"), Trace(parts[1], self.name)
