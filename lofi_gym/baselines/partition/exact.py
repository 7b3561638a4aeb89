"""The proven optimum: branch and bound where the objective allows it, else brute force.

Adding a user to a slot never raises anyone's SINR, so a partial schedule bounds all its
completions. The bound is weaker for the sum MSE than for the worst SINR, especially at low SNR.
From 28 users on, `tabu` supplies the first schedule.

The default limit is 20 million nodes up to 32 users, and falls as 1/U⁴ for more users U. It also
falls with more subcarriers. Ctrl-C interrupts the search. Above an SNR of 120 dB, no schedule is
marked as proven.
"""

import numpy as np

from lofi_gym.baselines.partition import branch_and_bound, exhaustive
from lofi_gym.baselines.partition.tabu import Tabu
from lofi_gym.partition.model.objectives import MIN_SINR, SUM_MSE, Objective
from lofi_gym.partition.scheduling.policies import Case, Solver, Task
from lofi_gym.phy.gram import user_snr
from lofi_gym.phy.receivers import Receiver

_NODES_AT_32_USERS = 20_000_000
_WARM_START_USERS = 28  # below this, the search finds a good schedule sooner than tabu
_HIGHEST_PROVEN_SNR = 1e12  # there, rounding moves an MSE by 1e-4 of itself


def has_bound(objective: Objective, receiver: Receiver) -> bool:
    """Whether adding a user to a slot can only worsen the objective under this receiver."""
    return objective in (MIN_SINR, SUM_MSE) and receiver.name in ("lmmse", "zf")


def default_node_limit(users: int, subcarriers: int) -> int:
    """A few seconds' worth: a node's cost grows with F U², and the hope of a proof fades."""
    return int(_NODES_AT_32_USERS * min(1.0, 32 / users) ** 4 / subcarriers) + 1


class Exact(Solver):
    """The best schedule for the objective, or the best found within `node_limit` nodes."""

    seeks_proof = True

    def __init__(self, node_limit: int | None = None) -> None:
        super().__init__()
        self.node_limit = node_limit

    def prepare(self, case: Case) -> None:
        if not has_bound(case.objective, case.receiver):
            who = f"exact has no bound for {case.objective.name}, and"
            instead = "anneal:N or tabu:N, or the objective min-sinr or sum-mse"
            exhaustive.require_feasible(case.users, case.slots, who, instead)

    def solve(self, task: Task) -> np.ndarray:
        (count, users, _), gram = task.shape, task.evaluator.gram
        task.proven[:] = user_snr(gram).max(axis=1) <= _HIGHEST_PROVEN_SNR
        if not has_bound(task.objective, task.evaluator.receiver):
            return exhaustive.brute_force(task)
        by_sum = task.objective == SUM_MSE
        best, cost = np.zeros((count, users), np.int64), np.full(count, np.inf)
        if users >= _WARM_START_USERS:
            best = Tabu(min(8 * users, 1000)).solve(task)
            mse = 1 / (1 + task.evaluator.sinr(best))
            cost = mse.sum(axis=1) if by_sum else mse.max(axis=1)
        limit = self.node_limit or default_node_limit(users, gram.shape[1])
        task.proven[:] &= branch_and_bound.search(task.evaluator, by_sum, limit, best, cost)
        return best
