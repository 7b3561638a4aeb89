"""Playing an environment that was not made with a scheduler's `env_kwargs`."""

from collections.abc import Callable

import numpy as np

from lofi_gym import _notes
from lofi_gym.partition.model import schedules
from lofi_gym.views.simulator import Observation


def swaps_towards(target: np.ndarray, observation: Observation) -> np.ndarray:
    """The valid swaps `(N,)` that put the most users in their slots of `target` `(N, U)`."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    one_hot = observation["schedule"]
    slot, wanted = one_hot.argmax(axis=2), np.empty_like(target)
    for n in range(len(target)):  # number the target's slots so that the fewest users must move
        overlap = np.eye(one_hot.shape[2])[target[n]].T @ one_hot[n]
        overlap[overlap.sum(axis=1)[:, None] != overlap.sum(axis=0)] = -np.inf  # swaps keep sizes
        wanted[n] = linear_sum_assignment(overlap, maximize=True)[1][target[n]]
    u, v = schedules.pairs(slot.shape[1])
    placed_before = np.sum([wanted[:, u] == slot[:, u], wanted[:, v] == slot[:, v]], axis=0)
    placed_after = np.sum([wanted[:, u] == slot[:, v], wanted[:, v] == slot[:, u]], axis=0)
    gain = placed_after - placed_before
    return np.where(slot[:, u] != slot[:, v], gain, -np.inf).argmax(axis=1)


class OtherRules:
    """What a policy has found out about its environment. A copy starts afresh."""

    def __init__(self) -> None:
        self.has_warned = False
        self._budgets_under_select: set[float] = set()
        self._correlation = self._target = np.empty(0)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()

    def warn_once(self, name: str, difference: str) -> None:
        if not self.has_warned:
            self.has_warned = True
            _notes.warn(
                f"{name} is not at its best here: {difference}. Make the environment with "
                "**policy.env_kwargs"
            )

    def is_under_swap(self, observation: Observation) -> bool:
        """The first observation under swap looks like the second under select.

        So it means swap only if no episode of that budget has started without an evaluation.
        """
        evaluations = np.asarray(observation["evaluations"])
        budget = (evaluations + observation["budget_left"]).item(0)
        if not evaluations.all():
            self._budgets_under_select.add(budget)
            return False
        is_first = (evaluations == 1).all() and budget not in self._budgets_under_select
        return bool((is_first and budget > 1) or np.any(observation["tried"]))

    def follow(
        self, observation: Observation, select: Callable[[], np.ndarray], selects_once: bool
    ) -> np.ndarray:
        """Swap towards the scores of `select`, which `selects_once` for a batch of channels."""
        if not (selects_once and np.array_equal(observation["correlation"], self._correlation)):
            self._target = schedules.from_scores(select(), observation["schedule"].shape[2])
            self._correlation = observation["correlation"].copy()
        return swaps_towards(self._target, observation)
