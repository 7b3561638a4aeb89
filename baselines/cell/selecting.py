"""The classical rules that choose the subset themselves. They serve only users with a queue."""

import itertools
import math
from functools import lru_cache
from typing import Any

import numpy as np

from lofi_gym import _checks
from lofi_gym._jit import kernel
from lofi_gym.cell.model.allocation import members_of, spread
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.cell.settings import Scenario
from lofi_gym.phy.span import Span, clear, project_out
from lofi_gym.views.simulator import Observation

from .rule import Rule, average, tuned_parameters

_MOST_SUBSETS = 50_000


class Selecting(Rule):
    action = "select"


def _layers(observation: Observation) -> int:
    return int(observation["layers"][0, 0])


def _as_action(members: np.ndarray, observation: Observation) -> np.ndarray:
    served = spread(members >= 0, members, observation["queue"].shape[1])
    return np.where(served, 1, -1).astype(np.float32)


def _first(priority: np.ndarray, observation: Observation) -> np.ndarray:
    """The waiting users of the highest `priority` `(N, U)` that fit the layers, then -1."""
    waiting = observation["queue"] > 0
    order = np.argsort(np.where(waiting, -priority, np.inf), axis=1, kind="stable")
    order = order[:, : _layers(observation)]
    return np.where(np.take_along_axis(waiting, order, axis=1), order, -1)


def _pf_terms(
    observation: Observation, prediction: BatchPrediction, members: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """min(rate, queue) / average throughput of each member, `(M, L)`."""
    seats = rows[:, None], members
    carried = np.minimum(prediction.rates(members, rows), observation["queue"][seats])
    return carried / average(observation)[seats]


class Random(Selecting):
    key = "random"

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        return _as_action(
            _first(self._rng.random(observation["queue"].shape), observation), observation
        )


class RoundRobin(Selecting):
    """Those who have waited longest."""

    key = "round-robin"

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        return _as_action(_first(observation["waited"], observation), observation)


class SemiOrthogonal(Selecting):
    """Pick by the PF metric of the orthogonal component, among the users that are not too near.

    A user is too near if its correlation with the span of the picks is above `threshold`.
    """

    key = "pf-sus"
    predicts = True
    untuned = {"threshold": 0.6}  # noqa: RUF012

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        factor = self.link.factor(prediction.backoff_db)
        users = np.stack([1 / average(observation), observation["queue"], factor], axis=1)
        members = np.full((len(users), _layers(observation)), -1)
        _select(prediction.gram, users, self.link, self.parameters["threshold"], members)
        return _as_action(members, observation)


@kernel
def _select(
    gram: np.ndarray, users: np.ndarray, link: RateModel, threshold: float, members: np.ndarray
) -> None:
    count, subcarriers, total, _ = gram.shape
    basis = np.empty((subcarriers, members.shape[1], total), np.complex128)
    span = Span(basis, np.empty((subcarriers, total)), 0.0)
    for n in range(count):
        clear(span, gram[n])
        weight, queue, factor = users[n]
        least = (1 - threshold**2) * span.left.sum(axis=0)
        for size in range(members.shape[1]):
            picked, most = -1, 0.0
            for u in range(total):
                left = 0.0
                for f in range(subcarriers if queue[u] > 0 else 0):
                    left += span.left[f, u]
                if left > least[u]:
                    snr = left / subcarriers * factor[u] / (size + 1 if link.downlink else 1)
                    metric = weight[u] * min(link.slope * np.log2(1 + snr), link.top, queue[u])
                    if metric > most * (1 + 1e-9):
                        picked, most = u, metric
            if picked < 0:
                break
            members[n, size], least[picked] = picked, np.inf
            project_out(span, gram[n], picked, size)


class GuessAndCheck(Selecting):
    """K times: draw a subset, then replace its worst member by the best user left out.

    Both are judged by the PF metric, and the best of the 2K subsets is served.
    """

    key = "pf-lofi"
    predicts = True

    def __init__(self, guesses: int) -> None:
        super().__init__()
        self.guesses = _checks.integer("the K of pf-lofi", guesses, 1, 10**5)

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        queue, rows = observation["queue"], np.arange(len(observation["queue"]))
        alone = np.minimum(self.link.alone(observation["snr_db"], observation["backoff_db"]), queue)
        merit = alone / average(observation)
        best, most = np.full((len(rows), _layers(observation)), -1), np.full(len(rows), -1.0)
        for _ in range(self.guesses):
            members = _first(self._rng.random(merit.shape), observation)
            for refined in False, True:
                terms = _pf_terms(observation, prediction, members, rows)
                better = terms.sum(axis=1) > most
                best[better], most[better] = members[better], terms.sum(axis=1)[better]
                if not refined:
                    members = _replaced(members, terms, np.where(queue > 0, merit, -np.inf))
        return _as_action(best, observation)


def _replaced(members: np.ndarray, terms: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Where nobody is left out, the worst member just leaves."""
    rows, changed = np.arange(len(members)), members.copy()
    outside = np.where(spread(members >= 0, members, merit.shape[1]), -np.inf, merit)
    newcomer = np.where(outside.max(axis=1) > -np.inf, outside.argmax(axis=1), -1)
    changed[rows, np.where(members >= 0, terms, np.inf).argmin(axis=1)] = newcomer
    return -np.sort(-changed, axis=1)  # -1 last


class BestSubset(Selecting):
    """Evaluate every subset of the waiting users, and serve the best by the PF metric."""

    key = "pf-exact"
    predicts = True

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        if case.channels is None:  # a comparison knows its sizes; `predict` checks as it goes
            _subsets(case.users, min(case.layers, case.users))

    def stored(self, case: Scenario) -> dict[str, Any]:
        """It cannot be tuned at the presets' sizes, and takes the back-off of `pf`."""
        own = tuned_parameters().get(case.preset or "", {}).get("pf", {})
        return {name: value for name, value in own.items() if name == "backoff_db"}

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        queue, layers = observation["queue"], _layers(observation)
        _subsets(queue.shape[1], layers)
        served = np.zeros(queue.shape, bool)
        for n in np.flatnonzero(queue.any(axis=1)):
            waiting = np.flatnonzero(queue[n])
            seats = _subsets(len(waiting), min(layers, len(waiting)))
            members = np.where(seats >= 0, waiting[seats], -1)
            best = members[
                _pf_terms(observation, prediction, members, np.full(len(seats), n))
                .sum(axis=1)
                .argmax()
            ]
            served[n, best[best >= 0]] = True
        return _as_action(members_of(served), observation)


@lru_cache(maxsize=64)
def _subsets(users: int, layers: int) -> np.ndarray:
    """Every subset that fits the layers `(M, L)`, filled up with -1."""
    total = sum(math.comb(users, size) for size in range(1, layers + 1))
    if total > _MOST_SUBSETS:
        raise ValueError(
            f"pf-exact would evaluate {total:.3g} subsets in each slot for {users} users and "
            f"{layers} layers, past its limit of {_MOST_SUBSETS:,}; use fewer of them, or pf"
        )
    sizes = range(1, layers + 1)
    return np.array(
        [
            own + (-1,) * (layers - k)
            for k in sizes
            for own in itertools.combinations(range(users), k)
        ]
    )
