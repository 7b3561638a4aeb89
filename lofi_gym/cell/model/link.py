"""The link: it chooses each block's modulation and coding scheme (MCS), and draws its fate."""

from typing import NamedTuple

import numpy as np

from lofi_gym.cell.model import draws
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy import mcs
from lofi_gym.phy.receivers import to_db


class Feedback(NamedTuple):
    """What the base station learns about each user's block. All are `(N, U)`."""

    carried: np.ndarray
    """The bits that got through, if the queue held as many."""
    failed: np.ndarray
    sinr: np.ndarray


class Link:
    def __init__(self, scenario: Scenario, rules: Rules, keys: np.ndarray) -> None:
        self._scenario, self._keys = scenario, keys
        first_db = scenario.usual_backoff_db if rules.backoff_db is None else rules.backoff_db
        self.backoff_db = np.full((len(keys), scenario.users), first_db)

    def send(
        self, slot: int, served: np.ndarray, predicted: np.ndarray | None, achieved: np.ndarray
    ) -> Feedback:
        """`predicted` and `achieved` are each user's mean of log2(1 + SINR)."""
        sinr = _effective_sinr(achieved)
        if predicted is None:  # the link is `shannon`
            return Feedback(achieved, np.zeros_like(served), sinr)
        scheme = mcs.choose(to_db(_effective_sinr(predicted)) - self.backoff_db)
        chance = draws.uniform(self._keys, draws.BLOCKS, slot, self._scenario.users)
        failed = served & (chance < mcs.block_error_rate(scheme, to_db(sinr)))
        self.backoff_db[served] = mcs.next_backoff(self.backoff_db, scheme, failed)[served]
        return Feedback(mcs.RATES[scheme] * (served & ~failed), failed, sinr)


def _effective_sinr(capacity: np.ndarray) -> np.ndarray:
    """The one SINR that gives this mean of log2(1 + SINR)."""
    return np.expm1(capacity * np.log(2))
