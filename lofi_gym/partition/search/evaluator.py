"""The counted evaluator: the only way for a scheduler to learn the SINRs of a schedule."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import Objective
from lofi_gym.phy import gram as grams
from lofi_gym.phy import receivers


class BatchEvaluator:
    """Solves slots on N channels, and counts them for each. It trusts its caller's schedules."""

    def __init__(self, gram: np.ndarray, slots: int, receiver: receivers.Receiver) -> None:
        self.gram = gram
        """`(N, F, U, U)`."""
        self.receiver = receiver
        self.slots = slots
        self.rows = np.arange(len(gram))
        self.solved = np.zeros(len(gram), np.int64)
        """Slots solved so far. A kernel that solves slots itself adds them here."""

    @property
    def evaluations(self) -> np.ndarray:
        return self.solved / self.slots

    def sinr(self, schedule: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Evaluate `schedule[m]` on channel `rows[m]`; by default one schedule a channel."""
        if rows is None:
            rows = self.rows
            self.solved += self.slots
        else:
            self.solved += self.slots * np.bincount(rows, minlength=len(self.rows))
        return receivers.schedule_sinr(self.gram, self.receiver.ridge, rows, schedule, self.slots)

    def update(self, schedule: np.ndarray, touched: np.ndarray, sinr: np.ndarray) -> None:
        """Bring `sinr` up to date after the slots `touched` `(N, 2)` changed: one evaluation."""
        self.solved += self.slots
        receivers.solve_slots(self.gram, self.receiver.ridge, self.rows, schedule, touched, sinr)

    def slot_sinr(self, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Solve single slots, given as masks `(M, U)`, at 1/T each. Absent users get 0."""
        self.solved += np.bincount(rows, minlength=len(self.rows))
        sinr = np.zeros(members.shape)
        ones, rows = np.ones((len(members), 1), np.int64), np.ascontiguousarray(rows)
        receivers.solve_slots(
            self.gram, self.receiver.ridge, rows, members.astype(np.int64), ones, sinr
        )
        return sinr


class Evaluator:
    """One scheduling decision, as a user's scheduler function receives it.

    Attributes:
        channel: The estimate over the noise's amplitude, Ĥ/√noise, complex `(B, U)`. With
            several subcarriers it is `(F, B, U)`, and one evaluation covers them all.
        users, slots: U and T.
        rng: The generator to draw from, so that results repeat.
    """

    def __init__(
        self,
        channel: np.ndarray,
        counter: BatchEvaluator,
        objective: Objective,
        rng: np.random.Generator,
    ) -> None:
        self.channel = channel
        self.users: int = channel.shape[-1]
        self.slots = counter.slots
        self.rng = rng
        self._counter = counter
        self._objective = objective

    def __call__(self, schedule: ArrayLike) -> np.ndarray:
        """The objective `(...)` of schedules `(..., U)`. Each costs one evaluation."""
        sinr = self.sinr(schedule)
        return self._objective.function(sinr.reshape(-1, self.users)).reshape(sinr.shape[:-1])[()]

    def sinr(self, schedule: ArrayLike) -> np.ndarray:
        """The linear SINRs `(..., U)` of schedules `(..., U)`. Each costs one evaluation."""
        valid, _ = schedules.checked(schedule, self.users, self.slots)
        flat = valid.reshape(-1, self.users)
        return self._counter.sinr(flat, np.zeros(len(flat), np.int64)).reshape(valid.shape)

    def slot_sinr(self, members: ArrayLike) -> np.ndarray:
        """The linear SINRs of the users `members`, alone in a slot. Costs 1/T evaluations."""
        chosen = np.asarray(members)
        mask = np.isin(np.arange(self.users), chosen)
        if chosen.dtype.kind not in "iu" or chosen.shape != (mask.sum(),):
            raise ValueError(f"members must be distinct users below {self.users}, got {members!r}")
        self._counter.receiver.check(self.channel.shape[-2], len(chosen), 1)
        return self._counter.slot_sinr(mask[None], np.zeros(1, np.int64))[0, chosen]

    def random_schedule(self) -> np.ndarray:
        """A uniform schedule `(U,)`. Drawing it costs nothing."""
        return schedules.random_schedules(self.rng, 1, self.users, self.slots)[0]

    @cached_property
    def correlation(self) -> np.ndarray:
        """|ĥ_uᴴĥ_v| / (|ĥ_u| |ĥ_v|), `(U, U)`."""
        return grams.correlations(self._counter.gram)[0]

    @property
    def evaluations(self) -> float:
        """What has been spent on this decision."""
        return float(self._counter.evaluations[0])
