"""Observation and action spaces."""

from typing import Any

import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.partition.objectives import LARGEST_SCORE
from lofi_gym.partition.settings import EnvSettings
from lofi_gym.phy import lmmse


def observation_space(settings: EnvSettings) -> spaces.Dict:
    antennas, users = settings.antennas, settings.users
    amplitude = np.sqrt(lmmse.MAX_USER_SNR)
    lowest_db, highest_db = lmmse.to_db(np.array([0, lmmse.MAX_USER_SNR]))

    def box(low: float, high: float, *shape: int) -> spaces.Box:
        return spaces.Box(np.float32(low), np.float32(high), shape, np.float32)  # type: ignore[arg-type, unused-ignore]

    # No bound depends on the budget, so a stock model trained at one budget loads at another.
    return spaces.Dict(
        {
            "best_score": box(-LARGEST_SCORE, LARGEST_SCORE, 1),
            "budget_left": box(0, _checks.MAX_BUDGET, 1),
            "channel": box(-amplitude, amplitude, 2, antennas, users),
            "correlation": box(0, 1, users, users),
            "evaluations": box(0, _checks.MAX_BUDGET, 1),
            "schedule": box(0, 1, users, settings.slots),
            "sinr_db": box(lowest_db, highest_db, users),
            "tried": box(0, 1, users * (users - 1) // 2),
        }
    )


def action_space(settings: EnvSettings) -> spaces.Space[Any]:
    if settings.action == "swap":
        return spaces.Discrete(settings.users * (settings.users - 1) // 2)
    return spaces.Box(-1, 1, (settings.users,), np.float32)
