"""The proven optimum: branch and bound where the objective allows it, else brute force."""

import numpy as np

from lofi_gym.partition.objectives import BOUNDED, SUM_MSE, Objective
from lofi_gym.policies.base import Solver, Task

from . import branch_and_bound, exhaustive
from .anneal import Anneal

_NODES_AT_32_USERS = 20_000_000
_WARM_START_USERS = 28  # below this, the search finds a good schedule sooner than annealing


def default_node_limit(users: int) -> int:
    """A few seconds' worth: a node's cost grows with U², and the hope of a proof fades."""
    return int(_NODES_AT_32_USERS * min(1.0, 32 / users) ** 4)


class Exact(Solver):
    """The best schedule for the objective, or the best found within `node_limit` nodes."""

    _proves = True

    def __init__(self, node_limit: int | None = None) -> None:
        super().__init__()
        self.node_limit = node_limit

    def _check(self, antennas: int, users: int, slots: int, objective: Objective) -> None:
        if objective not in BOUNDED:
            who = f"exact has no bound for {objective.name}, and"
            exhaustive.require_feasible(users, slots, who, "anneal:N, or min-sinr or sum-mse")

    def _solve(self, task: Task) -> np.ndarray:
        count, users, _ = task.shape
        if task.objective not in BOUNDED:
            task.proven[:] = True
            return exhaustive.brute_force(task)
        by_sum = task.objective == SUM_MSE
        best, cost = np.zeros((count, users), np.int64), np.full(count, np.inf)
        if users >= _WARM_START_USERS:
            best = Anneal(min(2 * users**2, 20_000))._solve(task)
            mse = 1 / (1 + task.evaluator.sinr(best))
            cost = mse.sum(axis=1) if by_sum else mse.max(axis=1)
        limit = self.node_limit or default_node_limit(users)
        task.proven[:] = branch_and_bound.search(task.evaluator, by_sum, limit, best, cost)
        return best
