"""Cells whose users are orthogonal and do not move: each has its rate, whoever else is served."""

import numpy as np
from twins import gaussian

ANTENNAS = 8
RATES_1_AND_4 = [1, 15]  # the SNRs
MBPS = 12.852  # 51 resource blocks of 12 x 14 symbols in 0.5 ms, of which three quarters are data


def cell(snrs, horizon, warmup=0, subbands=1, traces=1):
    """The keywords of a cell whose users have these linear SNRs. Traces differ by a rotation."""
    directions = np.linalg.qr(gaussian(np.random.default_rng(0), traces, ANTENNAS, len(snrs)))[0]
    channels = (directions * np.sqrt(snrs))[:, None, None]
    return {
        "preset": "cell",
        "channels": np.tile(channels, (1, warmup + horizon, subbands, 1, 1)),
        "axes": "ntfbu",
        "snr_db": 10 * np.log10(np.mean(snrs)),
        "estimator": "perfect",
        "power_control_db": None,
        "layers": len(snrs),
        "subbands": subbands,
        "subcarriers": subbands,
        "warmup": warmup,
        "horizon": horizon,
    }


def packets(*of_each_user):
    """Traffic from a dictionary for each user, which gives the size that arrives in a slot."""

    def traffic(rng, slot, users):
        return np.array([sizes.get(slot, 0.0) for sizes in of_each_user])

    return traffic
