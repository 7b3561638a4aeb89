"""Sums over the slots, and the figures of each drop that follow from them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lofi_gym.cell.settings import Scenario
from lofi_gym.report.content import Metric

LEAST_THROUGHPUT = 1e-3
"""A lower throughput counts as this in the geometric mean, which would otherwise be 0."""


class Totals:
    """Each of `sums` is `(N, U)`, or `(N,)` for the evaluations."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.sums: dict[str, np.ndarray] = {}

    def add(self, **counts: np.ndarray) -> None:
        for name, count in counts.items():
            self.sums[name] = self.sums.get(name, 0.0) + count

    @property
    def throughput(self) -> np.ndarray:
        return self.sums["delivered"] / self.scenario.horizon

    def ratio(self, count: str, of: str) -> np.ndarray:
        return self.sums[count].sum(axis=1) / np.maximum(self.sums[of].sum(axis=1), 1)


def mean_log(throughput: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(throughput, LEAST_THROUGHPUT)).mean(axis=1)


def _jain(totals: Totals) -> np.ndarray:
    throughput = np.maximum(totals.throughput, LEAST_THROUGHPUT)
    return throughput.mean(axis=1) ** 2 / np.mean(throughput**2, axis=1)


class Figure(NamedTuple):
    shown: Metric
    compute: Callable[[Totals], np.ndarray]
    applies: Callable[[Scenario], object] = lambda scenario: True
    most: float = np.inf


_FIGURES = (
    Figure(
        Metric(
            "geomean",
            "Geometric mean, bit/s/Hz",
            "Geometric mean: of the users' throughputs.",
            3,
            axis="Geometric mean throughput (bit/s/Hz)",
        ),
        lambda totals: np.exp(mean_log(totals.throughput)),
    ),
    Figure(
        Metric(
            "miss_rate",
            "Missed, %",
            "Missed: packets that were not delivered by their deadline.",
            scale=100,
            axis="Missed packets (%)",
        ),
        lambda totals: totals.ratio("missed", "due"),
        lambda scenario: scenario.deadline,
        1,
    ),
    Figure(
        Metric(
            "delay",
            "Delay, slots",
            "Delay: the mean time in the queue, until delivery, a miss or the episode's end.",
            axis="Mean delay (slots)",
        ),
        lambda totals: totals.ratio("waiting", "packets"),
        lambda scenario: scenario.has_queues,
    ),
    Figure(
        Metric(
            "throughput",
            "Throughput, bit/s/Hz",
            "Throughput: of the whole cell.",
            axis="Sum throughput (bit/s/Hz)",
        ),
        lambda totals: totals.throughput.sum(axis=1),
    ),
    Figure(
        Metric(
            "p5",
            "5th percentile, bit/s/Hz",
            "5th percentile: of the users' throughputs in a drop.",
            3,
        ),
        lambda totals: np.percentile(totals.throughput, 5, axis=1),
    ),
    Figure(
        Metric(
            "fairness",
            "Fairness",
            "Fairness: Jain's index of the users' throughputs.",
            3,
            axis="Jain's fairness index",
        ),
        _jain,
        most=1,
    ),
    Figure(
        Metric("bler", "BLER, %", "BLER: the block error rate.", 1, 100),
        lambda totals: totals.ratio("block_error", "served"),
        lambda scenario: scenario.link == "mcs",
        1,
    ),
    Figure(
        Metric("layers", "Layers", "Layers: users served per slot.", 1),
        lambda totals: totals.sums["served"].sum(axis=1) / totals.scenario.horizon,
    ),
    Figure(
        Metric("evaluations", "Evaluations", "Evaluations are per slot."),
        lambda totals: totals.sums["evaluations"] / totals.scenario.horizon,
    ),
)
FIGURES = {figure.shown.field: figure for figure in _FIGURES}


def figures(totals: Totals) -> dict[str, np.ndarray]:
    """Each has the drops on its first axis. A figure that does not apply is NaN."""
    absent = np.full(len(totals.throughput), np.nan)
    return {
        name: figure.compute(totals) if figure.applies(totals.scenario) else absent
        for name, figure in FIGURES.items()
    } | {"user_throughput": totals.throughput}
