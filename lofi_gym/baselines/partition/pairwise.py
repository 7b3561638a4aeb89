"""Guess from pairwise correlations, and check the best guesses."""

import numpy as np

from lofi_gym import _checks
from lofi_gym.partition.model import schedules
from lofi_gym.partition.scheduling.policies import Solver, Task
from lofi_gym.partition.search import pairwise
from lofi_gym.phy.gram import correlations, user_snr

_MOST_EVALUATIONS = 1000


class Pairwise(Solver):
    """Evaluate the N partitions whose guessed SINRs are best, and keep the best of them."""

    def __init__(self, evaluations: int) -> None:
        super().__init__()
        self.evaluations = _checks.integer("pairwise's budget", evaluations, 1, _MOST_EVALUATIONS)

    def solve(self, task: Task) -> np.ndarray:
        gram = task.evaluator.gram
        start = schedules.random_schedules(task.rng, *task.shape)
        # A move changes only two slots, so more slots need more moves.
        moves_per_user = (task.shape[2] - 1) ** 2
        guesses = pairwise.best_guesses(
            user_snr(gram),
            correlations(gram),
            start,
            task.objective,
            self.evaluations,
            moves_per_user,
        )
        found = guesses[:, :, 0] >= 0
        score = np.full(found.shape, -np.inf)
        sinr = task.evaluator.sinr(guesses[found], np.nonzero(found)[0].copy())
        score[found] = task.objective.function(sinr)
        return guesses[np.arange(len(gram)), score.argmax(axis=1)]
