"""One unit of work: a block of channels, at one SNR and one draw of noise, for all schedulers.

Every random stream is named by the seed and the chunk alone. So all schedulers meet the same
noise and symbols, and nothing depends on who else is in the list or where the chunk runs.
"""

import hashlib
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from lofi_gym import _plugins
from lofi_gym.partition.objectives import Objective, min_sinr_db
from lofi_gym.phy import bit_errors, link, lmmse
from lofi_gym.phy.modulation import Modulation
from lofi_gym.policies.base import Policy
from lofi_gym.policies.reference import reference_scores
from lofi_gym.policies.runner import Solution, play

METRICS = ("ber", "min_sinr_db", "gap", "sum_rate", "fairness", "evaluations", "proven")
_INTEGRATED_VECTORS = 64
_CHANNELS, _PILOTS, _SYMBOLS, _SCHEDULER, _REFERENCE = range(5)
_warmed_up: set[type] = set()


@dataclass(frozen=True)
class Job:
    """What all chunks of a comparison share. The policy of `none` is None."""

    link: link.LinkSettings
    policies: dict[str, Policy | None]
    objective: Objective
    modulation: Modulation
    symbols: int | None
    seed: int


class Key(NamedTuple):
    block: int
    repeat: int
    snr_db: float


@dataclass(frozen=True)
class Chunk:
    key: Key
    raw: np.ndarray

    @property
    def digest(self) -> str:
        # In single precision, so that the last bits of another machine's sine do not matter.
        scaled = self.raw / np.abs(self.raw).max()
        return hashlib.sha256(np.round(scaled, 5).astype(np.complex64) + 0).hexdigest()


@dataclass(frozen=True)
class Outcome:
    key: Key
    digest: str
    values: np.ndarray
    """float32 `(metrics, schedulers, channels)`."""
    seconds: np.ndarray
    """`(schedulers,)`, for the whole block."""
    reference_proven: np.ndarray
    """`(channels,)`."""
    errors: dict[str, str]


def channel_rng(seed: int, block: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_CHANNELS, block)))


def _rng(seed: int, key: Key, purpose: int) -> np.random.Generator:
    snr = round((key.snr_db + 1000) * 1e6)
    name = (purpose, key.block, key.repeat, snr)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=name))


def run_chunk(job: Job, chunk: Chunk) -> Outcome:
    with threadpool_limits(1):  # times are for one thread, and sums come in one order
        return _Bench(job, chunk).run()


class _Bench:
    def __init__(self, job: Job, chunk: Chunk) -> None:
        self.job, self.chunk = job, chunk
        self.link = link.prepare(chunk.raw, chunk.key.snr_db, job.link, self.rng(_PILOTS))
        count, _, users = chunk.raw.shape
        self.sent = bit_errors.balanced_symbols(
            self.rng(_SYMBOLS), count, users, job.modulation, _INTEGRATED_VECTORS
        )

    def rng(self, purpose: int) -> np.random.Generator:
        return _rng(self.job.seed, self.chunk.key, purpose)

    def run(self) -> Outcome:
        job, known = self.job, self.link
        problem = known.estimate, known.noise, job.link.slots, job.objective
        reference, proven = reference_scores(*problem, self.rng(_REFERENCE))
        values = np.full((len(METRICS), len(job.policies), len(reference)), np.nan, np.float32)
        seconds, errors = np.zeros(len(job.policies)), {}
        for index, (name, policy) in enumerate(job.policies.items()):
            if policy is None:
                found, gap, airtime = self.unscheduled(), np.nan, 1.0
            else:
                try:
                    found, seconds[index] = self.decide(policy)
                except Exception as error:  # one scheduler's fault must not cost the others' work
                    errors[name] = _plugins.describe(error)
                    continue
                gap, airtime = reference - job.objective.function(found.sinr), 1 / job.link.slots
            rate = np.log1p(np.maximum(found.sinr, lmmse.SINR_FLOOR)) / np.log(2)
            measured = {
                "ber": self.ber(found.schedule),
                "min_sinr_db": min_sinr_db(found.sinr),
                # The same schedule with its slots renumbered can differ by rounding.
                "gap": np.where(np.abs(gap) <= 1e-11 * np.abs(reference), 0.0, gap),
                "sum_rate": airtime * rate.sum(axis=1),
                "fairness": rate.mean(axis=1) ** 2 / np.mean(rate**2, axis=1),
                "evaluations": found.evaluations,
                "proven": found.proven,
            }
            values[:, index] = [measured[metric] for metric in METRICS]
        return Outcome(self.chunk.key, self.chunk.digest, values, seconds, proven, errors)

    def unscheduled(self) -> Solution:
        gram = lmmse.gram_matrices(self.link.estimate, self.link.noise)
        together, nothing = np.zeros(gram.shape[:2], np.int64), np.zeros(len(gram))
        sinr = lmmse.schedule_sinr(gram, np.arange(len(gram)), together, 1)
        return Solution(together, sinr, nothing, nothing)

    def decide(self, policy: Policy) -> tuple[Solution, float]:
        estimate, noise = self.link.estimate, self.link.noise
        rest = self.job.link.slots, self.job.objective
        if policy._compiled and type(policy) not in _warmed_up:  # keep loading out of the time
            play(policy, estimate[:1], noise[:1], *rest, self.rng(_SCHEDULER))
            _warmed_up.add(type(policy))
        rng = self.rng(_SCHEDULER)
        with _global_generators(self.rng(_SCHEDULER)):
            start = time.perf_counter()
            found = play(policy, estimate, noise, *rest, rng)
            return found, time.perf_counter() - start

    def ber(self, schedule: np.ndarray) -> np.ndarray:
        job = self.job
        through, noise = link.data_path(
            self.link, schedule, self.chunk.key.snr_db, job.link.protocol
        )
        sending = through, self.link.estimate, schedule, noise, job.modulation
        if job.symbols is None:
            return bit_errors.integrated_ber(*sending, self.sent)
        return bit_errors.counted_ber(*sending, job.symbols, self.rng(_SYMBOLS))


@contextmanager
def _global_generators(rng: np.random.Generator) -> Iterator[None]:
    """Seed `numpy.random` and `random` for a while, so that a scheduler that uses them repeats."""
    states = np.random.get_state(), random.getstate()
    seed = int(rng.integers(2**32))
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])
