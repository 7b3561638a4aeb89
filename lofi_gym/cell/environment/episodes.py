"""One slot after another, for N drops that move in step. Every environment is a view of this."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from lofi_gym import _resets
from lofi_gym._jit import in_place_kernel, kernel
from lofi_gym.cell.environment import actions, observations
from lofi_gym.cell.environment.rewards import Rewards
from lofi_gym.cell.model import metrics, traffic
from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.model.knowledge import Knowledge, Sounder
from lofi_gym.cell.model.link import Feedback, Link
from lofi_gym.cell.model.metrics import Totals
from lofi_gym.cell.model.queues import Counts, FullBuffers, Queues
from lofi_gym.cell.search.precoders import Precoder
from lofi_gym.cell.search.prediction import BatchPrediction, RateModel
from lofi_gym.cell.settings import Rules, Scenario

_EXTREME_MARGIN_DB = 0.99 * actions.MARGIN_DB


class AnyRadio(Sounder, Protocol):
    """The middle step of a slot. It alone knows the true channels."""

    recordings: list[traffic.Recording]
    """Each drop's arrivals, if they were made ahead."""
    info: dict[str, np.ndarray]

    def achieved_sinr(self, slot: int, grants: Grants, known: Knowledge) -> np.ndarray:
        """`(N S, F/S, L)`."""

    def true_noise(self, slot: int) -> np.ndarray | None:
        """`(N, S, U)` relative to its mean, for a genie. None where it is constant."""


class Episodes:
    """A slot has three steps: `decide`, the radio's `achieved_sinr`, and `deliver`.

    `observation` and `info` change in place: hand out copies.

    Attributes:
        counts: The arrays that the last slot gave, by name. `info` is the public part of them.
        delivered, throughput: Each user's sum since the reset, and its exponential average.
        prediction: This slot's predicted rates, for the scheduler and the link.
    """

    scenario: Scenario
    slot: int
    layers: int
    knowledge: Knowledge
    precoder: Precoder
    link: Link
    queues: Queues
    prediction: BatchPrediction
    counts: Counts
    delivered: np.ndarray
    throughput: np.ndarray
    waited: np.ndarray

    def __init__(
        self, scenario: Scenario, rules: Rules, radio: AnyRadio, reward: Any = "headline"
    ) -> None:
        rules.check_against(scenario, scenario)
        self.scenario, self.rules, self.radio = scenario, rules, radio
        self.count, self.slot, self.layers = len(radio.keys), 0, rules.usable_layers(scenario)
        size, self.totals = scenario.dimensions, Totals(scenario)
        self.knowledge = self._new_knowledge()
        self.precoder = Precoder(rules.precoder, scenario)
        if rules.backoff_db is None:
            rules = replace(rules, backoff_db=scenario.default_backoff_db)
        self.link = Link(scenario, rules, size, radio.keys)
        self._arrivals: traffic.Traffic | None = None
        if scenario.has_queues:
            self._arrivals = traffic.source_of(scenario, size, radio.keys, radio.recordings)
            self.queues = Queues(scenario.deadline, scenario, size, self.count)
        else:
            self.queues = FullBuffers(scenario, size, self.count)
        self.delivered, self.waited = np.zeros((2, self.count, scenario.users))
        # The average starts as if it had been 1, and one slot without a delivery had passed.
        self.throughput = np.full(self.waited.shape, 1 - 1 / scenario.window)
        self.observation = observations.blank(scenario, rules, self.knowledge)
        self.info = observations.blank_info(scenario, rules, self.count) | radio.info
        self._model, self._rewards = RateModel.of(scenario), Rewards(reward, self.count)
        _resets.reset(scenario.estimator)
        self._begin_slot()

    def _new_knowledge(self) -> Knowledge:
        return Knowledge(self.scenario, self.rules, self.scenario.timetable, self.radio)

    @property
    def done(self) -> bool:
        return self.slot >= self.scenario.slots

    @property
    def data_share(self) -> float:
        """The share of this slot that carries data. It is 1 without TDD."""
        return self.scenario.timetable.data_share(self.slot)

    def step(self, action: Any) -> np.ndarray:
        """Play one action in each episode and return the rewards `(N,)`."""
        return self.serve(self.decide(action, self.rules.action))

    def decide(self, action: Any, mode: str) -> Grants:
        """The allocation that the action stands for."""
        grants = actions.grants_of(action, mode, self)
        if not self.data_share:
            return grants
        return self.precoder(grants, self.knowledge.estimate, self.prediction)

    def serve(self, grants: Grants) -> np.ndarray:
        """The two steps after `decide`."""
        return self.deliver(grants, self.radio.achieved_sinr(self.slot, grants, self.knowledge))

    def deliver(self, grants: Grants, achieved_sinr: np.ndarray) -> np.ndarray:
        """Finish this slot, begin the next, and return the rewards."""
        self.counts = counts = self._transmit(grants, achieved_sinr)
        self.totals.add(self.slot, counts)
        for name in self.info.keys() & counts.keys():
            self.info[name][:] = counts[name]
        history = self.delivered, self.throughput, self.waited
        _remember(counts["delivered"], counts["served"], self.scenario.window, *history)
        rewards = self._rewards(self)
        self.slot += 1
        self._begin_slot()
        return rewards

    def _transmit(self, grants: Grants, achieved_sinr: np.ndarray) -> Counts:
        slot, link, predicted_sinr = self.slot, self.link, None
        retransmitted = link.is_retransmitting
        if self.scenario.link == "mcs":
            predicted_sinr = self.prediction.sinr_of(grants, self.knowledge.estimate)
        size = link.send(slot, grants, predicted_sinr, achieved_sinr, self.queues)
        reports = link.feedback(slot)
        served, band, used_band, data_slots = _occupancy(grants.served, self.data_share > 0)
        counts = self.queues.end_slot(slot, size, reports) | _reported(reports, size.shape)
        counts |= {
            "served": served,
            "subbands": grants.served,
            "band": band,
            "used_band": used_band,
            "data_slots": data_slots,
            "retransmitted": retransmitted,
            "in_flight": self.queues.in_flight,
            "evaluations": self.prediction.evaluations,
        }
        if grants.margin_db is not None:
            counts["new_blocks"] = is_new = served & ~retransmitted
            counts["extreme_margins"] = is_new & (np.abs(grants.margin_db) >= _EXTREME_MARGIN_DB)
        if "mcs" in self.info:
            counts["mcs"] = link.indices(slot)
        return counts

    def _begin_slot(self) -> None:
        is_sounding, known = self._take_in(), self.knowledge
        self.prediction = BatchPrediction(
            known.gram,
            self.link.backoff_db,
            self._model,
            self.scenario.subbands,
            known.trust(self.slot),
            self.radio.true_noise(self.slot) if self.rules.genie else None,
        )
        observations.update(self, is_sounding)

    def _take_in(self) -> bool:
        """The slot's arrivals and its sounding. Returns whether there was a sounding."""
        slot = self.slot
        if self._arrivals:
            number, size = self._arrivals(slot)
            self.queues.add(number, size, slot)
            self.totals.add_arrivals(slot, number)
        return self.knowledge.advance(slot)

    def sums(self) -> metrics.Sums:
        """Over the horizon, with the packets that are still open at its end."""
        sums = self.totals.whole()
        if not self.scenario.has_queues:
            return sums
        added = {
            name: sums.counts[name] + count for name, count in self.queues.unfinished().items()
        }
        return sums._replace(counts={**sums.counts, **added})


@kernel
def _occupancy(served: np.ndarray, has_data: bool) -> tuple[np.ndarray, ...]:
    """From `served` `(N, S, U)`, the counts `served`, `band`, `used_band` and `data_slots`."""
    count, subbands, users = served.shape
    is_served, band = np.zeros((count, users), np.bool_), np.zeros((count, users))
    used_band, data_slots = np.zeros(count), np.zeros(count)
    for n in range(count):
        for s in range(subbands):
            is_used = False
            for u in range(users):
                band[n, u] += served[n, s, u]
                is_used |= served[n, s, u]
            used_band[n] += is_used
        for u in range(users):
            is_served[n, u], band[n, u] = band[n, u] > 0, band[n, u] / subbands
        used_band[n], data_slots[n] = used_band[n] / subbands, has_data
    return is_served, band, used_band, data_slots


@in_place_kernel
def _remember(
    delivered: np.ndarray,
    served: np.ndarray,
    window: int,
    total: np.ndarray,
    average: np.ndarray,
    waited: np.ndarray,
) -> None:
    """Add a slot to each user's `total`, `average` and slots `waited`. All are `(N, U)`."""
    for n in range(len(delivered)):
        for u in range(delivered.shape[1]):
            total[n, u] += delivered[n, u]
            average[n, u] += (delivered[n, u] - average[n, u]) / window
            waited[n, u] = 0.0 if served[n, u] else waited[n, u] + 1


def _reported(reports: list[Feedback], shape: tuple[int, ...]) -> Counts:
    """The counts of a slot's feedback. Of several blocks of one user, the info shows the newest."""
    if len(reports) == 1:
        _, attempt, failed, _, sinr = reports[0]
        first_attempts = attempt == 1
        first_errors = first_attempts & failed
    else:
        attempt, first_attempts, first_errors = np.zeros((3, *shape), np.int64)
        failed, sinr = np.zeros(shape, bool), np.zeros(shape)
        for report in reports:
            has_block = report.attempt > 0
            attempt[has_block], sinr[has_block] = report.attempt[has_block], report.sinr[has_block]
            failed[has_block] = report.failed[has_block]
            first_attempts += report.attempt == 1
            first_errors += (report.attempt == 1) & report.failed
    return {
        "attempt": attempt,
        "block_error": failed,
        "achieved_sinr": sinr,
        "first_attempts": first_attempts,
        "first_errors": first_errors,
    }
