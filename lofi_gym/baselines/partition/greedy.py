"""Greedy sum-rate scheduling (Choi, Lee and Evans, 2019)."""

import numpy as np

from lofi_gym.partition.model.objectives import sum_rate
from lofi_gym.partition.model.schedules import slot_sizes
from lofi_gym.partition.scheduling.policies import Solver, Task


class Greedy(Solver):
    """Fill each slot in turn with the user that makes its sum rate highest."""

    uses_objective = False

    @property
    def objective(self) -> str:
        return "sum-rate"

    def solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        last = slots - 1  # holds the users that are still free, and keeps those left over
        schedule = np.full((count, users), last)
        for slot, size in enumerate(slot_sizes(users, slots)[:last]):
            for _ in range(size):
                rows, candidates = np.nonzero(schedule == last)
                members = (schedule == slot)[rows]
                members[np.arange(len(rows)), candidates] = True
                rate = sum_rate(task.evaluator.slot_sinr(members, rows)).reshape(count, -1)
                every = np.arange(count)
                schedule[every, candidates.reshape(count, -1)[every, rate.argmax(axis=1)]] = slot
        return schedule
