"""What a sector knows beyond the cell: its victims' channels, and what arrives late."""

from collections import deque

import numpy as np

from lofi_gym.cell.model.knowledge import Knowledge, Sounder
from lofi_gym.cell.settings import Rules
from lofi_gym.cell.settings.timetable import Timetable
from lofi_gym.network.settings import Scenario
from lofi_gym.phy.gram import gram_matrices

_MEMORY = 0.7
"""The weight of the earlier soundings in a victim's steadiness."""


class SectorKnowledge(Knowledge):
    """The cell's attributes are about the sector's own U users. W is U + `victims`.

    Attributes:
        joint_estimate: `(M, F, W, B)`, the own users and then the victims.
        joint_gram: `(M, F, W, W)`.
        steadiness: `(M, victims)`, the squared correlation between a victim's estimate and the one
            that the next sounding brought, averaged over time.
    """

    def __init__(self, scenario: Scenario, rules: Rules, radio: Sounder) -> None:
        super().__init__(scenario, rules, scenario.timetable, radio)
        shape = len(radio.keys), scenario.subcarriers, scenario.users + scenario.victims
        self.joint_estimate = np.empty((*shape, scenario.antennas), np.complex128)
        self.joint_gram = np.empty((*shape, shape[2]), np.complex128)
        self.steadiness = np.ones((shape[0], scenario.victims))

    def advance(self, slot: int) -> bool:
        victims = np.s_[:, :, self._settings.users :]
        if slot == 0 or self._has_genie or self._arriving(slot) is None:
            return super().advance(slot)
        before = self.joint_estimate[victims].conj()
        super().advance(slot)
        after = self.joint_estimate[victims]
        inner, *powers = (
            np.abs(np.einsum("mfvb,mfvb->mfv", a, b))
            for a, b in [(before, after), (before, before.conj()), (after, after.conj())]
        )
        latest = (inner**2).sum(axis=1) / ((powers[0] * powers[1]).sum(axis=1) + 1e-200)
        self.steadiness += (1 - _MEMORY) * (np.minimum(latest, 1) - self.steadiness)
        return True

    def _show(self, estimate: np.ndarray, rows: slice) -> None:
        super()._show(np.ascontiguousarray(estimate[..., : self._settings.users]), rows)
        gram_matrices(estimate, np.ones(len(estimate)), self.joint_gram[rows])
        self.joint_estimate[rows] = estimate.swapaxes(2, 3)


class Reports:
    """Every user measures its noise plus the other sectors' interference on every subband.

    A measurement arrives with the feedback of its slot.

    Attributes:
        average: `(M, S, U)`, the exponential average of the reports, relative to the user's floor.
    """

    def __init__(self, timetable: Timetable, window: int, shape: tuple[int, int, int]) -> None:
        self._timetable, self._window, self.average = timetable, window, np.ones(shape)
        self._on_their_way: dict[int, np.ndarray] = {}

    def end_slot(self, slot: int, measured: np.ndarray) -> None:
        if self._timetable.data_share(slot):
            self._on_their_way[slot] = measured
        for sent in self._timetable.reported_in(slot):
            if sent in self._on_their_way:
                report = self._on_their_way.pop(sent)
                self.average = self.average + (report - self.average) / self._window


class Backhaul:
    """A delay line for what sectors tell each other. The first message is there from the start."""

    def __init__(self, delay: int) -> None:
        self._messages: deque[dict[str, np.ndarray]] = deque(maxlen=delay + 1)

    def exchange(self, message: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Send this slot's `message`, and return the one that arrives."""
        self._messages.append(message)
        return self._messages[0]
