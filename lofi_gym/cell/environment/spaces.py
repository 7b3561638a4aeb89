"""The observation, the info, and the compact form of an observation."""

import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.cell.settings import MAX_HORIZON, Scenario
from lofi_gym.phy.gram import MAX_USER_SNR, observed_shape
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB
from lofi_gym.views.simulator import Observation, box

FULL_QUEUE = 50.0
"""What a queue that never empties shows. No slot carries more."""
LARGEST = 1e12


def observation_space(scenario: Scenario) -> spaces.Dict:
    users, amplitude = scenario.users, np.sqrt(MAX_USER_SNR)
    by_user = {
        "snr_db": (-100, 150),
        "backoff_db": BACKOFF_RANGE_DB,
        **dict.fromkeys(("throughput", "mean_throughput"), (0, FULL_QUEUE)),
        **dict.fromkeys(("queue", "packets", "packet_size"), (0, LARGEST)),
        **dict.fromkeys(("packet_age", "time_left", "waited"), (0, MAX_HORIZON)),
    }
    parts: dict[str, spaces.Space[np.ndarray]] = {
        **{key: box(low, high, users) for key, (low, high) in by_user.items()},
        "channel": box(-amplitude, amplitude, *observed_shape(*scenario.grid.shape)),
        "correlation": box(0, 1, users, users),
        "estimate_age": box(0, MAX_HORIZON, 1),
        "slots_done": box(0, MAX_HORIZON, 1),
        "slots_left": box(0, MAX_HORIZON, 1),
        "layers": box(0, _checks.MAX_USERS, 1),
    }
    return spaces.Dict(dict(sorted(parts.items())))


def blank_observation(scenario: Scenario, count: int) -> Observation:
    users = scenario.users
    shapes = dict.fromkeys(("estimate_age", "slots_done", "slots_left", "layers"), (1,)) | {
        "channel": observed_shape(*scenario.grid.shape),
        "correlation": (users, users),
    }
    return {key: np.zeros((count, *shapes.get(key, (users,))), np.float32) for key in _KEYS}


_KEYS = tuple(observation_space(Scenario(users=2, antennas=1)))


def blank_info(users: int, count: int) -> dict[str, np.ndarray]:
    kinds = {
        "served": bool,
        "achieved_sinr": float,
        "block_error": bool,
        "arrived": float,
        "delivered": float,
        "missed": np.int64,
        "dropped": float,
        "queued": float,
    }
    info = {key: np.zeros((count, users), kind) for key, kind in kinds.items()}
    return info | {"evaluations": np.zeros(count, np.int64)}


def compact(observation: Observation) -> np.ndarray:
    first, second = np.triu_indices(observation["snr_db"].shape[1], 1)
    counts = "throughput mean_throughput queue packets packet_size packet_age time_left waited"
    parts = [
        observation["snr_db"] / 50,
        observation["backoff_db"] / 20,
        *(
            np.log1p(observation[key]) / 6
            for key in (*counts.split(), "estimate_age", "slots_left")
        ),
        observation["correlation"][:, first, second],
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32).clip(-1, 1)
