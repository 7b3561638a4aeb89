"""Timing on a machine whose speed may drift."""

import time
from collections.abc import Callable

import numpy as np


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


def print_table(headers: list[str], rows: list[list[str]]) -> None:
    lines = [headers, ["---"] * len(headers), *rows]
    print(*("| " + " | ".join(line) + " |" for line in lines), "", sep="\n", flush=True)
