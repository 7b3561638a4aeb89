"""Two schedulers for the cell, and a traffic model, as plain functions."""

import numpy as np

import lofi_gym


def smallest_first(observation: dict[str, np.ndarray]) -> np.ndarray:
    """Return each user's priority in [-1, 1]. The environment does the pairing."""
    return -np.tanh(np.log1p(observation["packet_size"]) / 7)


def urgent_and_compatible(
    observation: dict[str, np.ndarray], evaluator: lofi_gym.CellEvaluator
) -> np.ndarray:
    """Return who is served. Each call of the evaluator is counted."""
    waiting = np.flatnonzero(observation["queue"])
    served, best = np.zeros(evaluator.users, bool), 0.0
    for user in waiting[np.argsort(observation["time_left"][waiting])][: evaluator.layers]:
        served[user] = True
        carried = np.minimum(evaluator(served), observation["queue"]).sum()
        served[user], best = carried > best, max(carried, best)
    return served


def video_frames(rng: np.random.Generator, slot: int, users: int) -> np.ndarray:
    """Return the size of the packet that arrives for each user, or 0. One comes every 16 slots."""
    return (np.arange(users) % 16 == slot % 16) * rng.uniform(4, 10, users)


if __name__ == "__main__":
    schedulers = [smallest_first, urgent_and_compatible, "edf"]
    traffic = {"traffic": video_frames, "deadline": 6}
    print(lofi_gym.evaluate(schedulers, preset="deadlines", **traffic, horizon=50, realizations=10))
