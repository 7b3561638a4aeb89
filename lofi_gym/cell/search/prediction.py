"""The rates that the base station expects from serving a subset of users, and their count."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym.cell.model.allocation import members_of, spread
from lofi_gym.cell.settings import Scenario
from lofi_gym.phy import mcs, precoding
from lofi_gym.phy.receivers import LMMSE, solve_slots


class RateModel(NamedTuple):
    """The predicted rate is min(slope · mean log2(1 + SINR / (gap · back-off)), top)."""

    downlink: bool
    slope: float
    gap: float
    top: float

    @classmethod
    def of(cls, scenario: Scenario) -> "RateModel":
        fit = (
            (mcs.SLOPE, mcs.GAP, float(mcs.RATES[-1]))
            if scenario.link == "mcs"
            else (1.0, 1.0, np.inf)
        )
        return cls(scenario.direction == "downlink", *fit)

    def factor(self, backoff_db: np.ndarray) -> np.ndarray:
        return 10 ** (-backoff_db / 10) / self.gap

    def rate(self, sinr: np.ndarray, backoff_db: np.ndarray) -> np.ndarray:
        """The rates `(M, L)` for SINRs `(M, F, L)`. The kernels are tested against this."""
        capacity = np.log2(1 + sinr * self.factor(backoff_db)[:, None]).mean(axis=1)
        return np.minimum(self.slope * capacity, self.top)

    def alone(self, snr_db: np.ndarray, backoff_db: np.ndarray) -> np.ndarray:
        """The rate of a user who is served alone, from its observed SNR."""
        return self.rate(10 ** (snr_db[:, None] / 10), backoff_db)


def uplink_sinr(gram: np.ndarray, rows: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The LMMSE SINRs `(M, F, L)` of `members` `(M, L)` on `gram[rows]`, and 0 for -1."""
    count, subcarriers, users, _ = gram.shape
    each = (rows[:, None] * subcarriers + np.arange(subcarriers)).ravel()
    served = spread(np.ones_like(members), members, users).repeat(subcarriers, axis=0)
    sinr, flat = np.zeros(served.shape), gram.reshape(count * subcarriers, 1, users, users)
    solve_slots(flat, LMMSE.ridge, each, served, np.ones((len(each), 1), np.int64), sinr)
    chosen = np.take_along_axis(sinr.reshape(len(rows), subcarriers, users), members[:, None], 2)
    return chosen * (members >= 0)[:, None]


class BatchPrediction:
    """Predicts on the estimates of N drops, and counts the subsets for each."""

    def __init__(self, gram: np.ndarray, backoff_db: np.ndarray, link: RateModel) -> None:
        self.gram, self.backoff_db, self.link = gram, backoff_db, link
        self.evaluations = np.zeros(len(gram), np.int64)

    def sinr(self, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """`(M, F, L)`. It is not counted: link adaptation needs it for whatever was chosen."""
        predict = precoding.predicted_sinr if self.link.downlink else uplink_sinr
        return predict(self.gram, rows, np.ascontiguousarray(members))

    def rates(self, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The rates `(M, L)` of the subsets `members` of the drops `rows`: one evaluation each."""
        self.evaluations += np.bincount(rows, minlength=len(self.gram))
        return self.link.rate(self.sinr(members, rows), self.backoff_db[rows[:, None], members])


class CellEvaluator:
    """What a user's scheduler function can ask about one slot. Each subset costs one evaluation.

    Attributes:
        users, layers: U, and the most users that may be served.
        rng: The generator to draw from, so that results repeat.
    """

    def __init__(
        self, batch: BatchPrediction, row: int, layers: int, rng: np.random.Generator
    ) -> None:
        self.users: int = batch.gram.shape[2]
        self.layers, self.rng = layers, rng
        self._batch, self._row = batch, row

    def __call__(self, served: ArrayLike) -> np.ndarray:
        """The predicted rates `(..., U)` in bit/s/Hz, with 0 for the users that are not served.

        `served` is a boolean mask `(..., U)`, or one list of users.
        """
        mask = np.asarray(served)
        if mask.dtype != bool and mask.ndim == 1 and (mask.dtype.kind in "iu" or not mask.size):
            listed, mask = mask, np.isin(np.arange(self.users), mask)
            if mask.sum() != len(listed):
                raise ValueError(
                    f"a subset lists distinct users below {self.users}, got {served!r}"
                )
        if mask.dtype != bool or mask.shape[-1:] != (self.users,) or not mask.size:
            raise ValueError(
                f"a subset is a list of users or {self.users} booleans, got {served!r}"
            )
        members = members_of(mask.reshape(-1, self.users))
        if members.shape[1] > self.layers:
            raise ValueError(
                f"a subset has {members.shape[1]} users, more than the {self.layers} layers"
            )
        rates = self._batch.rates(members, np.full(len(members), self._row))
        return spread(rates, members, self.users).reshape(mask.shape)

    @property
    def evaluations(self) -> int:
        """What has been spent on this slot."""
        return int(self._batch.evaluations[self._row])
