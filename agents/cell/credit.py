"""Each user's reward and advantage in a round of training.

The cell's reward is a sum over the users, so its value is one too. A user's share ends when it has
no bits left, because what arrives later does not depend on the actions.
"""

from typing import Any, NamedTuple

import numpy as np

from .network import Rows
from .settings import CellTrainSettings

_LATE_FRAME, _NEAR_MISS = 10.0, 0.4
"""Late frames are rare. At a cost of 1, their values would drown in the noise of the updates."""


class Slot(NamedTuple):
    rows: Rows
    correction: np.ndarray  # (M, outputs) the mean that the network gave
    noise: np.ndarray  # (M, outputs) what was added to it
    value: np.ndarray  # (N, U)
    reward: np.ndarray  # (N, U) what is known at once
    reported: np.ndarray  # (N, U) what the feedback adds to the reward of an earlier slot
    goes_on: np.ndarray  # (N, U) whether the user has bits left after the slot


def waiting_cost(episodes: Any, settings: CellTrainSettings) -> np.ndarray:
    """What it costs that each user's packets are still open in this slot, `(N, U)`.

    A file of delay D has a throughput in proportion to 1 / D, so one more slot costs 1 / D². D is
    estimated from the file's age, and from what is left of it at the user's rate.
    """
    observation = episodes.observation
    if settings.headline == "late_frames":  # a frame that is nearly late costs a little
        return _NEAR_MISS * np.exp(-observation["time_left"] / 3) * (observation["queue"] > 0)
    if settings.deadline or not settings.has_queues:
        return np.zeros(observation["packets"].shape, np.float32)
    if settings.headline != "upt_mbps":
        return observation["packets"] * (1 - settings.gamma)
    link = episodes.prediction.link
    snr_db = observation["snr_db"] + 10 * np.log10(episodes.prediction.trust[0])
    rate = link.alone(snr_db, observation["backoff_db"]) + 0.05
    delay = observation["packet_age"] + observation["packet_size"] / rate
    shortest = episodes.scenario.file_size / min(link.top, 10)
    cost = (shortest / np.maximum(delay, shortest)) ** 2 * (observation["queue"] > 0)
    return 4 * cost * (1 - settings.gamma)


def reported(episodes: Any, settings: CellTrainSettings) -> np.ndarray:
    """Minus the misses; or with full buffers, the bits over the user's throughput so far."""
    info = episodes.info
    if settings.has_queues:
        cost = _LATE_FRAME if settings.headline == "late_frames" else 1.0
        return -cost * info["missed"].astype(np.float32)
    mean = episodes.observation["mean_throughput"]
    cell_mean, early = mean.mean(axis=1, keepdims=True), 20 / (20 + episodes.slot)
    usual = mean + early * (cell_mean - mean) + 0.01 * cell_mean + 1e-9
    return (info["delivered"] / usual - 1) * (1 - settings.gamma)


def advantages(
    slots: list[Slot], count: int, settings: CellTrainSettings
) -> tuple[np.ndarray, np.ndarray]:
    """For the rows of the first `count` slots: the advantages `(M, 2)`, and the returns `(M,)`.

    A weight takes resources from the others, so its advantage includes theirs. A margin's does not.
    The later slots give the last values, and the feedback that belongs to the earlier ones.
    """
    found, returns = [], []
    user, cell = np.zeros(slots[0].value.shape), np.zeros((len(slots[0].value), 1))
    decay = settings.gamma * settings.gae_lambda
    for k in reversed(range(count)):
        slot, active = slots[k], slots[k].rows.active
        reward = slot.reward + slots[k + settings.feedback_delay].reported
        ahead = settings.gamma * slots[k + 1].value * slot.goes_on
        surprise = (reward + ahead - slot.value) * active
        user = surprise + decay * user * slot.goes_on
        cell = surprise.sum(axis=1, keepdims=True) + decay * cell
        shared = user + settings.solidarity * (cell - user)
        found.append(np.stack([shared[active], user[active]], axis=1))
        returns.append((user + slot.value)[active])
    return np.concatenate(found[::-1]), np.concatenate(returns[::-1])
