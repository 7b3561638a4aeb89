"""Guess and check: random, LoFi and LoFi++ (Gallyas-Sanhueza et al., ICASSP 2024).

Each guess is one step of the environment, which keeps the best schedule that it has evaluated.
"""

import numpy as np

from lofi_gym.partition.model import schedules
from lofi_gym.partition.scheduling.policies import PartitionPolicy
from lofi_gym.partition.settings import check_budget
from lofi_gym.views.simulator import Observation


class Random(PartitionPolicy):
    """One uniform schedule."""

    budget = 1
    uses_objective = False

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        count, users, slots = observation["schedule"].shape
        return schedules.to_scores(
            schedules.random_schedules(self._rng, count, users, slots), slots
        )


class LoFi(Random):
    """The best of 2K uniform schedules."""

    uses_objective = True

    def __init__(self, restarts: int) -> None:
        super().__init__()
        self.budget = check_budget(2 * restarts, self.action)


class LoFiPlusPlus(LoFi):
    """K times: draw a schedule, then let the worst users of the two worst slots change places."""

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        just_drawn = observation["evaluations"] % 2 == 1
        if not just_drawn.any():
            return super().act(observation, deterministic)
        refined = _swap_worst_users(observation)
        if just_drawn.all():
            return refined
        return np.where(just_drawn, refined, super().act(observation, deterministic))


def _swap_worst_users(observation: Observation) -> np.ndarray:
    schedule, sinr_db = observation["schedule"].argmax(axis=2), observation["sinr_db"]
    rows = np.arange(len(schedule))
    worst = sinr_db.argmin(axis=1)
    elsewhere = schedule != schedule[rows, worst, None]
    other = np.where(elsewhere, sinr_db, np.inf).argmin(axis=1)
    schedule[rows, worst], schedule[rows, other] = schedule[rows, other], schedule[rows, worst]
    return schedules.to_scores(schedule, observation["schedule"].shape[2])
