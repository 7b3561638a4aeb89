"""The classical rules that keep correlated users apart. They need no evaluation."""

import numpy as np

from lofi_gym._jit import kernel
from lofi_gym.baselines.cell.rule import is_weak, quality
from lofi_gym.baselines.cell.selecting import Rows, Selecting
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

    def choose(
        self, observation: Observation, rows: Rows, prediction: BatchPrediction
    ) -> np.ndarray:
        factor = self.link.factor(prediction.backoff_db) * quality(observation, self.link)
        is_retry = is_weak(observation, self.link, self.floor_db)
        least = np.where(
            rows.of(is_retry) | rows.retransmitting, 0, 10 ** (self.floor_db / 10) / self.link.gap
        )
        weight = np.where(rows.retransmitting, 1e30, rows.weight / rows.subbands)
        terms = np.stack([weight, rows.queue * rows.subbands, rows.of(factor), least], axis=1)
        members = np.full((len(terms), rows.layers), -1)
        _semi_orthogonal(prediction.gram, terms, self.link, self.parameters["threshold"], members)
        return members


@kernel
def _semi_orthogonal(
    gram: np.ndarray, terms: np.ndarray, link: RateModel, threshold: float, members: np.ndarray
) -> None:
    count, subcarriers, users, _ = gram.shape
    basis = np.empty((subcarriers, members.shape[1], users), np.complex128)
    span, needed = Span(basis, np.empty((subcarriers, users)), 0.0), np.zeros(users)
    for n in range(count):
        clear(span, gram[n])
        weight, queue, factor, least = terms[n, 0], terms[n, 1], terms[n, 2], terms[n, 3]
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
            project_out(span, gram[n], picked, size)


class LowCorrelation(Selecting):
    """The rule of NVIDIA's cuMAC.

    Go down the users by single-user rate over average rate, and add each whose correlation with
    every member is below `threshold`.
    """

    key = "pf-correlation"
    predicts = True
    untuned = {"threshold": 0.7}  # noqa: RUF012

    def choose(
        self, observation: Observation, rows: Rows, prediction: BatchPrediction
    ) -> np.ndarray:
        snr_db = rows.snr_db + rows.of(10 * np.log10(quality(observation, self.link)))
        metric = self.link.alone(snr_db, rows.of(observation["backoff_db"])) * rows.weight
        order = rows._replace(layers=metric.shape[1]).first(metric)
        members = np.full((len(order), rows.layers), -1)
        _low_correlation(
            prediction.gram, order, rows.retransmitting, self.parameters["threshold"], members
        )
        return members


@kernel
def _low_correlation(
    gram: np.ndarray,
    order: np.ndarray,
    retransmitting: np.ndarray,
    threshold: float,
    members: np.ndarray,
) -> None:
    for n in range(len(gram)):
        size = 0
        for u in order[n]:
            if u < 0 or size == members.shape[1]:
                break
            nearest = 0.0
            for v in members[n, :size]:
                square = 0.0
                for g in gram[n]:
                    product = max(g[u, u].real * g[v, v].real, 1e-300)
                    square += (g[u, v].real ** 2 + g[u, v].imag ** 2) / product / gram.shape[1]
                nearest = max(nearest, square)
            if nearest < threshold**2 or retransmitting[n, u]:
                members[n, size] = u
                size += 1
