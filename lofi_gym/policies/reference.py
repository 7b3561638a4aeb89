"""The score that gaps are measured from: the proven optimum, or else the best known."""

import numpy as np

from lofi_gym.partition.objectives import BOUNDED, Objective
from lofi_gym.partition.schedules import count_partitions
from lofi_gym.policies.registry import resolve
from lofi_gym.policies.runner import play

_BRUTE_FORCE_SCHEDULES = 200_000
_BOUNDED_USERS = 40
_NODES = 300_000
_ANNEAL_EVALUATIONS = 8_000


def reference_scores(
    estimate: np.ndarray,
    noise: np.ndarray,
    slots: int,
    objective: Objective,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The best score `(N,)` found on each estimate, and whether it is proven `(N,)`.

    It never looks at other schedulers' results, so that no gap depends on who else is compared.
    """
    users = estimate.shape[2]
    score, proven = np.full(len(noise), -np.inf), np.zeros(len(noise), bool)
    attempts = [f"anneal:{_ANNEAL_EVALUATIONS}"]
    if count_partitions(users, slots) <= _BRUTE_FORCE_SCHEDULES:
        attempts.insert(0, "exact")
    elif objective in BOUNDED and users <= _BOUNDED_USERS:
        attempts.insert(0, f"exact:{_NODES}")
    for name in attempts:
        rows = np.flatnonzero(~proven)
        if len(rows):
            found = play(resolve(name), estimate[rows], noise[rows], slots, objective, rng)
            score[rows] = np.maximum(score[rows], objective.function(found.sinr))
            proven[rows] = found.proven
    return score, proven
