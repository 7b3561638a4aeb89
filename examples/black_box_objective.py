"""Train an agent for an objective that has no teacher, and that tabu cannot steer by.

It is the coded throughput behind a 4-bit converter. Add --full for the figures in docs/training.md.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import lofi_gym
from lofi_gym.agents import train

DISTORTION = 0.0095  # of a 4-bit quantizer, as a share of a Gaussian input's power
# The SINR in dB that a modulation and coding scheme needs, and its rate in bit/s/Hz.
THRESHOLDS_DB = np.array([-1.6, 1.7, 4.8, 7.9, 10.6, 13.3, 15.6, 17.4])
RATES = np.array([0.0, 0.60, 1.18, 1.70, 2.41, 3.03, 3.90, 4.52, 5.12])


def coded_throughput(sinr: np.ndarray) -> np.ndarray:
    """A staircase in each user's SINR, which the converter limits to 20 dB."""
    quantized = (1 - DISTORTION) * sinr / (1 + DISTORTION * sinr)
    return RATES[np.searchsorted(10 ** (THRESHOLDS_DB / 10), quantized)].sum(axis=-1)


coded_throughput.stateless = True  # it keeps nothing between calls
objective = lofi_gym.Objective("coded throughput", coded_throughput, "bit")
steps, realizations = (1_000_000, 2000) if "--full" in sys.argv else (30_000, 40)
scenario = {"objective": objective, "snr_db": 20}
with tempfile.TemporaryDirectory() as folder:
    run = train(Path(folder, "run"), steps=steps, validation=realizations // 4, **scenario)
    # guided-sum is tuned for sums of rates. The last one searches for the sum rate instead.
    rivals = ["lofi++:4", "guided+:8", "guided-sum:8", "tabu:5", "tabu:5@sum-rate"]
    results = lofi_gym.evaluate(
        {"trained": run} | {name: name for name in rivals},
        channels="city-validation",
        realizations=realizations,
        baseline="guided-sum:8",
        **scenario,
    )
print(results)
