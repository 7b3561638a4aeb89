"""What the benchmarks share: their channels, and timing on a machine whose speed may drift."""

import time
from collections.abc import Callable

import numpy as np

from lofi_gym.channels import open_source
from lofi_gym.partition.model.link import prepare
from lofi_gym.partition.settings import Scenario


def estimates(count: int, antennas: int, users: int, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Channel estimates and their noise, on held-out positions of `city` at 20 dB."""
    scenario = Scenario(antennas=antennas, users=users, slots=slots)
    rng = np.random.default_rng(0)
    link = prepare(
        open_source("city-validation").draw(rng, count, scenario.grid), 20, scenario, rng
    )
    return link.estimate[:, 0], link.noise


def in_turns(*tasks: Callable[[], object], rounds: int) -> np.ndarray:
    """Seconds `(tasks, rounds)`. Tasks take turns, and each runs untimed just before it is timed.

    The times of one round are neighbours, so drift cancels in their ratio. Without the untimed
    run, a short task would pay for the caches that the one before it emptied.
    """
    seconds = np.empty((len(tasks), rounds))
    for turn in range(rounds):
        for index, task in enumerate(tasks):
            task()
            start = time.perf_counter()
            task()
            seconds[index, turn] = time.perf_counter() - start
    return seconds


def rounded(value: float) -> str:
    """To two significant digits, which is all that a timing has."""
    return f"{float(f'{value:.2g}'):,g}"
