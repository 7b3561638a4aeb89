"""An objective is a function of the users' linear SINRs, where higher is better."""

import numpy as np

import lofi_gym


def proportional_fairness(sinr: np.ndarray) -> np.ndarray:
    """The sum of the logarithms of the rates. `axis=-1` lets it score a batch too."""
    return np.log(np.log2(1 + sinr) + 1e-9).sum(axis=-1)


env = lofi_gym.MuMimoSchedulingEnv(objective=proportional_fairness)
print("a random schedule scores", env.reset(seed=0)[1]["best_score"])

# Wrapped in `Objective`, it is called on many schedules at once, which is far quicker.
objective = lofi_gym.Objective("proportional fairness", proportional_fairness)
schedulers = ["random", "lofi++:4", "anneal:100", "exact"]
print(lofi_gym.evaluate(schedulers, objective=objective, snr_db=20, realizations=50))
