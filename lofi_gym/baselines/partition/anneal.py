"""Simulated annealing over swaps."""

from typing import NamedTuple

import numpy as np

from lofi_gym import _checks
from lofi_gym._jit import kernel
from lofi_gym.partition.model import schedules
from lofi_gym.partition.scheduling.policies import Solver, Task

# Temperatures are shares of the typical loss of a swap, so they suit any objective's scale.
_HOT, _COLD = 0.3, 0.03
_MOVE_THE_WORST, _MOVE_FROM_ITS_SLOT = 0.25, 0.5


class _Chain(NamedTuple):
    """N searches. Every array changes in place."""

    schedule: np.ndarray  # (N, U)
    sinr: np.ndarray  # (N, U)
    score: np.ndarray  # (N,)
    best: np.ndarray  # (N, U)
    best_score: np.ndarray  # (N,)
    losses: np.ndarray  # (N, 2) the sum and the number of the losses seen so far


class Anneal(Solver):
    """N evaluations of random swaps, mostly around the worst user, at a falling temperature."""

    def __init__(self, evaluations: int) -> None:
        super().__init__()
        self.evaluations = _checks.integer("anneal's budget", evaluations, 1, _checks.MAX_BUDGET)

    def solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        schedule = schedules.random_schedules(task.rng, count, users, slots)
        sinr = task.evaluator.sinr(schedule)
        score = task.objective.function(sinr)
        chain = _Chain(schedule, sinr, score, schedule.copy(), score.copy(), np.zeros((count, 2)))
        for spent in range(1, self.evaluations):
            heat = _HOT * (_COLD / _HOT) ** (spent / self.evaluations)
            uniform = task.rng.random((count, 4))
            trial, touched = _propose(schedule, sinr, uniform)
            trial_sinr = sinr.copy()
            task.evaluator.update(trial, touched, trial_sinr)
            trial_score = task.objective.function(trial_sinr)
            _accept(tuple(chain), trial, trial_sinr, trial_score, heat, uniform)
        return chain.best


@kernel
def _propose(
    schedule: np.ndarray, sinr: np.ndarray, uniform: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    count, users = schedule.shape
    trial, touched = schedule.copy(), np.empty((count, 2), np.int64)
    choices = np.empty(users + 1, np.int64)
    for n in range(count):
        u = np.argmin(sinr[n])
        if uniform[n, 0] > _MOVE_THE_WORST:
            anywhere, found = uniform[n, 0] > _MOVE_THE_WORST + _MOVE_FROM_ITS_SLOT, 0
            for v in range(users):
                choices[found] = v
                found += anywhere or schedule[n, v] == schedule[n, u]
            u = choices[int(uniform[n, 1] * found)]
        found = 0
        for v in range(users):
            choices[found] = v
            found += schedule[n, v] != schedule[n, u]
        v = choices[int(uniform[n, 2] * found)]
        trial[n, u], trial[n, v] = schedule[n, v], schedule[n, u]
        touched[n, 0], touched[n, 1] = schedule[n, u], schedule[n, v]
    return trial, touched


@kernel
def _accept(
    arrays: tuple[np.ndarray, ...],
    trial: np.ndarray,
    sinr: np.ndarray,
    score: np.ndarray,
    heat: float,
    uniform: np.ndarray,
) -> None:
    """Metropolis's rule."""
    chain = _Chain(*arrays)
    for n in range(len(score)):
        loss = chain.score[n] - score[n]
        if loss > 0:
            chain.losses[n, 0] += loss
            chain.losses[n, 1] += 1
            if uniform[n, 3] >= np.exp(-loss * chain.losses[n, 1] / (heat * chain.losses[n, 0])):
                continue
        chain.score[n] = score[n]
        for u in range(trial.shape[1]):
            chain.schedule[n, u], chain.sinr[n, u] = trial[n, u], sinr[n, u]
            if score[n] > chain.best_score[n]:
                chain.best[n, u] = trial[n, u]
        chain.best_score[n] = max(chain.best_score[n], score[n])
