"""How often the 95% interval of a bit error rate is right: python validation/intervals.py"""

import sys
from pathlib import Path

sys.path += [str(Path(__file__).parent.parent)]

import numpy as np

import lofi_gym
from lofi_gym.evaluation.statistics import Bootstrap

SNRS_DB, CHANNELS, SAMPLES = (20, 30), 20_000, 1000


def coverage(ber: np.ndarray, count: int, rng: np.random.Generator) -> str:
    """The share of the samples that are covered, and of those that are covered or get a warning."""
    bootstrap, samples = Bootstrap(np.arange(count)), rng.choice(ber, (SAMPLES, count))
    low, high = np.array([bootstrap.mean("ber", sample)["ber_ci"] for sample in samples]).T
    is_covered = (low <= ber.mean()) & (ber.mean() <= high)
    is_warned = [bootstrap.carriers(sample) < min(10, count / 3) for sample in samples]
    return f"{is_covered.mean():.0%}; {np.mean(is_covered | is_warned):.0%}"


if __name__ == "__main__":
    results = lofi_gym.evaluate(
        ["lofi++:4"], channels="city", realizations=CHANNELS, snr_db=SNRS_DB, reference="off"
    )
    rng = np.random.default_rng(0)
    for snr_db, ber in zip(SNRS_DB, results.per_channel["ber"][0, :, 0], strict=True):
        cells = [coverage(ber.astype(float), count, rng) for count in (300, 100, 20)]
        print(f"| {snr_db} dB | {' | '.join(cells)} |")
