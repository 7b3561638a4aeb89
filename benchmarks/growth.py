"""How the cost of a decision in the partition grows with the users."""

import time
import warnings

from blocks import table
from timing import estimates, rounded

import lofi_gym

SCHEDULERS = ["lofi++:4", "imitation", "tabu:100", "exact"]


def measure() -> str:
    rows = []
    for users, count in (16, 100), (32, 40), (64, 4), (128, 2):
        channels, noise = estimates(count, users, users, 2)
        row = [str(users)]
        for name in SCHEDULERS:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                lofi_gym.solve(channels[0, :, :4], noise[0], name)
                start = time.perf_counter()
                found = lofi_gym.solve(channels, noise, name, seed=0)
            row.append(rounded(1e3 * (time.perf_counter() - start) / count))
        rows.append([*row, f"{found.proven.sum()} of {count}"])
    return table(["Users", *(f"`{name}`" for name in SCHEDULERS), "Proven"], rows, "rrrrrr")
