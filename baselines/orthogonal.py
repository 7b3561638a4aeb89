"""Semi-orthogonal user selection (Yoo and Goldsmith, 2006) and CSS (Choi, Lee and Evans, 2019)."""

import numpy as np
import scipy.fft

from lofi_gym._jit import kernel, part
from lofi_gym.partition.schedules import slot_sizes
from lofi_gym.policies.base import Solver, Task

_STRONGEST_BEAMS = 8


class SemiOrthogonal(Solver):
    """Pick the user most orthogonal to those picked, and drop the users too close to it."""

    def _solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        shared = np.zeros((count, users, users), np.float32)
        counter = task.evaluator
        return _fill(counter.gram, slot_sizes(users, slots), shared, 0.6, 0, False, counter.solved)


class ChannelStructure(Solver):
    """As SUS, but pick by own SINR, and also drop users that share many strong DFT beams."""

    def _solve(self, task: Task) -> np.ndarray:
        _, users, slots = task.shape
        size = np.abs(scipy.fft.fft(task.channel, axis=1))
        strong = np.zeros(size.shape, np.float32)
        np.put_along_axis(
            strong, np.argsort(-size, axis=1, kind="stable")[:, :_STRONGEST_BEAMS], 1, 1
        )
        shared = strong.swapaxes(1, 2) @ strong
        counter = task.evaluator
        return _fill(counter.gram, slot_sizes(users, slots), shared, 0.4, 3, True, counter.solved)


@part
def _project_out(
    gram: np.ndarray, basis: np.ndarray, left: np.ndarray, picked: int, k: int
) -> None:
    """One step of Gram-Schmidt. `basis[k, u]` becomes gᴴh_u / |g|, and `left` loses its square."""
    spanned = left[picked] <= 1e-12 * gram[picked, picked].real
    scale = 0.0 if spanned else 1 / np.sqrt(left[picked])
    for u in range(len(left)):
        inner = gram[picked, u]
        for j in range(k):
            inner -= basis[j, picked].conjugate() * basis[j, u]
        basis[k, u] = inner * scale
        left[u] -= basis[k, u].real ** 2 + basis[k, u].imag ** 2


@kernel
def _fill(
    gram: np.ndarray,
    sizes: np.ndarray,
    shared: np.ndarray,
    first_epsilon: float,
    first_overlap: int,
    by_sinr: bool,
    solved: np.ndarray,
) -> np.ndarray:
    count, users, _ = gram.shape
    last = len(sizes) - 1
    schedule = np.full((count, users), last)
    basis, sinr_basis = np.empty((2, sizes[0], users), np.complex128)
    power, orthogonal, sinr = np.empty((3, users))
    candidate = np.empty(users, np.bool_)
    for n in range(count):
        for slot in range(last):
            held, retries = 0, 0
            while held < sizes[slot]:
                epsilon, overlap = first_epsilon + 0.1 * retries, first_overlap + retries
                for u in range(users):
                    if schedule[n, u] == slot:
                        schedule[n, u] = last
                    candidate[u] = schedule[n, u] == last
                    power[u] = orthogonal[u] = gram[n, u, u].real
                    sinr[u] = power[u] + 1  # on I + G, what is left is 1 + the user's own SINR
                held, retries = 0, retries + 1
                while held < sizes[slot]:
                    merit, picked = sinr if by_sinr else orthogonal, -1
                    for u in range(users):
                        if candidate[u]:
                            solved[n] += by_sinr
                            if picked < 0 or merit[u] > merit[picked]:
                                picked = u
                    if picked < 0:
                        break
                    schedule[n, picked], candidate[picked] = slot, False
                    _project_out(gram[n], basis, orthogonal, picked, held)
                    if by_sinr:
                        _project_out(gram[n], sinr_basis, sinr, picked, held)
                    for u in range(users):
                        along = basis[held, u].real ** 2 + basis[held, u].imag ** 2
                        if along > epsilon**2 * power[u] or shared[n, picked, u] > overlap:
                            candidate[u] = (
                                epsilon > 2 and candidate[u]
                            )  # ends even if rounding rules
                    held += 1
    return schedule
