"""The rules of an episode, for a batch that moves in step. Every environment is a view of this."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym._jit import in_place_kernel, part
from lofi_gym._resets import reset
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import Objective
from lofi_gym.partition.search import pairwise
from lofi_gym.partition.search.evaluator import BatchEvaluator
from lofi_gym.phy import gram as grams
from lofi_gym.phy.algebra.inverse import error_correlations
from lofi_gym.phy.receivers import LMMSE, Receiver, decibels
from lofi_gym.views.simulator import Observation, checked_scores

_FLOOR_DB = decibels(0.0)


@dataclass(frozen=True)
class Rules:
    slots: int
    objective: Objective
    receiver: Receiver = LMMSE
    action: str = "swap"
    budget: int = 2
    revert: bool = False
    reward: str = "objective"
    start: str = "random"
    covariance: bool = False


class InitialState(NamedTuple):
    """What N episodes begin with. Nothing in it comes from the true channel."""

    gram: np.ndarray
    """ĤᴴĤ / noise, complex `(N, F, U, U)`."""
    channel: np.ndarray
    """Ĥ/√noise, as the observation has it."""
    correlation: np.ndarray
    """float32 `(N, U, U)`."""
    schedule: np.ndarray
    """A uniform schedule, `(N, U)`."""

    @classmethod
    def of(
        cls, estimate: np.ndarray, noise: np.ndarray, slots: int, rng: np.random.Generator
    ) -> "InitialState":
        gram = grams.gram_matrices(estimate, noise)
        schedule = schedules.random_schedules(rng, len(gram), gram.shape[2], slots)
        return cls(
            gram, grams.observed_channel(estimate, noise), grams.correlations(gram), schedule
        )


class State(NamedTuple):
    """N episodes under way. Every array changes in place."""

    schedule: np.ndarray  # int64 (N, U), the one that is observed
    sinr: np.ndarray  # float64 (N, U)
    best_schedule: np.ndarray  # int64 (N, U), the one that will be deployed
    best_sinr: np.ndarray  # float64 (N, U)
    best_score: np.ndarray  # float64 (N,)
    last_swap: np.ndarray  # int64 (N,), or -1
    invalid: np.ndarray  # bool (N,), whether the last swap was within one slot
    # The rest follows from the above, for the observation and the info.
    tried: np.ndarray  # float32 (N, pairs)
    one_hot: np.ndarray  # float32 (N, U, T)
    sinr_db: np.ndarray  # float32 (N, U)
    observed_score: np.ndarray  # float32 (N, 1)
    min_sinr_db: np.ndarray  # float64 (N,)
    mask: np.ndarray  # int8 (N, pairs), or (N, 0) under select


def _blank_state(count: int, users: int, rules: Rules) -> State:
    pairs = users * (users - 1) // 2
    unset = np.empty((count, users), np.int64)
    unset.fill(-1)
    return State(
        unset,
        np.zeros((count, users)),
        unset.copy(),
        np.zeros((count, users)),
        np.zeros(count),
        unset[:, 0].copy(),
        np.zeros(count, bool),
        np.zeros((count, pairs), np.float32),
        np.zeros((count, users, rules.slots), np.float32),
        np.zeros((count, users), np.float32),
        np.zeros((count, 1), np.float32),
        np.empty(count),
        np.empty((count, pairs if rules.action == "swap" else 0), np.int8),
    )


class Episodes:
    """N scheduling decisions. Each step evaluates one schedule in each, until the budget is spent.

    `observation` and `info` change in place: hand out copies.
    """

    def __init__(self, rules: Rules, initial: InitialState) -> None:
        self.rules, self.initial, self.spent = rules, initial, 0
        reset(rules.objective.function)
        self.evaluator = BatchEvaluator(initial.gram, rules.slots, rules.receiver)
        count, users = initial.schedule.shape
        self.state = state = _blank_state(count, users, rules)
        self._arrays = tuple(state)  # numba takes a plain tuple several times more quickly
        self._pairs = schedules.pairs(users)
        self._touched = np.empty((count, 2), np.int64)
        self.observation: Observation = {
            "best_score": state.observed_score,
            "budget_left": np.empty((count, 1), np.float32),
            "channel": initial.channel,
            "correlation": initial.correlation,
            "evaluations": np.zeros((count, 1), np.float32),
            "schedule": state.one_hot,
            "sinr_db": state.sinr_db,
            "tried": state.tried,
        }
        if rules.covariance:
            self.observation["error_correlation"] = np.zeros((count, users, users), np.float32)
        self.info: dict[str, np.ndarray] = {
            "schedule": state.best_schedule,
            "min_sinr_db": state.min_sinr_db,
            "best_score": state.best_score,
            "evaluations": np.zeros(count, np.int64),
        }
        if rules.action == "swap":
            self.info |= {"action_mask": state.mask, "invalid_action": state.invalid}
            start = self._start()
            self._take_in(start, self.evaluator.sinr(start))
        else:
            self.observation["budget_left"][:], state.min_sinr_db[:] = rules.budget, _FLOOR_DB

    def _start(self) -> np.ndarray:
        initial, rules = self.initial, self.rules
        if rules.start == "random":
            return initial.schedule
        observed = grams.user_snr(initial.gram), initial.correlation
        return pairwise.best_guesses(*observed, initial.schedule, rules.objective, 1)[:, 0].copy()

    @property
    def done(self) -> bool:
        return self.spent >= self.rules.budget

    def step(self, action: ArrayLike) -> np.ndarray:
        """Play one action in each episode and return the rewards `(N,)`."""
        if self.rules.action == "select":
            scores = checked_scores(np.asarray(action), self.state.schedule.shape, "select")
            trial = schedules.from_scores(scores, self.rules.slots)
            return self._take_in(trial, self.evaluator.sinr(trial))
        trial, sinr = self._swap(np.asarray(action)), self.state.sinr.copy()
        self.evaluator.update(trial, self._touched, sinr)
        return self._take_in(trial, sinr)

    def _take_in(self, trial: np.ndarray, sinr: np.ndarray) -> np.ndarray:
        rules, observation = self.rules, self.observation
        score = rules.objective.function(sinr)
        rise = np.zeros(len(score))
        _settle(self._arrays, trial, sinr, score, self.spent == 0, rules.revert, rise)
        self.spent = self.evaluator.solved.item(0) // rules.slots
        self.info["evaluations"].fill(self.spent)
        observation["evaluations"].fill(self.spent)
        observation["budget_left"].fill(rules.budget - self.spent)
        if rules.covariance:  # of a schedule that has been evaluated, so it is paid for
            solved = self.initial.gram, rules.receiver.ridge, self.state.schedule, rules.slots
            error_correlations(*solved, observation["error_correlation"])
        return rise if rules.reward == "improvement" else score

    def _swap(self, action: np.ndarray) -> np.ndarray:
        state, pairs = self.state, len(self._pairs[0])
        if action.shape != state.invalid.shape or action.dtype.kind not in "iu":
            raise ValueError(
                f"a swap action is one whole number below {pairs} for each environment; for "
                f"{len(state.invalid)} it was {action.dtype} of shape {action.shape}"
            )
        trial = state.schedule.copy()
        changes = trial, self._touched, state.last_swap, state.invalid
        outside = _exchange(action.astype(np.int64), *self._pairs, *changes)
        if outside >= 0:
            raise ValueError(f"action {action[outside]} is outside Discrete({pairs})")
        return trial

    def action_masks(self) -> np.ndarray:
        """`(N, pairs)`: true where the two users are in different slots."""
        if self.rules.action != "swap":
            raise ValueError("only action='swap' has a mask; under 'select' every action is valid")
        return self.state.mask.astype(bool)


@in_place_kernel
def _exchange(
    action: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    trial: np.ndarray,
    touched: np.ndarray,
    last_swap: np.ndarray,
    invalid: np.ndarray,
) -> int:
    """Make the swaps in `trial` and return -1, or change nothing and return a bad row."""
    for n in range(len(action)):
        if not 0 <= action[n] < len(first):
            return n
    for n in range(len(action)):
        u, v = first[action[n]], second[action[n]]
        last_swap[n] = action[n]
        invalid[n] = trial[n, u] == trial[n, v]
        touched[n, 0], touched[n, 1] = -1 if invalid[n] else trial[n, u], trial[n, v]
        trial[n, u], trial[n, v] = trial[n, v], trial[n, u]
    return -1


@in_place_kernel
def _settle(
    arrays: tuple[np.ndarray, ...],
    trial: np.ndarray,
    sinr: np.ndarray,
    score: np.ndarray,
    first: bool,
    revert: bool,
    rise: np.ndarray,
) -> None:
    """Keep or undo each evaluated trial. Note how far the best score rose."""
    state = State(*arrays)
    for n in range(len(trial)):
        if state.invalid[n]:
            continue
        # With more than two slots many swaps leave the worst user alone. A tie counts as the
        # new best, so that reverting does not forbid them.
        is_best = first or score[n] >= state.best_score[n]
        if is_best:
            rise[n] = score[n] - state.best_score[n]
            _keep_as_best(state, n, trial, sinr, score[n])
        if is_best or not revert:
            _move(state, n, trial, sinr, first)
            _observe(state, n)
        if state.last_swap[n] >= 0:
            state.tried[n, state.last_swap[n]] = 1


@part
def _keep_as_best(state: State, n: int, trial: np.ndarray, sinr: np.ndarray, score: float) -> None:
    lowest = np.inf
    for u in range(trial.shape[1]):
        state.best_schedule[n, u], state.best_sinr[n, u] = trial[n, u], sinr[n, u]
        lowest = min(lowest, sinr[n, u])
    state.best_score[n] = state.observed_score[n, 0] = score
    state.min_sinr_db[n] = decibels(lowest)


@part
def _move(state: State, n: int, trial: np.ndarray, sinr: np.ndarray, first: bool) -> None:
    for u in range(trial.shape[1]):
        state.schedule[n, u], state.sinr[n, u] = trial[n, u], sinr[n, u]
    for pair in range(0 if first else state.tried.shape[1]):
        state.tried[n, pair] *= np.float32(0.5)


@part
def _observe(state: State, n: int) -> None:
    schedule, one_hot, mask = state.schedule[n], state.one_hot[n], state.mask[n]
    users, slots = one_hot.shape
    pair = np.uint64(0)
    for u in range(users):
        state.sinr_db[n, u] = decibels(state.sinr[n, u])
        for slot in range(slots):
            one_hot[u, slot] = schedule[u] == slot
        for v in range(u + 1, users if len(mask) else 0):
            mask[pair] = schedule[u] != schedule[np.uint64(v)]
            pair += np.uint64(1)
