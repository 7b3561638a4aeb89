"""The cell's figures, over all users of a network."""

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


def steadiness(totals: metrics.Totals, drops: int) -> dict[str, np.ndarray]:
    return metrics.steadiness(merged(totals.half(0), drops), merged(totals.half(1), drops))
