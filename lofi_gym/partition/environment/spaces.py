"""Observation and action spaces, and the compact form of an observation."""

from typing import Any

import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import LARGEST_SCORE
from lofi_gym.partition.settings import Scenario
from lofi_gym.phy.gram import MAX_USER_SNR, observed_shape
from lofi_gym.phy.receivers import to_db
from lofi_gym.views.simulator import Observation, box


def observation_space(scenario: Scenario, covariance: bool = False) -> spaces.Dict:
    users, amplitude = scenario.users, np.sqrt(MAX_USER_SNR)
    lowest_db, highest_db = to_db(np.array([0, MAX_USER_SNR]))
    # No bound depends on the budget, so a stock model trained at one budget loads at another.
    boxes: dict[str, spaces.Space[Any]] = {
        "best_score": box(-LARGEST_SCORE, LARGEST_SCORE, 1),
        "budget_left": box(0, _checks.MAX_BUDGET, 1),
        "channel": box(-amplitude, amplitude, *observed_shape(*scenario.grid.shape)),
        "correlation": box(0, 1, users, users),
        "evaluations": box(0, _checks.MAX_BUDGET, 1),
        "schedule": box(0, 1, users, scenario.slots),
        "sinr_db": box(lowest_db, highest_db, users),
        "tried": box(0, 1, users * (users - 1) // 2),
    }
    if covariance:
        boxes["error_correlation"] = box(0, 1, users, users)
    return spaces.Dict(boxes)


def action_space(users: int, action: str) -> spaces.Space[Any]:
    if action == "swap":
        return spaces.Discrete(users * (users - 1) // 2)
    return box(-1, 1, users)


def observed_snr(observation: Observation) -> np.ndarray:
    """|ĥ_u|² / noise `(N, U)`, averaged over the subcarriers."""
    channel = observation["channel"]
    flat = channel.reshape(len(channel), -1, channel.shape[-1])
    return np.einsum("nbu,nbu->nu", flat, flat) / (channel.shape[1] if channel.ndim == 5 else 1)


def compact(observation: Observation) -> np.ndarray:
    sinr_db = observation["sinr_db"]
    first, second = schedules.pairs(sinr_db.shape[1])
    by_pair = [key for key in ("correlation", "error_correlation") if key in observation]
    features = [
        to_db(observed_snr(observation)) / 50,
        sinr_db / 40,
        np.exp((sinr_db.min(axis=1, keepdims=True) - sinr_db) / 4),  # 1 for the worst user
        observation["schedule"].reshape(len(sinr_db), -1),
        *(observation[key][:, first, second] for key in by_pair),
        observation["tried"],
        1 / np.maximum(observation["budget_left"], 1),
    ]
    return np.concatenate(features, axis=1, dtype=np.float32).clip(-1, 1)
