"""Semi-orthogonal user selection (Yoo and Goldsmith, 2006) and CSS (Choi, Lee and Evans, 2019).

Over several subcarriers, powers are summed before they are compared.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
import scipy.fft

from lofi_gym._jit import in_place_kernel, part
from lofi_gym.partition.model.schedules import slot_sizes
from lofi_gym.partition.scheduling.policies import Solver, Task
from lofi_gym.phy.algebra.span import RESIDUE, Span, clear, project_out

_STRONGEST_BEAMS = 8


class _Rule(NamedTuple):
    """How a slot is filled. A retry adds 0.1 to `epsilon` and 1 to `overlap`."""

    epsilon: float
    """A candidate is dropped if its correlation with a pick's orthogonal part is above this,"""
    overlap: int
    """or if it shares more beams than this with the pick."""
    by_sinr: bool
    """Pick by SINR, which counts as solving a slot, and not by the orthogonal component."""


class _Selection(Solver):
    uses_objective = False
    rule: _Rule

    @abstractmethod
    def shared_beams(self, task: Task) -> np.ndarray:
        """float32 `(N, U, U)`."""

    def solve(self, task: Task) -> np.ndarray:
        (count, users, slots), gram = task.shape, task.evaluator.gram
        sizes, schedule = slot_sizes(users, slots), np.full((count, users), slots - 1)
        basis = np.empty((2, gram.shape[1], sizes[0], users), np.complex128)
        scratch = basis, np.empty((2, gram.shape[1], users)), np.empty(users, bool)
        shared = self.shared_beams(task)
        _fill(gram, sizes, shared, self.rule, scratch, schedule, task.evaluator.solved)
        return schedule


class SemiOrthogonal(_Selection):
    """Pick the user most orthogonal to those picked, and drop the users too close to it."""

    rule = _Rule(epsilon=0.6, overlap=0, by_sinr=False)

    def shared_beams(self, task: Task) -> np.ndarray:
        count, users, _ = task.shape
        return np.zeros((count, users, users), np.float32)


class ChannelStructure(_Selection):
    """As SUS, but pick by own SINR, and also drop users that share many strong DFT beams."""

    rule = _Rule(epsilon=0.4, overlap=3, by_sinr=True)

    def shared_beams(self, task: Task) -> np.ndarray:
        power = np.sum(np.abs(scipy.fft.fft(task.channel, axis=2)) ** 2, axis=1)
        strong = np.zeros(power.shape, np.float32)
        order = np.argsort(-power, axis=1, kind="stable")
        np.put_along_axis(strong, order[:, :_STRONGEST_BEAMS], 1, 1)
        strong *= power > RESIDUE * power.sum(axis=1, keepdims=True)  # BEACHES zeroes beams
        return strong.swapaxes(1, 2) @ strong


@part
def _pick(span: Span, candidate: np.ndarray) -> int:
    """The candidate that has the most left, or the least MSE. The first of equals, or -1."""
    picked, most = -1, 0.0
    for u in range(len(candidate)):
        merit = 0.0
        for f in range(len(span.left) if candidate[u] else 0):
            merit += -1 / span.left[f, u] if span.ridge else span.left[f, u]
        if candidate[u] and (picked < 0 or merit > most + RESIDUE * abs(most)):
            picked, most = u, merit
    return picked


@part
def _is_near(span: Span, gram: np.ndarray, k: int, u: int, epsilon: float) -> bool:
    along, power = 0.0, 0.0
    for f in range(len(gram)):
        along += span.basis[f, k, u].real ** 2 + span.basis[f, k, u].imag ** 2
        power += gram[f, u, u].real
    return along > (epsilon**2 + RESIDUE) * power


@in_place_kernel
def _fill(
    gram: np.ndarray,
    sizes: np.ndarray,
    shared: np.ndarray,
    rule: _Rule,
    scratch: tuple[np.ndarray, ...],
    schedule: np.ndarray,
    solved: np.ndarray,
) -> None:
    """`schedule` begins with every user in the last slot."""
    (count, users), last = schedule.shape, len(sizes) - 1
    basis, left, candidate = scratch
    orthogonal, lmmse = Span(basis[0], left[0], 0.0), Span(basis[1], left[1], 1.0)
    for n in range(count):
        for slot in range(last):
            held, retries = 0, 0
            while held < sizes[slot]:
                epsilon, overlap = rule.epsilon + 0.1 * retries, rule.overlap + retries
                for u in range(users):
                    if schedule[n, u] == slot:
                        schedule[n, u] = last
                    candidate[u] = schedule[n, u] == last
                clear(orthogonal, gram[n])
                clear(lmmse, gram[n])
                held, retries = 0, retries + 1
                while held < sizes[slot]:
                    picked = _pick(lmmse if rule.by_sinr else orthogonal, candidate)
                    if picked < 0:
                        break
                    if rule.by_sinr:
                        for u in range(users):
                            solved[n] += candidate[u]
                        project_out(lmmse, gram[n], picked, held)
                    project_out(orthogonal, gram[n], picked, held)
                    schedule[n, picked], candidate[picked] = slot, False
                    for u in range(users if epsilon <= 2 else 0):  # it ends even if rounding rules
                        near = _is_near(orthogonal, gram[n], held, u, epsilon)
                        candidate[u] &= not near and shared[n, picked, u] <= overlap
                    held += 1
