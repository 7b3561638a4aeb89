"""Timing on a machine whose speed may drift."""

import time
from collections.abc import Callable

import numpy as np


def in_turns(*tasks: Callable[[], object], rounds: int) -> np.ndarray:
    """Seconds `(tasks, rounds)`. Tasks take turns, after one untimed turn to warm up.

    The times of one round are neighbours, so drift cancels in their ratio.
    """
    seconds = np.empty((len(tasks), rounds + 1))
    for turn in range(rounds + 1):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            seconds[index, turn] = time.perf_counter() - start
    return seconds[:, 1:]


def print_table(headers: list[str], rows: list[list[str]]) -> None:
    lines = [headers, ["---"] * len(headers), *rows]
    print(*("| " + " | ".join(line) + " |" for line in lines), "", sep="\n", flush=True)
