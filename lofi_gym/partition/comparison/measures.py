"""One chunk of a comparison: a block of channels at one SNR and one draw of the pilot noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lofi_gym.evaluation import seeding
from lofi_gym.evaluation.chunks import Chunk, Entry, Job, timed, warm_up
from lofi_gym.evaluation.lineup import REFERENCE
from lofi_gym.partition.comparison.reference import best_known
from lofi_gym.partition.comparison.settings import PartitionComparison
from lofi_gym.partition.model import link
from lofi_gym.partition.model.objectives import min_sinr_db
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy
from lofi_gym.partition.scheduling.runner import Solution, play
from lofi_gym.phy import bit_errors, equalization, receivers
from lofi_gym.phy.gram import gram_matrices
from lofi_gym.phy.modulation import get_modulation

CHANNELS, _PILOTS, _SYMBOLS, _SCHEDULER, _REFERENCE = range(5)
_INTEGRATED_VECTORS, _FEWEST_VECTORS = 64, 16


class Key(NamedTuple):
    block: int
    repeat: int
    snr_db: float
    refinement: int
    """0 for the SNR grid, and then the number of the round that adds points near a crossing."""


@dataclass(frozen=True)
class PartitionJob(Job):
    settings: PartitionComparison
    case: Case
    policies: dict[str, Any]
    seed: int
    shares_much_work = True

    @property
    def plugins(self) -> dict[str, Any]:
        return {"the objective": self.case.objective, "the estimator": self.settings.estimator}

    @property
    def chunk_bytes(self) -> int:
        """Six complex arrays of the Gram matrices or channels of the smallest block, which is 4."""
        subcarriers, antennas, users = self.settings.grid.shape
        return max(6 * 16 * 4 * subcarriers * users * max(antennas, users), super().chunk_bytes)

    def kernel_group(self, name: str) -> str:
        starts_from_a_guess = getattr(self.policies.get(name), "start", None) == "pairwise"
        return "pairwise" if starts_from_a_guess else super().kernel_group(name)

    def begin(self, chunk: Chunk) -> "_Realizations":
        return _Realizations(self, Key(*chunk.key), chunk.data)


class _Realizations:
    """Call it with a scheduler's name."""

    def __init__(self, job: PartitionJob, key: Key, raw: np.ndarray) -> None:
        self.job, self.key = job, key
        with seeding.global_generators(self.rng(_PILOTS)):  # for a user's estimator
            self.link = link.prepare(raw, key.snr_db, job.settings, self.rng(_PILOTS))
        self.modulation = get_modulation(job.settings.modulation)

    def rng(self, purpose: int) -> np.random.Generator:
        block, repeat, snr_db, _ = self.key
        return seeding.stream(self.job.seed, purpose, block, repeat, round((snr_db + 1000) * 1e6))

    def __call__(self, name: str) -> Entry:
        case = self.job.case
        with seeding.global_generators(self.rng(_SCHEDULER)):
            if name == REFERENCE:
                (best, score), _ = self.reference
                return Entry({"score": score, "proven": best.proven})
            policy = self.job.policies[name]
            if policy is None:
                return Entry(self.measure(self.unscheduled(), airtime=1.0))
            if policy.is_reference and not policy.own_objective:
                (found, score), seconds = self.reference
            else:
                found, seconds = self.decide(policy)
                score = case.objective.function(found.sinr)
            return Entry(self.measure(found, airtime=1 / case.slots) | {"score": score}, seconds)

    @cached_property
    def reference(self) -> tuple[tuple[Solution, np.ndarray], float]:
        """The best known schedules and their scores, and the seconds that the search took."""
        estimate, noise, rng = self.link.estimate, self.link.noise, self.rng(_REFERENCE)
        return timed(lambda: best_known(estimate, noise, self.job.case, rng))

    def decide(self, policy: PartitionPolicy) -> tuple[Solution, float]:
        estimate, noise, case = self.link.estimate, self.link.noise, self.job.case
        if policy.needs_warm_up:
            kind = policy.name, case.subcarriers > 1, case.objective.name, case.users
            warm_up(kind, lambda: play(policy, estimate[:1], noise[:1], case, self.rng(_SCHEDULER)))
        rng = self.rng(_SCHEDULER)
        return timed(lambda: play(policy, estimate, noise, case, rng))

    def unscheduled(self) -> Solution:
        gram = gram_matrices(self.link.estimate, self.link.noise)
        ridge = self.job.case.receiver.ridge
        together, nothing = np.zeros((len(gram), gram.shape[2]), np.int64), np.zeros(len(gram))
        sinr = receivers.schedule_sinr(gram, ridge, np.arange(len(gram)), together, 1)
        return Solution(together, sinr, nothing, nothing)

    @cached_property
    def sent(self) -> np.ndarray:
        count, subcarriers, _, users = self.link.estimate.shape
        vectors = _INTEGRATED_VECTORS if subcarriers < 4 else _FEWEST_VECTORS
        return bit_errors.balanced_symbols(
            self.rng(_SYMBOLS), count * subcarriers, users, self.modulation, vectors
        )

    def measure(self, found: Solution, airtime: float) -> dict[str, np.ndarray]:
        job, (count, users) = self.job, found.schedule.shape
        symbols, keeps = job.settings.symbols, job.settings.schedules
        through, noise = link.data_path(
            self.link, found.schedule, self.key.snr_db, job.settings.protocol
        )
        streams = equalization.equalize(
            through, self.link.estimate, found.schedule, noise, job.case.receiver
        )
        if symbols is None:
            ber = bit_errors.integrated_ber(streams, self.modulation, self.sent)
        else:
            ber = bit_errors.counted_ber(streams, self.modulation, symbols, self.rng(_SYMBOLS))
        achieved = receivers.over_subcarriers(
            equalization.achieved_sinr(streams).reshape(count, -1, users)
        )
        rate = _rates(found.sinr)
        values = {
            "ber": ber.reshape(count, -1).mean(axis=1),
            "min_sinr_db": min_sinr_db(found.sinr),
            "achieved_min_sinr_db": min_sinr_db(achieved),
            "sum_rate": airtime * rate.sum(axis=1),
            "achieved_sum_rate": airtime * _rates(achieved).sum(axis=1),
            "fairness": rate.mean(axis=1) ** 2 / np.mean(rate**2, axis=1),
            "evaluations": found.evaluations,
            "proven": found.proven,
        }
        single = {name: value.astype(np.float32) for name, value in values.items()}
        return single | ({"schedule": found.schedule.astype(np.int16)} if keeps else {})


def _rates(sinr: np.ndarray) -> np.ndarray:
    return np.log1p(np.maximum(sinr, receivers.SINR_FLOOR)) / np.log(2)
