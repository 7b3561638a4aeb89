"""The classical rules that choose the subsets themselves. They serve only users with a queue.

A subband of a drop is one row of a batch. Under full buffers all rows are chosen at once. With
queues the subbands take turns, and what each is predicted to carry is taken out of the queues.
"""

import itertools
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lofi_gym import _checks
from lofi_gym.baselines.cell.rule import Rule, eligible, tie_break, tuned_parameters
from lofi_gym.cell.model.allocation import equal_shares, spread
from lofi_gym.cell.model.queues import FULL_QUEUE
from lofi_gym.cell.presets import matching_preset
from lofi_gym.cell.search.prediction import BatchPrediction, subbands_of
from lofi_gym.cell.settings import Scenario
from lofi_gym.views.simulator import Observation

_MOST_SUBSETS = 50_000


class Rows(NamedTuple):
    """Some subbands of some drops. The arrays have one row for each, `(M, U)`."""

    numbers: np.ndarray
    """`(M,)`: subband s of drop n is row n S + s."""
    queue: np.ndarray
    """0 for a user that is not a candidate."""
    retransmitting: np.ndarray
    """These must be members."""
    weight: np.ndarray
    """1 / average throughput."""
    layers: int
    subbands: int

    def of(self, values: np.ndarray) -> np.ndarray:
        """`values` `(N, U)` for every row."""
        return values[self.numbers // self.subbands]

    def part(self, numbers: np.ndarray, queue: np.ndarray) -> "Rows":
        """These rows of the whole batch, when their users have `queue` left."""
        retransmitting, weight = self.retransmitting[numbers], self.weight[numbers]
        queue = np.where(retransmitting, FULL_QUEUE, queue)
        return Rows(numbers, queue, retransmitting, weight, self.layers, self.subbands)

    def first(self, priority: np.ndarray) -> np.ndarray:
        """The candidates of the highest `priority` that fit the layers, then -1."""
        rank = np.where(self.queue > 0, -priority, np.inf)
        rank[self.retransmitting] = -np.inf
        order = rank.argsort(axis=1, kind="stable")[:, : self.layers]
        return np.where(self.queue[np.arange(len(order))[:, None], order] > 0, order, -1)

    def pf_terms(
        self, prediction: BatchPrediction, members: np.ndarray, places: np.ndarray
    ) -> np.ndarray:
        """min(rate, queue) / average throughput of `members` `(K, L)`, in the rows at `places`."""
        seats, rates = (places[:, None], members), prediction.rates(members, self.numbers[places])
        return np.minimum(rates, self.queue[seats]) * self.weight[seats]


class Selecting(Rule):
    action = "select"
    evaluates = False
    """Whether `choose` spends evaluations, so that it must be called only once for a row."""
    _takes_turns = False

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self._takes_turns = case.has_queues and case.subbands > 1
        self.predicts = type(self).predicts or self._takes_turns

    def weight(self, observation: Observation) -> np.ndarray:
        """`(N, U)`: the PF weight."""
        padding = self.padding(observation)
        return np.exp(tie_break(observation)) * padding / self.average(observation)

    def terms(self, observation: Observation, rows: Rows) -> np.ndarray:
        """What `choose` needs of all rows besides their queues, computed once in a slot."""
        return rows.weight

    def choose(self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction) -> np.ndarray:
        """The members of each row `(M, L)`, filled up with -1. By default, by their `terms`."""
        return rows.first(terms)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        (count, users), subbands = observation["queue"].shape, subbands_of(observation)
        retransmitting = np.zeros((count, subbands, users), bool)
        retransmitting |= observation.get("retransmitting", 0) > 0
        is_free = eligible(observation, self.link, self.floor_db) & ~retransmitting.any(axis=1)
        queue = np.where(is_free, observation["queue"], 0).astype(np.float64)
        weight = self.weight(observation)
        rows = Rows(
            np.arange(count * subbands),
            np.where(retransmitting, FULL_QUEUE, queue[:, None]).reshape(-1, users),
            retransmitting.reshape(-1, users),
            weight.repeat(subbands, axis=0),
            int(observation["layers"][0, 0]),
            subbands,
        )
        terms = self.terms(observation, rows)
        if not self._takes_turns:
            members = self.choose(rows, terms, prediction)
        elif self.evaluates:
            members = self._choose_in_turn(rows, terms, prediction, queue)
        else:
            members = self._choose_and_correct(rows, terms, prediction, queue)
        action = np.where(spread(members >= 0, members, users), 1, -1).astype(np.float32)
        return action.reshape(count, subbands, users) if subbands > 1 else action

    def _choose_in_turn(
        self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction, queue: np.ndarray
    ) -> np.ndarray:
        """One subband after another. `queue` `(N, U)` loses what each is predicted to carry."""
        members = np.full((len(terms), rows.layers), -1)
        is_taken = rows.retransmitting.any(axis=1).reshape(-1, rows.subbands)
        for subband in range(rows.subbands):
            drops = np.flatnonzero(queue.any(axis=1) | is_taken[:, subband])
            if not drops.size:
                continue
            numbers = drops * rows.subbands + subband
            chosen = self.choose(rows.part(numbers, queue[drops]), terms[numbers], prediction)
            members[numbers] = chosen
            queue[drops] = np.maximum(queue[drops] - _carried(prediction, chosen, numbers), 0)
        return members

    def _choose_and_correct(
        self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction, queue: np.ndarray
    ) -> np.ndarray:
        """What `_choose_in_turn` gives, in fewer steps.

        All subbands are chosen at once, and then again with the queues that the earlier ones
        leave, until nothing changes. Each round settles at least one more subband.
        """
        members, changed = self.choose(rows, terms, prediction), rows.numbers
        carried = np.zeros((len(queue), rows.subbands, queue.shape[1]))
        while changed.size:
            drops, subbands = np.divmod(changed, rows.subbands)
            carried[drops, subbands] = _carried(prediction, members[changed], changed)
            drops = np.unique(drops)
            left = np.maximum(queue[drops, None] - carried[drops, :-1].cumsum(axis=1), 0)
            later = (drops[:, None] * rows.subbands + np.arange(1, rows.subbands)).ravel()
            part = rows.part(later, left.reshape(len(later), -1))
            chosen = self.choose(part, terms[later], prediction)
            changed = later[(chosen != members[later]).any(axis=1)]
            members[later] = chosen
        return members


def _carried(prediction: BatchPrediction, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each user's rate `(M, U)`. It costs no evaluation, because the link predicts it anyway."""
    sinr = prediction.sinr(members, rows, equal_shares(members))
    backoff_db = prediction.backoff_db[rows[:, None] // prediction.subbands, members]
    rates = prediction.link.rate(sinr, backoff_db) / prediction.subbands
    return spread(rates, members, prediction.backoff_db.shape[1])


def subband_snr_db(observation: Observation) -> np.ndarray:
    """Of every row, `(N S, U)`."""
    snr_db = observation.get("subband_snr_db", observation["snr_db"])
    return snr_db.reshape(-1, snr_db.shape[-1])


class Random(Selecting):
    key = "random"

    def terms(self, observation: Observation, rows: Rows) -> np.ndarray:
        return self._rng.random(rows.queue.shape)


class RoundRobin(Selecting):
    """Those who have waited longest. Among equals, a pointer goes round the users."""

    key = "round-robin"

    def terms(self, observation: Observation, rows: Rows) -> np.ndarray:
        users, slot = rows.queue.shape[1], observation.get("slots_done", np.zeros(1))
        behind = (np.arange(users) - slot.astype(np.int64) * rows.layers) % users
        return rows.of(observation["waited"] - behind / users)


class GuessAndCheck(Selecting):
    """K times: draw a subset, then replace its worst member by the best user left out.

    Both are judged by the PF metric, and the best of the 2K subsets is served.
    """

    key = "pf-lofi"
    predicts = evaluates = True

    def __init__(self, guesses: int) -> None:
        super().__init__()
        self.guesses = _checks.integer("the K of pf-lofi", guesses, 1, 10**5)

    def terms(self, observation: Observation, rows: Rows) -> np.ndarray:
        """Each user's rate alone."""
        backoff_db = rows.of(observation["backoff_db"])
        return self.link.alone(subband_snr_db(observation), backoff_db) / rows.subbands

    def choose(self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction) -> np.ndarray:
        merit = np.where(rows.queue > 0, np.minimum(terms, rows.queue) * rows.weight, -np.inf)
        every = np.arange(len(merit))
        best, most = np.full((len(every), rows.layers), -1), np.full(len(every), -1.0)
        for _ in range(self.guesses):
            members = rows.first(self._rng.random(merit.shape))
            for refined in False, True:
                gains = rows.pf_terms(prediction, members, every)
                better = gains.sum(axis=1) > most
                best[better], most[better] = members[better], gains.sum(axis=1)[better]
                if not refined:
                    stays = (members < 0) | rows.retransmitting[every[:, None], members]
                    members = _replaced(members, np.where(stays, np.inf, gains), merit)
        return best


def _replaced(members: np.ndarray, terms: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Where nobody is left out, the worst member just leaves. One of infinite term stays."""
    rows, changed = np.flatnonzero(terms.min(axis=1) < np.inf), members.copy()
    outside = np.where(spread(members >= 0, members, merit.shape[1]), -np.inf, merit)
    newcomer = np.where(outside.max(axis=1) > -np.inf, outside.argmax(axis=1), -1)
    changed[rows, terms.argmin(axis=1)[rows]] = newcomer[rows]
    return -np.sort(-changed, axis=1)  # -1 last


class BestSubset(Selecting):
    """Evaluate every subset of the waiting users, and serve the best by the PF metric."""

    key = "pf-exact"
    predicts = evaluates = True

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        if case.channels is None:  # a comparison knows its sizes; `predict` checks as it goes
            _subsets(case.users, min(case.layers, case.users))

    def stored(self, case: Scenario) -> dict[str, Any]:
        """The parameters of `pf`, because this rule cannot be tuned at the presets' sizes."""
        parameters = tuned_parameters().get(matching_preset(case) or "", {}).get("pf", {})
        return {name: value for name, value in parameters.items() if name != "layer_share"}

    def choose(self, rows: Rows, terms: np.ndarray, prediction: BatchPrediction) -> np.ndarray:
        _subsets(rows.queue.shape[1], rows.layers)
        best = np.full((len(rows.queue), rows.layers), -1)
        for row in np.flatnonzero(rows.queue.any(axis=1)):
            waiting = np.flatnonzero(rows.queue[row])
            seats = _subsets(len(waiting), min(rows.layers, len(waiting)))
            members = np.where(seats >= 0, waiting[seats], -1)
            placed = (rows.retransmitting[row, members] & (members >= 0)).sum(axis=1)
            members = members[placed == placed.max()]
            metric = rows.pf_terms(prediction, members, np.full(len(members), row)).sum(axis=1)
            best[row, : members.shape[1]] = members[metric.argmax()]
        return best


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
            subset + (-1,) * (layers - k)
            for k in sizes
            for subset in itertools.combinations(range(users), k)
        ]
    )
