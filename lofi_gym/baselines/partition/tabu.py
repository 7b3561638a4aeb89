"""Tabu search over swaps: always take the best swap that does not move a user who just moved."""

import numpy as np

from lofi_gym import _checks
from lofi_gym._jit import kernel
from lofi_gym.partition.model import schedules
from lofi_gym.partition.scheduling.policies import Solver, Task
from lofi_gym.partition.search import swaps
from lofi_gym.phy.gram import correlations, user_snr

# Tuned on the training positions of `city`.
_MOVES_IN_A_STRETCH = 25
_RESTING = 0.25  # a user rests for 1 to this many times U moves
_KICK = 0.12  # random swaps at a restart, for each user

_ROUNDING = 1e-12  # a correlation or SINR below this is 0, so that no choice depends on the CPU


class Tabu(Solver):
    """N moves from a greedy schedule. Each sees every swap with the worst slot exactly.

    It steers by a sum over the users (see `swaps.steering`), and keeps the best schedule by the
    objective. After a stretch of moves without a new best, it restarts near the best.
    """

    def __init__(self, moves: int) -> None:
        super().__init__()
        self.moves = _checks.integer("tabu's moves", moves, 1, _checks.MAX_BUDGET)

    def solve(self, task: Task) -> np.ndarray:
        (count, users, slots), counter = task.shape, task.evaluator
        sizes = schedules.slot_sizes(users, slots)
        schedule = _greedy_start(user_snr(counter.gram), correlations(counter.gram), sizes)
        best, best_score = schedule.copy(), np.full(count, -np.inf)
        steering = swaps.steering(task.objective, counter.receiver)
        for done in range(0, self.moves, _MOVES_IN_A_STRETCH):
            moves = min(_MOVES_IN_A_STRETCH, self.moves - done)
            rests = task.rng.integers(
                1, 2 + int(_RESTING * users), (count, moves, 2), endpoint=True
            )
            visited, sinr = _walk(counter.gram, schedule, steering, rests, counter.solved)
            score = task.objective.function(sinr.reshape(-1, users)).reshape(count, -1)
            top = score.max(axis=1)  # among equals the first, whatever the rounding
            found = visited[counter.rows, (score >= top[:, None] - 1e-9).argmax(axis=1)]
            better = top > best_score + 1e-9
            best[better], best_score[better] = found[better], top[better]
            schedule = np.where(better[:, None], visited[:, -1], _kicked(best, task.rng))
        return best


@kernel
def _greedy_start(snr: np.ndarray, correlation: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each user joins the open slot where its Σ |ρ|² is least. Weak, crowded users go first."""
    schedule = np.empty(snr.shape, np.int64)
    for n in range(len(snr)):
        power = np.where(correlation[n] > _ROUNDING, correlation[n] ** 2, 0.0)
        ease = np.log(snr[n] + 1e-10) - power.sum(axis=1)
        overlap, seats = np.zeros((len(sizes), len(ease))), sizes.copy()
        for u in np.argsort(ease, kind="mergesort"):
            slot = np.argmin(overlap[:, u])
            schedule[n, u] = slot
            seats[slot] -= 1
            overlap[slot] += power[u]
            if seats[slot] == 0:
                overlap[slot] = np.inf
    return schedule


def _kicked(schedule: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    schedule, (count, users) = schedule.copy(), schedule.shape
    rows = np.arange(count)
    for u, v in rng.integers(users, size=(2 + int(_KICK * users), 2, count)):
        schedule[rows, u], schedule[rows, v] = schedule[rows, v], schedule[rows, u]
    return schedule


@kernel
def _walk(
    gram: np.ndarray,
    start: np.ndarray,
    steering: swaps.Steering,
    rests: np.ndarray,
    solved: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The schedules `(N, moves + 1, U)` that it goes through, and their SINRs."""
    count, moves, _ = rests.shape
    users, slots = start.shape[1], start[0].max() + 1
    visited, sinr = (
        np.empty((count, moves + 1, users), np.int64),
        np.empty((count, moves + 1, users)),
    )
    search, rested = swaps.new_search(gram.shape[1], users, slots), np.empty(users, np.int64)
    for n in range(count):
        swaps.begin(search, gram[n], start[n], steering)
        rested[:], lowest = 0, np.inf
        solved[n] += slots
        for move in range(moves + 1):
            visited[n, move], sinr[n, move] = search.schedule, 1 / search.mse - 1
            if move == moves:
                break
            lowest = min(lowest, search.total.sum())
            worst = np.argmax(search.total >= search.total.max() * (1 - 1e-9))
            slot = int(worst) if steering.worst_first else move % slots
            solved[n] += swaps.predict(search, gram[n], slot, steering)
            least, first, second = np.inf, -1, -1
            for u in search.order[search.bounds[slot] : search.bounds[slot + 1]]:
                for v in range(users):
                    cost = search.after[u, v]
                    allowed = max(rested[u], rested[v]) <= move or cost < lowest * (1 - 1e-9)
                    if search.schedule[v] != slot and allowed and cost < least * (1 - 1e-9):
                        least, first, second = cost, u, v
            if first >= 0:
                swaps.exchange(search, gram[n], first, second, steering)
                rested[first] = move + 1 + rests[n, move, 0]
                rested[second] = move + 1 + rests[n, move, 1]
    return visited, np.where(sinr > _ROUNDING, sinr, 0.0)
