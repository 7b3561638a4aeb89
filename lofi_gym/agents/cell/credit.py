"""Each user's reward and advantage in a round of training.

The cell's reward is a sum over the users, so its value is one too. A user's share ends when it has
no bits left, because what arrives later does not depend on the actions.
"""

from typing import NamedTuple

import numpy as np

from lofi_gym.agents.cell.network import Rows
from lofi_gym.agents.cell.settings import CellTrainSettings
from lofi_gym.cell.environment.episodes import Episodes

_LATE_FRAME, _NEAR_MISS = 10.0, 0.4
"""Late frames are rare. At a cost of 1, their values would drown in the noise of the updates."""


class Slot(NamedTuple):
    rows: Rows
    correction: np.ndarray  # (M, outputs) the mean that the network gave
    noise: np.ndarray  # (M, outputs) what was added to it
    value: np.ndarray  # (N, U)
    reward: np.ndarray  # (N, U) what is known at once
    reported: np.ndarray  # (N, U) what the feedback adds to the reward of an earlier slot
    worth: np.ndarray | float  # (N, U) the factor on what the feedback will report of this slot
    goes_on: np.ndarray  # (N, U) whether the user has bits left after the slot


def prices(
    episodes: Episodes, settings: CellTrainSettings
) -> tuple[np.ndarray, np.ndarray | float]:
    """What each user's open packets cost in this slot, and the slot's `worth`."""
    observation = episodes.observation
    if settings.headline == "upt_mbps":
        return _file_prices(episodes, settings)
    if settings.headline == "late_frames":  # a frame that is nearly late costs a little
        return _NEAR_MISS * np.exp(-observation["time_left"] / 3) * (observation["queue"] > 0), 1.0
    if settings.deadline or not settings.has_queues:
        return np.zeros(observation["packets"].shape, np.float32), 1.0
    return observation["packets"] * (1 - settings.gamma), 1.0


def _file_prices(episodes: Episodes, settings: CellTrainSettings) -> tuple[np.ndarray, np.ndarray]:
    """The reward is the change of 1 / D, to which a file's throughput is proportional.

    With D = age + bits left / r, a slot that delivers b bits changes it by (b / r - 1) / D². The
    rate r must not depend on the back-off, or the agent could raise its reward by changing that.
    """
    observation, link = episodes.observation, episodes.prediction.link
    snr_db = observation["snr_db"] + 10 * np.log10(episodes.prediction.trust[0])
    rate = link.alone(snr_db, np.full(snr_db.shape, settings.default_backoff_db)) + 0.05
    delay = observation["packet_age"] + observation["packet_size"] / rate
    shortest = settings.size_of_a_packet(settings.mbps) / min(link.top, 10)
    cost = (shortest / np.maximum(delay, shortest)) ** 2 * (observation["queue"] > 0)
    cost *= 4 * (1 - settings.gamma)
    return cost, cost / rate


def reported(episodes: Episodes, settings: CellTrainSettings) -> np.ndarray:
    """Minus the misses, or the delivered bits. With full buffers, relative to the user's mean."""
    info = episodes.info
    if settings.headline == "upt_mbps":
        return info["delivered"].copy()
    if settings.has_queues:
        cost = _LATE_FRAME if settings.headline == "late_frames" else 1.0
        return -cost * info["missed"].astype(np.float32)
    mean = episodes.observation["mean_throughput"]
    cell_mean, early = mean.mean(axis=1, keepdims=True), 20 / (20 + episodes.slot)
    typical = mean + early * (cell_mean - mean) + 0.01 * cell_mean + 1e-9
    return (info["delivered"] / typical - 1) * (1 - settings.gamma)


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
        reward = slot.reward + slot.worth * slots[k + settings.feedback_delay].reported
        ahead = settings.gamma * slots[k + 1].value * slot.goes_on
        surprise = (reward + ahead - slot.value) * active
        user = surprise + decay * user * slot.goes_on
        cell = surprise.sum(axis=1, keepdims=True) + decay * cell
        shared = user + settings.solidarity * (cell - user)
        found.append(np.stack([shared[active], user[active]], axis=1))
        returns.append((user + slot.value)[active])
    return np.concatenate(found[::-1]), np.concatenate(returns[::-1])
