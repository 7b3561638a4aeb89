"""Small cells on made-up traces."""

import cell_twin
import numpy as np
from twins import gaussian

from lofi_gym import MuMimoCellEnv

SMALL = {"antennas": 6, "users": 7, "layers": 4, "horizon": 30, "csi_period": 4}
TRAFFIC = {
    "full": {},
    "packets": {"traffic": "packets", "load": 9, "packet_size": 3, "deadline": 3},
    "files": {"traffic": "files", "load": 14, "packet_size": 9},
}


def fading(rng, horizon, subcarriers, antennas, users):
    """A trace `(horizon, F, B, U)` that drifts slowly, with users of unequal power."""
    steps = gaussian(rng, horizon, subcarriers, antennas, users) * 0.05
    steps[0] *= 20
    return 1e-5 * steps.cumsum(axis=0) * 10 ** rng.uniform(0, 1, users)


def on_trace(trace, **keywords):
    _, subcarriers, antennas, users = trace.shape
    sizes = {"subcarriers": subcarriers, "antennas": antennas, "users": users}
    return MuMimoCellEnv(channels=trace, axes="tfbu", **SMALL | sizes | keywords)


def check_against_the_twin(env, trace, rng, spread, rtol=1e-6):
    observation, _ = env.reset(seed=3)
    settings, key = env._simulator.settings, env._simulator.episodes.radio.keys[0]
    gains = env._simulator.episodes.radio.initial[0].drop.gains
    if trace is None:
        drops, everyone = env._simulator.episodes.radio._drops, np.arange(settings.users)[None]
        trace = np.array([drops.at(slot, everyone)[0] for slot in range(settings.slots)])
    twin, seen = cell_twin.Cell(trace, settings, key, gains), []
    env.action_space.seed(0)
    for _ in range(settings.slots):
        parts = observation["channel"].reshape(-1, 2, *trace.shape[2:])
        np.testing.assert_allclose(
            parts[:, 0] + 1j * parts[:, 1], twin.estimate, rtol=1e-5, atol=1e-6
        )
        np.testing.assert_allclose(
            observation["queue"],
            np.minimum(twin.queue, 50 if not settings.has_queues else np.inf),
            atol=1e-4,
        )
        np.testing.assert_allclose(observation["backoff_db"], twin.backoff_db, atol=1e-5)
        firsts = map(twin.oldest, range(settings.users))
        oldest = np.array([[p.unsent, p.born] if p else [0, twin.slot] for p in firsts])
        np.testing.assert_allclose(observation["packet_size"], oldest[:, 0], atol=1e-5)
        np.testing.assert_array_equal(observation["packet_age"], twin.slot - oldest[:, 1])
        assert observation["estimate_age"] == twin.slot - twin.sounded
        optional = {"feedback": twin.feedback, "data_share": twin.data_share(twin.slot)}
        optional |= {"estimate_quality": twin.quality, "leakage": twin.leakage}
        for name in optional.keys() & observation.keys():
            np.testing.assert_allclose(observation[name], optional[name], rtol=1e-5, err_msg=name)
        action = env.action_space.sample()
        if settings.action != "allocation":
            action *= spread
        observation, _, terminated, truncated, info = env.step(action)
        for name, wanted in twin.step(action, settings.action).items():
            np.testing.assert_allclose(info[name], wanted, rtol=rtol, atol=1e-9, err_msg=name)
        assert (terminated, truncated) == (False, twin.slot == settings.slots)
        seen.append(info)
    return twin, {name: np.array([info[name] for info in seen]) for name in seen[0]}
