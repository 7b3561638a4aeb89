"""The score that gaps are measured from: the proven optimum, or else the best known.

It is computed separately from the listed schedulers, by `exact` up to 200,000 schedules. Past that,
`min-sinr` and `sum-mse` get 300,000 nodes of branch and bound up to 40 users. Whatever is still
unproven gets 40 moves of `tabu` for each user, up to 4,000, and with a user's objective also
`anneal:8000`. A message then says in advance how often that objective will be called.
"""

from typing import cast

import numpy as np

from lofi_gym.partition.model.objectives import MIN_SINR, SUM_MSE, is_built_in
from lofi_gym.partition.model.schedules import count_partitions
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy
from lofi_gym.partition.scheduling.runner import Solution, play
from lofi_gym.policies.registry import resolve

_BRUTE_FORCE_SCHEDULES = 200_000
_BOUNDED_USERS = 40
_NODES = 300_000
_MOVES_FOR_A_USER = 40
_ANNEAL_EVALUATIONS = 8_000


def searches(case: Case) -> list[str]:
    """The schedulers that are tried in turn, on the channels that are not yet proven."""
    names = [f"tabu:{min(_MOVES_FOR_A_USER * case.users, 4000)}"]
    if not is_built_in(case.objective):  # tabu cannot steer by it
        names.append(f"anneal:{_ANNEAL_EVALUATIONS}")
    if count_partitions(case.users, case.slots) <= _BRUTE_FORCE_SCHEDULES:
        return ["exact", *names]
    if case.objective in (MIN_SINR, SUM_MSE) and case.users <= _BOUNDED_USERS:
        return [f"exact:{_NODES // case.subcarriers}", *names]
    return names


def objective_calls(case: Case) -> int:
    """About how many schedules a user's own objective scores for one reference."""
    first, *_ = names = searches(case)
    if first == "exact":
        return count_partitions(case.users, case.slots)
    return sum(int(name.partition(":")[2]) for name in names)


def reference_scores(
    estimate: np.ndarray, noise: np.ndarray, case: Case, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The best score `(N,)` found on each estimate, and whether it is proven `(N,)`."""
    best, score = best_known(estimate, noise, case, rng)
    return score, best.proven


def best_known(
    estimate: np.ndarray, noise: np.ndarray, case: Case, rng: np.random.Generator
) -> tuple[Solution, np.ndarray]:
    """The best schedules of all the `searches`, and their scores `(N,)`.

    It never looks at other schedulers' results, so that no gap depends on who else is compared.
    """
    count, shape = len(noise), (len(noise), case.users)
    score, proven = np.full(count, -np.inf), np.zeros(count, bool)
    best = Solution(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(count), proven)
    for name in searches(case):
        rows = np.flatnonzero(~proven)
        if len(rows):
            policy = cast(PartitionPolicy, resolve(name))
            found = play(policy, estimate[rows], noise[rows], case, rng)
            scores = case.objective.function(found.sinr)
            is_better = scores >= score[rows]
            better = rows[is_better]
            score[better], best.sinr[better] = scores[is_better], found.sinr[is_better]
            best.schedule[better] = found.schedule[is_better]
            best.evaluations[rows] += found.evaluations
            proven[rows] = found.proven
    return best, score
