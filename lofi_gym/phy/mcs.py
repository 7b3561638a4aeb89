"""Link adaptation: 5G NR modulation and coding schemes (MCS), their error curves, the outer loop.

The schemes are indices 2 to 26 of table 5.1.3.1-2 of 3GPP TS 38.214. A block fails with probability
Q((SINR - middle) / spread), in dB. Each curve is fitted at 10% and 90% to that of Sionna SYS 2.2
for the PDSCH with code blocks of 2,000 bits. Sionna has no curves for the other indices.
"""

import math

import numpy as np
from scipy.special import ndtri

from lofi_gym._jit import kernel, part

TARGET_BLER = 0.1
STEP_DB = 1.0
"""A failed block adds this to its user's back-off, and nine good ones take it away."""
BACKOFF_RANGE_DB = (-20.0, 40.0)
FIRST_INDEX = 2

# Bits per symbol, code rate x 1024, the SINR in dB at 10% block errors, and the spread in dB.
_TABLE = np.array(
    [
        (2, 308, -1.64, 0.62), (2, 449, 0.06, 0.12), (2, 602, 1.66, 0.12),
        (4, 378, 3.66, 0.27), (4, 434, 4.76, 0.12), (4, 490, 6.06, 0.59),
        (4, 553, 6.36, 0.12), (4, 616, 7.86, 0.55), (4, 658, 8.06, 0.16),
        (6, 466, 9.46, 0.39), (6, 517, 10.56, 0.51), (6, 567, 11.06, 0.08),
        (6, 616, 12.76, 0.66), (6, 666, 13.26, 0.31), (6, 719, 14.36, 0.35),
        (6, 772, 15.56, 0.59), (6, 822, 16.06, 0.20), (6, 873, 17.36, 0.55),
        (8, 682.5, 18.56, 0.55), (8, 711, 18.86, 0.59), (8, 754, 19.76, 0.39),
        (8, 797, 20.86, 0.23), (8, 841, 22.16, 0.66), (8, 885, 22.96, 0.43),
        (8, 916.5, 23.86, 0.51),
    ]
)  # fmt: skip
RATES = _TABLE[:, 0] * _TABLE[:, 1] / 1024
"""In bit/s/Hz."""
THRESHOLDS_DB, SPREADS_DB = _TABLE[:, 2].copy(), _TABLE[:, 3].copy()
SATURATION = 1.4 * 2 ** _TABLE[:, 0]
"""The SINR past which a subcarrier adds nothing to a block: its symbols carry no more bits."""
_MIDDLES_DB = THRESHOLDS_DB + ndtri(TARGET_BLER) * SPREADS_DB

SLOPE, GAP = 0.93, 1.35
"""min(SLOPE · log2(1 + SINR / GAP), RATES[-1]) is a smooth fit to the rate that `choose` gives."""


def mcs_table() -> dict[str, np.ndarray]:
    """The modulation and coding schemes (MCS) of `link="mcs"`, from the most robust to the fastest.

    Returns:
        The arrays `index`, in table 5.1.3.1-2 of 3GPP TS 38.214; `rate`, in bit/s/Hz; and
        `threshold_db`, the effective SINR at which 10% of the blocks fail.
    """
    index = FIRST_INDEX + np.arange(len(RATES))
    return {"index": index, "rate": RATES.copy(), "threshold_db": THRESHOLDS_DB.copy()}


@part
def slowest_with(rate: float) -> int:
    """The most robust scheme that has at least this rate. It is `len(RATES)` if none has."""
    scheme = 0
    for other in RATES:
        scheme += other < rate
    return scheme


@part
def choose(sinr_db: float) -> int:
    """The fastest scheme that meets the target at this SINR, or else the most robust one."""
    scheme = 0
    for faster in range(1, len(THRESHOLDS_DB)):
        scheme += THRESHOLDS_DB[faster] <= sinr_db
    return scheme


@part
def block_error_rate(scheme: int, sinr_db: float) -> float:
    return 0.5 * math.erfc((sinr_db - _MIDDLES_DB[scheme]) / (SPREADS_DB[scheme] * math.sqrt(2)))


@kernel
def next_backoff(
    backoff_db: np.ndarray, scheme: np.ndarray, failed: np.ndarray, up_db: float, target: float
) -> np.ndarray:
    """The outer loop, for arrays `(N, U)`.

    It rests where it could not change the scheme, or it would wind up. That is after a good block
    of the fastest scheme, and after a failed one of the most robust.
    """
    moved_db, (least_db, most_db) = np.empty(backoff_db.shape), BACKOFF_RANGE_DB
    for n in range(len(scheme)):
        for u in range(scheme.shape[1]):
            up = up_db * (scheme[n, u] > 0)
            down = up_db * target / (1 - target) * (scheme[n, u] < len(RATES) - 1)
            step_db = up if failed[n, u] else -down
            moved_db[n, u] = min(max(backoff_db[n, u] + step_db, least_db), most_db)
    return moved_db
