"""The rates that the base station expects from serving a subset of users, and their count."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lofi_gym.cell.model.allocation import Grants, by_subband, channels_of, equal_shares
from lofi_gym.cell.settings import Scenario
from lofi_gym.cell.settings.radio import PILOT_VARIANCE
from lofi_gym.phy import beams, mcs, precoding
from lofi_gym.phy.gram import from_observed, gram_matrices
from lofi_gym.views.simulator import Observation


class RateModel(NamedTuple):
    """The predicted rate is min(slope · mean log2(1 + SINR / (gap · back-off)), top)."""

    downlink: bool
    slope: float
    gap: float
    top: float
    pilot_variance: float
    """The noise in each entry of the estimate, where the observed SNR does not allow for it."""

    @classmethod
    def of(cls, scenario: Scenario) -> "RateModel":
        fit = (1.0, 1.0, np.inf)
        if scenario.link == "mcs":
            fit = (mcs.SLOPE, mcs.GAP, float(mcs.RATES[-1]))
        is_noisy = scenario.estimator == "ls" and scenario.power_dbm is None
        return cls(scenario.direction == "downlink", *fit, PILOT_VARIANCE if is_noisy else 0.0)

    def factor(self, backoff_db: np.ndarray) -> np.ndarray:
        return 10 ** (-backoff_db / 10) / self.gap

    def rate(self, sinr: np.ndarray, backoff_db: np.ndarray) -> np.ndarray:
        """The rates `(M, L)` for SINRs `(M, F, L)`. The kernels are tested against this."""
        capacity = np.log2(1 + sinr * self.factor(backoff_db)[:, None]).mean(axis=1)
        return np.minimum(self.slope * capacity, self.top)

    def alone(self, snr_db: np.ndarray, backoff_db: np.ndarray) -> np.ndarray:
        """The rate of a user who is served alone, from its observed SNR."""
        return self.rate(10 ** (snr_db[:, None] / 10), backoff_db)


class BatchPrediction:
    """Predicts on the estimates of N drops, and counts the subsets for each.

    A *row* is one subband of one drop: row n S + s. With `trust`, which is each estimate's quality
    and leakage, a user with the share p of the power meets the noise
    (1 + (1 - p) · leakage) / quality in place of 1. `noise` `(N, S, U)` replaces that first 1,
    where more is known of the interference than its mean.
    """

    trust: tuple[np.ndarray, np.ndarray]

    def __init__(
        self,
        gram: np.ndarray,
        backoff_db: np.ndarray,
        link: RateModel,
        subbands: int = 1,
        trust: tuple[np.ndarray, np.ndarray] | None = None,
        noise: np.ndarray | None = None,
    ) -> None:
        self.gram, self.noise = by_subband(gram, subbands), noise
        self.backoff_db, self.link, self.subbands = backoff_db, link, subbands
        self.trust, self._is_exact = trust or _full_trust(backoff_db.shape), trust is None
        self.evaluations = np.zeros(len(gram), np.int64)

    @classmethod
    def observed(cls, observation: Observation, link: RateModel) -> "BatchPrediction":
        """The same from an observation alone, to single precision."""
        backoff_db, trust = observation["backoff_db"].astype(np.float64), None
        gram = gram_matrices(from_observed(observation["channel"]), np.ones(len(backoff_db)))
        if "leakage" in observation:
            quality, leakage = observation["estimate_quality"], observation["leakage"]
            trust = quality.astype(np.float64), leakage.astype(np.float64)
        noise = None
        if "interference_db" in observation:
            noise = 10 ** (observation["interference_db"].astype(np.float64) / 10)
        return cls(gram, backoff_db, link, subbands_of(observation), trust, noise)

    def sinr(self, members: np.ndarray, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """`(M, F/S, L)`. It is not counted: link adaptation needs it for whatever was chosen."""
        members = np.ascontiguousarray(members)
        if not self.link.downlink:
            return precoding.uplink_sinr(self.gram, rows, members)
        noise = self.noise_of(members, rows, shares)
        return precoding.predicted_sinr(self.gram, rows, members, shares, noise)

    def noise_of(
        self,
        members: np.ndarray,
        rows: np.ndarray,
        shares: np.ndarray,
        total: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """`(M, L)`: what the members expect to meet, where the subband has the power `total`."""
        if self.noise is None:
            noise = np.ones(members.shape)
        else:
            noise = self.noise.reshape(len(self.gram), -1)[rows[:, None], members]
        if self._is_exact:
            return noise
        drops = rows[:, None] // self.subbands
        quality, leakage = (values[drops, members] for values in self.trust)
        return (noise + (total - shares) * leakage) / quality

    def sinr_of(self, grants: Grants, estimate: np.ndarray) -> np.ndarray:
        """`(N S, F/S, L)` for a whole slot's `grants`, and the `estimate` `(N, F, U, B)`."""
        members, rows = grants.members, np.arange(len(grants.members))
        if grants.beams is None:
            return self.sinr(members, rows, grants.shares)
        wanted, others = beams.received(channels_of(estimate, members), grants.beams)
        shares = beams.powers(grants.beams).mean(axis=1)
        noise = self.noise_of(members, rows, shares, shares.sum(axis=1, keepdims=True))
        return wanted / (others + noise[:, None])

    def rates(self, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """What the subsets `members` `(M, L)` get from the subbands `rows`: one evaluation each."""
        drops, sinr = rows // self.subbands, self.sinr(members, rows, equal_shares(members))
        self.evaluations += np.bincount(drops, minlength=len(self.evaluations))
        return self.link.rate(sinr, self.backoff_db[drops[:, None], members]) / self.subbands


@lru_cache(maxsize=4)
def _full_trust(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    return np.ones(shape), np.zeros(shape)


def subbands_of(observation: Observation) -> int:
    return observation["subband_snr_db"].shape[1] if "subband_snr_db" in observation else 1
