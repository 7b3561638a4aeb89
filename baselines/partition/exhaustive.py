"""Brute force over all schedules."""

import numpy as np

from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import SUM_MSE
from lofi_gym.partition.scheduling.policies import Case, Solver, Task

MAX_SCHEDULES = 3_000_000
_BLOCK = 2**13


def require_feasible(users: int, slots: int, who: str, instead: str) -> None:
    total = schedules.count_partitions(users, slots)
    if total > MAX_SCHEDULES:
        shown = f"{total:,}" if total < 10**12 else f"over 1e{len(str(total)) - 1}"
        raise ValueError(
            f"{who} would evaluate {shown} schedules for {users} users in {slots} slots, past "
            f"its limit of {MAX_SCHEDULES:,}; use {instead}"
        )


def brute_force(task: Task) -> np.ndarray:
    count, users, slots = task.shape
    every = schedules.all_partitions(users, slots)
    best, best_score = np.empty((count, users), np.int64), np.full(count, -np.inf)
    for first in range(0, len(every), _BLOCK):
        block = every[first : first + _BLOCK].astype(np.int64)
        for n in range(count):
            score = task.objective.function(task.evaluator.sinr(block, np.full(len(block), n)))
            winner = score.argmax()
            if score[winner] > best_score[n]:
                best[n], best_score[n] = block[winner], score[winner]
    return best


class Exhaustive(Solver):
    """The least sum MSE over all schedules, as in the paper."""

    own_objective = SUM_MSE

    def prepare(self, case: Case) -> None:
        instead = "exact or tabu:N, with the objective sum-mse"
        require_feasible(case.users, case.slots, "exhaustive", instead)

    def solve(self, task: Task) -> np.ndarray:
        return brute_force(task)
