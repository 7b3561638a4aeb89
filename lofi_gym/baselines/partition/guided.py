"""The baselines that the agents must beat: fixed rules with an agent's inputs and actions."""

from typing import NamedTuple

import numpy as np

from lofi_gym._jit import in_place_kernel
from lofi_gym.partition.environment.spaces import observed_snr
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy
from lofi_gym.partition.settings import check_budget
from lofi_gym.views.simulator import Observation


class Tuning(NamedTuple):
    softening: float  # keeps the loss between identical users finite
    sharpness: float  # the power of 1/SINR that is summed, so that the worst users decide
    mover_share: float  # how much of the pairwise loss a user who changes slots is thought to feel
    memory: float  # the distrust of a swap that was tried before the last move
    harm: float = 1.0  # a factor on the pairwise loss
    crowding: float = 0.0  # the power of SNR / SINR in that factor


# Tuned on the training positions of `city` at three sizes, and the first on `geometric` too.
_GUIDED = Tuning(0.003, 8.0, 0.7, 10.0)
_PLUS = {
    "min-sinr": Tuning(0.003, 12.0, 0.55, 100.0, 0.75, 0.1),
    "ber": Tuning(0.003, 2.5, 0.4, 100.0, 0.75, 0.1),
}
_FOR_SUMS = Tuning(0.003, 0.1, 0.5, 100.0, 0.75, 0.1)  # on `city`, for a coded throughput


class Guided(PartitionPolicy):
    """Try the swap whose SINRs look best, guessing them from pairwise correlations.

    A slot mate costs a user about -log(1 - |correlation|²) of log SINR, which is exact for two
    users without noise. A swap trades one such term in each SINR of the two slots.
    """

    action = "swap"
    revert = True

    def __init__(self, budget: int) -> None:
        super().__init__()
        self.budget = check_budget(budget, self.action)

    def prepare(self, case: Case) -> None:
        self.asked_objective = case.objective

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        observation = self.checked_observation(
            observation, self.own_objective or self.asked_objective
        )
        one_hot, sinr_db = observation["schedule"], observation["sinr_db"].astype(np.float64)
        tuning = self.tuning()
        loss, relief = self.losses(observation, tuning)
        badness = (
            tuning.sharpness * np.log(10) / 10 * (sinr_db.min(axis=1, keepdims=True) - sinr_db)
        )
        arrays = (
            one_hot.argmax(axis=2),
            badness,
            np.exp(badness),
            loss,
            np.exp(loss).astype(np.float64),
            np.exp(relief).astype(np.float64),
            (loss @ one_hot).astype(np.float64),
            observation["tried"].astype(np.float32),
        )
        action, scratch = np.zeros(len(loss), np.int64), np.empty((3, *loss.shape[1:]))
        _best_swaps(arrays, tuning.mover_share, tuning.memory, scratch, action)
        return action

    def tuning(self) -> Tuning:
        return _GUIDED

    def losses(self, observation: Observation, tuning: Tuning) -> tuple[np.ndarray, np.ndarray]:
        """What v costs w when it arrives, and what w gains when v leaves, both `(N, v, w)`."""
        loss = _loss(observation["correlation"], tuning)
        return loss, loss


class GuidedPlus(Guided):
    """`Guided` with all that the agent gets: the pairwise start and the error covariance.

    When v leaves a slot, w gains exactly -log(1 - |κ|²) of log(1 + SINR), where κ is the
    correlation of their errors. A user who has lost much already is hurt more by a newcomer.
    """

    start = "pairwise"
    covariance = True
    revert = False

    def tuning(self) -> Tuning:
        return _PLUS.get((self.own_objective or self.asked_objective).name, _PLUS["min-sinr"])

    def losses(self, observation: Observation, tuning: Tuning) -> tuple[np.ndarray, np.ndarray]:
        sinr = 10 ** (observation["sinr_db"] / 10)
        crowding = np.maximum((1 + observed_snr(observation)) / (1 + sinr), 1) ** tuning.crowding
        loss = _loss(observation["correlation"], tuning) * (tuning.harm * crowding[:, None, :])
        return np.minimum(loss, 60), _loss(observation["error_correlation"], tuning)


class GuidedSum(GuidedPlus):
    """`GuidedPlus` for objectives that sum over all users: each user counts alike."""

    def tuning(self) -> Tuning:
        return _FOR_SUMS


def _loss(correlation: np.ndarray, tuning: Tuning) -> np.ndarray:
    loss = -tuning.sharpness * np.log1p(tuning.softening - correlation**2)
    return loss * (1 - np.eye(loss.shape[1], dtype=loss.dtype))


@in_place_kernel
def _best_swaps(
    arrays: tuple[np.ndarray, ...],
    mover_share: float,
    memory: float,
    scratch: np.ndarray,
    action: np.ndarray,
) -> None:
    schedule, badness, weights, loss, harm, gain, slot_loss, tried = arrays
    count, users = schedule.shape
    relief, after, slot_weight = scratch[0], scratch[1], scratch[2, 0]
    for n in range(count):
        slot, weight, whole = schedule[n], weights[n], 0.0
        for u in range(users):
            slot_weight[u] = 0.0
        for v in range(users):
            for w in range(users):
                relief[v, w] = weight[w] / gain[n, v, w] if slot[w] == slot[v] and w != v else 0.0
        for u in range(users):
            for v in range(users):
                if slot[u] != slot[v]:  # the weights of v's slot once u has v's place
                    change = slot_loss[n, u, slot[v]] - loss[n, u, v] - slot_loss[n, u, slot[u]]
                    total = np.exp(min(badness[n, u] + mover_share * change, 600.0))
                    for w in range(users):
                        total += harm[n, u, w] * relief[v, w]
                    after[u, v] = total
        for u in range(users):
            slot_weight[slot[u]] += weight[u]
        for t in range(slot_loss.shape[2]):
            whole += slot_weight[t]
        least, pair = np.inf, 0
        for u in range(users):
            for v in range(u + 1, users):
                if slot[u] != slot[v]:
                    untouched = max(whole - slot_weight[slot[u]] - slot_weight[slot[v]], 0.0)
                    guess = (untouched + after[u, v] + after[v, u]) * (1 + memory * tried[n, pair])
                    if tried[n, pair] == 1:
                        guess = 1e300  # known, and still better than an invalid swap
                    if guess < least * (1 - 1e-12):  # among equals the first
                        least, action[n] = guess, pair
                pair += 1
