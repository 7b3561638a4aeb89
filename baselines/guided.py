"""The hand-written control for the agents: it sees what they see, and learns nothing."""

import numpy as np

from lofi_gym._jit import kernel
from lofi_gym.partition.episodes import Observation
from lofi_gym.partition.settings import check_budget
from lofi_gym.policies.base import Policy

# Tuned on `city` at three sizes and on `geometric`.
_SOFTENING = 0.003  # keeps the loss between identical users finite
_SHARPNESS = 8.0  # the power of 1/SINR that is summed, so that the worst users decide
_MOVER_SHARE = 0.7  # how much of the pairwise loss a user who changes slots is thought to feel
_MEMORY = 10.0  # the distrust of a swap that was tried before the last move


class Guided(Policy):
    """Try the swap whose SINRs look best, guessing them from pairwise correlations.

    A slot mate costs a user about -log(1 - |correlation|²) of log SINR, which is exact for two
    users without noise. A swap trades one such term in each SINR of the two slots.
    """

    action = "swap"
    revert = True

    def __init__(self, budget: int) -> None:
        super().__init__()
        self.budget = check_budget(budget, self.action)

    def _act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        one_hot, sinr_db = observation["schedule"], observation["sinr_db"].astype(np.float64)
        loss = -_SHARPNESS * np.log1p(_SOFTENING - observation["correlation"] ** 2)
        loss *= 1 - np.eye(loss.shape[1], dtype=loss.dtype)
        badness = _SHARPNESS * np.log(10) / 10 * (sinr_db.min(axis=1, keepdims=True) - sinr_db)
        harm = np.exp(loss).astype(np.float64)
        slot_loss = (loss @ one_hot).astype(np.float64)
        tried = observation["tried"].astype(np.float32)
        return _best_swaps(one_hot.argmax(axis=2), badness, loss, harm, slot_loss, tried)


@kernel
def _best_swaps(
    schedule: np.ndarray,
    badness: np.ndarray,
    loss: np.ndarray,
    harm: np.ndarray,
    slot_loss: np.ndarray,
    tried: np.ndarray,
) -> np.ndarray:
    count, users = schedule.shape
    action = np.zeros(count, np.int64)
    relief, after = np.empty((2, users, users))
    for n in range(count):
        slot, weight = schedule[n], np.exp(badness[n])
        for v in range(users):
            for w in range(users):
                relief[v, w] = weight[w] / harm[n, v, w] if slot[w] == slot[v] and w != v else 0.0
        for u in range(users):
            for v in range(users):
                if slot[u] != slot[v]:  # the weights of v's slot once u has v's place
                    change = slot_loss[n, u, slot[v]] - loss[n, u, v] - slot_loss[n, u, slot[u]]
                    total = np.exp(min(badness[n, u] + _MOVER_SHARE * change, 600.0))
                    for w in range(users):
                        total += harm[n, u, w] * relief[v, w]
                    after[u, v] = total
        slot_weight = np.zeros(slot_loss.shape[2])
        for u in range(users):
            slot_weight[slot[u]] += weight[u]
        least, pair, whole = np.inf, 0, slot_weight.sum()
        for u in range(users):
            for v in range(u + 1, users):
                if slot[u] != slot[v]:
                    untouched = max(whole - slot_weight[slot[u]] - slot_weight[slot[v]], 0.0)
                    guess = (untouched + after[u, v] + after[v, u]) * (1 + _MEMORY * tried[n, pair])
                    if tried[n, pair] == 1:
                        guess = 1e300  # known, and still better than an invalid swap
                    if guess < least:
                        least, action[n] = guess, pair
                pair += 1
    return action
