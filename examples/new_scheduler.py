"""A scheduler is a function from a counted evaluator to a schedule.

From this folder it also runs as `lofi-evaluate --schedulers new_scheduler:hill_climb lofi++:4`.
"""

import numpy as np

import lofi_gym


def hill_climb(evaluator: lofi_gym.Evaluator) -> np.ndarray:
    """Seven times, move the worst user to another slot, and keep the move if it helped."""
    schedule = evaluator.random_schedule()
    sinr = evaluator.sinr(schedule)
    for _ in range(7):
        u = sinr.argmin()
        v = evaluator.rng.choice(np.flatnonzero(schedule != schedule[u]))
        trial = schedule.copy()
        trial[[u, v]] = schedule[[v, u]]
        trial_sinr = evaluator.sinr(trial)
        if trial_sinr.min() > sinr.min():
            schedule, sinr = trial, trial_sinr
    return schedule


if __name__ == "__main__":
    print(lofi_gym.evaluate([hill_climb, "lofi++:4", "exact"], realizations=100))
