"""Small cells on made-up traces."""

from twins import gaussian

from lofi_gym import MuMimoCellEnv

SMALL = {"antennas": 6, "users": 7, "layers": 4, "horizon": 30, "csi_period": 4}


def fading(rng, horizon, subcarriers, antennas, users):
    """A trace `(horizon, F, B, U)` that drifts slowly, with users of unequal power."""
    steps = gaussian(rng, horizon, subcarriers, antennas, users) * 0.05
    steps[0] *= 20
    return 1e-5 * steps.cumsum(axis=0) * 10 ** rng.uniform(0, 1, users)


def on_trace(trace, **keywords):
    _, subcarriers, antennas, users = trace.shape
    sizes = {"subcarriers": subcarriers, "antennas": antennas, "users": users}
    return MuMimoCellEnv(channels=trace, axes="tfbu", **SMALL | sizes | keywords)
