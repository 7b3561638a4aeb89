"""The classical rules that keep correlated users apart. They need no evaluation."""

import numpy as np

from lofi_gym._jit import kernel
from lofi_gym.baselines.cell.rule import is_weak, quality
from lofi_gym.baselines.cell.selecting import Rows, Selecting, subband_snr_db
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.phy.algebra.span import Span, clear, project_out
from lofi_gym.views.simulator import Observation


class SemiOrthogonal(Selecting):
    """Pick by the PF metric of the orthogonal component, among the users that are not too near.

    A user is too near if its correlation with the span of the picks is above `threshold`. No user
    joins if that would take its own SINR, or by sharing the power a member's, below `floor_db`.
    """

    key = "pf-sus"
    predicts = True
    untuned = {"threshold": 0.6}  # noqa: RUF012

    def terms(self, observation: Observation, rows: Rows) -> np.ndarray:
        """`(M, 3, U)`: the weight, the factor on the SNR, and the least SNR."""
        backoff_db = observation["backoff_db"].astype(np.float64)
        factor = self.link.factor(backoff_db) * quality(observation, self.link)
        is_retry = is_weak(observation, self.link, self.floor_db)
        least = np.where(
            rows.of(is_retry) | rows.retransmitting, 0, 10 ** (self.floor_db / 10) / self.link.gap
        )
        weight = np.where(rows.retransmitting, 1e30, rows.weight / rows.subbands)
        return np.stack([weight, rows.of(factor), least], axis=1)

    def choose(self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction) -> np.ndarray:
        members, queues = np.full((len(terms), rows.layers), -1), rows.queue * rows.subbands
        threshold = self.parameters["threshold"]
        _semi_orthogonal(
            prediction.gram, rows.numbers, terms, queues, self.link, threshold, members
        )
        return members


@kernel
def _semi_orthogonal(
    gram: np.ndarray,
    rows: np.ndarray,
    terms: np.ndarray,
    queues: np.ndarray,
    link: RateModel,
    threshold: float,
    members: np.ndarray,
) -> None:
    _, subcarriers, users, _ = gram.shape
    basis = np.empty((subcarriers, members.shape[1], users), np.complex128)
    span, needed = Span(basis, np.empty((subcarriers, users)), 0.0), np.zeros(users)
    for n in range(len(rows)):
        clear(span, gram[rows[n]])
        weight, queue, factor, least = terms[n, 0], queues[n], terms[n, 1], terms[n, 2]
        for u in range(users):
            needed[u] = 0.0
            for f in range(subcarriers):
                needed[u] += (1 - threshold**2) * span.left[f, u]
        headroom = np.inf  # the most users among which the members can share the power
        for size in range(members.shape[1]):
            picked, most, its_snr, sharing = -1, 0.0, 0.0, size + 1 if link.downlink else 1
            for u in range(users if sharing <= headroom else 0):
                left = 0.0
                for f in range(subcarriers if queue[u] > 0 else 0):
                    left += span.left[f, u]
                snr = left / subcarriers * factor[u] / sharing
                if left > needed[u] and snr >= least[u]:
                    metric = weight[u] * min(link.slope * np.log2(1 + snr), link.top, queue[u])
                    if metric > most * (1 + 1e-9):
                        picked, most, its_snr = u, metric, snr
            if picked < 0:
                break
            members[n, size], needed[picked] = picked, np.inf
            headroom = min(headroom, its_snr * sharing / max(least[picked], 1e-300))
            project_out(span, gram[rows[n]], picked, size)


class LowCorrelation(Selecting):
    """Go down the users by the PF metric, and add each that is not too near a member.

    The metric is single-user rate over average rate. A user is too near if its correlation is
    above `threshold`. Only that test is taken from NVIDIA's cuMAC.
    """

    key = "pf-correlation"
    predicts = True
    untuned = {"threshold": 0.7}  # noqa: RUF012

    def terms(self, observation: Observation, rows: Rows) -> np.ndarray:
        loss_db = rows.of(10 * np.log10(quality(observation, self.link)))
        snr_db = subband_snr_db(observation) + loss_db
        return self.link.alone(snr_db, rows.of(observation["backoff_db"])) * rows.weight

    def choose(self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction) -> np.ndarray:
        order = rows._replace(layers=terms.shape[1]).first(terms)
        members, threshold = np.full((len(order), rows.layers), -1), self.parameters["threshold"]
        _low_correlation(
            prediction.gram, rows.numbers, order, rows.retransmitting, threshold, members
        )
        return members


@kernel
def _low_correlation(
    gram: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    retransmitting: np.ndarray,
    threshold: float,
    members: np.ndarray,
) -> None:
    for n in range(len(rows)):
        size = 0
        for u in order[n]:
            if u < 0 or size == members.shape[1]:
                break
            nearest = 0.0
            for v in members[n, :size]:
                square = 0.0
                for g in gram[rows[n]]:
                    product = max(g[u, u].real * g[v, v].real, 1e-300)
                    square += (g[u, v].real ** 2 + g[u, v].imag ** 2) / product / gram.shape[1]
                nearest = max(nearest, square)
            if nearest < threshold**2 or retransmitting[n, u]:
                members[n, size] = u
                size += 1
