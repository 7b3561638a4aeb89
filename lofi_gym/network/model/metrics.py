"""The cell's figures, over all users of a network."""

from collections.abc import Mapping

import numpy as np

from lofi_gym.cell.model import metrics

PER_SECTOR = (
    "throughput",
    "throughput_mbps",
    "late_throughput_mbps",
    "spectral_efficiency",
    "layers",
)
"""The figures that add up over the users, and are given for one sector."""


def merged(sums: metrics.Sums, drops: int) -> metrics.Sums:
    """From sectors as rows to drops as rows. A count of the whole sector becomes their mean."""
    counts = {
        name: count.reshape(drops, -1) if count.ndim == 2 else count.reshape(drops, -1).mean(axis=1)
        for name, count in sums.counts.items()
    }
    return sums._replace(counts=counts)


def figures(sums: metrics.Sums, drops: int) -> dict[str, np.ndarray]:
    """From the `sums` of each sector, the figures of each drop."""
    values, sectors = metrics.figures(merged(sums, drops)), len(sums.throughput) // drops
    return values | {field: values[field] / sectors for field in PER_SECTOR}


class _Halves(metrics.Totals):
    def __init__(self, totals: metrics.Totals, drops: int) -> None:
        self._totals, self._drops = totals, drops

    def half(self, k: int) -> metrics.Sums:
        return merged(self._totals.half(k), self._drops)


def steadiness(totals: metrics.Totals, drops: int) -> Mapping[str, np.ndarray]:
    return metrics.steadiness(_Halves(totals, drops))
