"""The schedule that gaps are measured from, as a scheduler."""

import numpy as np

from lofi_gym.partition.comparison.reference import best_known
from lofi_gym.partition.scheduling.policies import Case, Solver, Task


class Oracle(Solver):
    """The proven optimum for the estimate, or else the best schedule that a long search finds."""

    is_reference = True

    def solve(self, task: Task) -> np.ndarray:
        count, subcarriers, antennas, users = task.channel.shape
        slots, receiver = task.evaluator.slots, task.evaluator.receiver
        case = Case(subcarriers, antennas, users, slots, task.objective, receiver)
        found, _ = best_known(task.channel, np.ones(count), case, task.rng)
        task.evaluator.solved += np.rint(found.evaluations * slots).astype(np.int64)
        task.proven[:] = found.proven
        return found.schedule
