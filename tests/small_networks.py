"""Networks that are small enough to play in a test."""

import numpy as np


def trace(sectors=3, users=4, antennas=6, subcarriers=4, steps=13, coupling=0.4, seed=0):
    """Slowly fading channels `(T, F, C, B, C U)`. Links between sectors have that `coupling`."""
    rng = np.random.default_rng(seed)
    shape = 2, subcarriers, sectors, antennas, sectors * users
    first, second = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    turn = 0.03 * np.arange(steps).reshape(-1, 1, 1, 1, 1)
    is_own = np.arange(sectors)[:, None, None] == np.arange(sectors * users) // users
    gains = np.where(is_own, 1, coupling) * rng.uniform(0.4, 1.6, is_own.shape)
    return gains * (np.cos(turn) * first + np.sin(turn) * second)


def small(**keywords):
    """The keywords of 3 sectors with 4 users each, for 12 slots."""
    defaults = {"axes": "tfcbu", "subbands": 2, "victims": 5, "layers": 3, "snr_db": 20}
    defaults |= {"warmup": 2, "horizon": 10, "csi_period": 4, "feedback_delay": 1}
    defaults |= {"antennas": 6, "antenna_rows": 1, "users": 4}
    return {"channels": trace(), "backhaul_delay": 2} | defaults | keywords
