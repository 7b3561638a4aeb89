"""What is lost when a wide band is scheduled from one of its subcarriers."""

import numpy as np

import lofi_gym


def exact_on_one_subcarrier(evaluator: lofi_gym.Evaluator) -> np.ndarray:
    """It solves a problem of its own, so the table does not count its evaluations."""
    middle = evaluator.channel[len(evaluator.channel) // 2]
    return lofi_gym.solve(middle, 1.0, "exact", evaluator.slots).schedule


if __name__ == "__main__":
    schedulers = [exact_on_one_subcarrier, "lofi++:4", "exact"]
    band = {"subcarriers": 16, "bandwidth_mhz": 100}
    print(lofi_gym.evaluate(schedulers, **band, snr_db=20, realizations=30))
