"""The rules of an episode, for a batch that moves in step. Every environment is a view of this."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym.partition import schedules
from lofi_gym.partition.evaluator import BatchEvaluator
from lofi_gym.partition.objectives import Objective
from lofi_gym.phy import lmmse

Observation = dict[str, np.ndarray]
_FLOOR_DB = lmmse.decibels(0.0)


@dataclass(frozen=True)
class Rules:
    slots: int
    action: str
    budget: int
    objective: Objective
    revert: bool = False
    reward: str = "objective"


class Deal(NamedTuple):
    """What N episodes begin with. Nothing in it comes from the true channel."""

    gram: np.ndarray
    """ĤᴴĤ / noise, complex `(N, U, U)`."""
    channel: np.ndarray
    """The real and imaginary parts of Ĥ/√noise, float32 `(N, 2, B, U)`."""
    correlation: np.ndarray
    """float32 `(N, U, U)`."""
    start: np.ndarray
    """The random schedule `(N, U)` that swapping starts from."""


def deal(estimate: np.ndarray, noise: np.ndarray, slots: int, rng: np.random.Generator) -> Deal:
    gram = lmmse.gram_matrices(estimate, noise)
    start = schedules.random_schedules(rng, len(gram), gram.shape[1], slots)
    return Deal(gram, _split(estimate, noise), lmmse.correlations(gram), start)


class Episodes:
    """N scheduling decisions. Each step evaluates one schedule in each, until the budget is spent.

    `schedule` and `sinr` are what the observation shows; `best_*` is what will be deployed.
    `shown` and `facts` are the observation and the info. They change in place: hand out copies.
    """

    def __init__(self, rules: Rules, dealt: Deal) -> None:
        self.rules, self.dealt, self.spent = rules, dealt, 0
        self.evaluator = BatchEvaluator(dealt.gram, rules.slots)
        count, users = dealt.start.shape
        swapping = rules.action == "swap"
        self.schedule = dealt.start.copy() if swapping else np.full((count, users), -1)
        self.sinr = np.zeros((count, users))
        self.best_schedule, self.best_sinr = self.schedule.copy(), self.sinr.copy()
        self.last_swap = np.empty(count, np.int64)
        self.last_swap.fill(-1)
        self.invalid = np.zeros(count, bool)
        self._pairs = schedules.pairs(users)
        pairs = len(self._pairs[0])
        self._touched = np.empty((count, 2), np.int64)
        self._mask = np.empty((count, pairs if swapping else 0), np.int8)
        self.shown: Observation = {
            "best_score": np.zeros((count, 1), np.float32),
            "budget_left": np.empty((count, 1), np.float32),
            "channel": dealt.channel,
            "correlation": dealt.correlation,
            "evaluations": np.zeros((count, 1), np.float32),
            "schedule": np.zeros((count, users, rules.slots), np.float32),
            "sinr_db": np.zeros((count, users), np.float32),
            "tried": np.zeros((count, pairs), np.float32),
        }
        self.facts: dict[str, np.ndarray] = {
            "schedule": self.best_schedule,
            "min_sinr_db": np.empty(count),
            "best_score": np.zeros(count),
            "evaluations": np.zeros(count, np.int64),
        }
        if swapping:
            self.facts |= {"action_mask": self._mask, "invalid_action": self.invalid}
            self._take_in(dealt.start, self.evaluator.sinr(dealt.start))
        else:
            self.shown["budget_left"][:], self.facts["min_sinr_db"][:] = rules.budget, _FLOOR_DB

    @property
    def done(self) -> bool:
        return self.spent >= self.rules.budget

    def step(self, action: Any) -> np.ndarray:
        """Play one action in each episode and return the rewards `(N,)`."""
        if self.rules.action == "select":
            trial = self._select(np.asarray(action))
            return self._take_in(trial, self.evaluator.sinr(trial))
        trial, sinr = self._swap(np.asarray(action)), self.sinr.copy()
        self.evaluator.update(trial, self._touched, sinr)
        return self._take_in(trial, sinr)

    def _take_in(self, trial: np.ndarray, sinr: np.ndarray) -> np.ndarray:
        rules, shown, facts = self.rules, self.shown, self.facts
        score = rules.objective.function(sinr)
        rise = np.zeros(len(score))
        now = self.schedule, self.sinr, shown["tried"], self.last_swap, self.invalid
        best = self.best_schedule, self.best_sinr, facts["best_score"], facts["min_sinr_db"]
        views = shown["schedule"], shown["sinr_db"], shown["best_score"], self._mask
        _settle(trial, sinr, score, *now, *best, *views, self.spent == 0, rules.revert, rise)
        self.spent = self.evaluator.solved.item(0) // rules.slots
        facts["evaluations"].fill(self.spent)
        shown["evaluations"].fill(self.spent)
        shown["budget_left"].fill(rules.budget - self.spent)
        return rise if rules.reward == "improvement" else score

    def _swap(self, action: np.ndarray) -> np.ndarray:
        pairs = self._mask.shape[1]
        if action.shape != self.invalid.shape or action.dtype.kind not in "iu":
            raise ValueError(
                f"a swap action is one whole number below {pairs} for each environment; for "
                f"{len(self.invalid)} it was {action.dtype} of shape {action.shape}"
            )
        trial = self.schedule.copy()
        changes = trial, self._touched, self.last_swap, self.invalid
        outside = _exchange(action.astype(np.int64), *self._pairs, *changes)
        if outside >= 0:
            raise ValueError(f"action {action[outside]} is outside Discrete({pairs})")
        return trial

    def _select(self, action: np.ndarray) -> np.ndarray:
        if action.shape != self.schedule.shape or action.dtype.kind not in "iuf":
            raise ValueError(
                f"a select action is {self.schedule.shape[1]} real scores for each environment; "
                f"for {len(self.schedule)} it was {action.dtype} of shape {action.shape}"
            )
        inside = (action >= -1) & (action <= 1)
        if not inside.all():
            raise ValueError(f"action score {action[~inside][0]} is outside [-1, 1]")
        return schedules.from_scores(action, self.rules.slots)

    def observe(self) -> Observation:
        return {key: array.copy() for key, array in self.shown.items()}

    def info(self) -> dict[str, np.ndarray]:
        return {key: array.copy() for key, array in self.facts.items()}

    def action_masks(self) -> np.ndarray:
        """`(N, pairs)`: true where the two users are in different slots."""
        if self.rules.action != "swap":
            raise ValueError("only action='swap' has a mask; under 'select' every action is valid")
        return self._mask.astype(bool)


@kernel
def _split(estimate: np.ndarray, noise: np.ndarray) -> np.ndarray:
    count, antennas, users = estimate.shape
    parts = np.empty((count, 2, antennas * users), np.float32)
    flat = estimate.reshape(count, antennas * users)
    for n in range(count):
        scale = 1 / np.sqrt(noise[n])
        for k in range(antennas * users):
            parts[n, 0, k] = flat[n, k].real * scale
        for k in range(antennas * users):  # one loop for both rows would not be vectorized
            parts[n, 1, k] = flat[n, k].imag * scale
    return parts.reshape(count, 2, antennas, users)


@kernel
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


@kernel
def _settle(
    trial: np.ndarray,
    trial_sinr: np.ndarray,
    score: np.ndarray,
    schedule: np.ndarray,
    sinr: np.ndarray,
    tried: np.ndarray,
    last_swap: np.ndarray,
    invalid: np.ndarray,
    best_schedule: np.ndarray,
    best_sinr: np.ndarray,
    best_score: np.ndarray,
    min_sinr_db: np.ndarray,
    one_hot: np.ndarray,
    sinr_db: np.ndarray,
    shown_score: np.ndarray,
    mask: np.ndarray,
    first: bool,
    revert: bool,
    rise: np.ndarray,
) -> None:
    """Keep or undo each evaluated trial. Note how far the best score rose."""
    count, users = trial.shape
    for n in range(count):
        if invalid[n]:
            continue
        # With more than two slots many swaps leave the worst user alone. A tie counts as the
        # new best, so that reverting does not forbid them.
        best = first or score[n] >= best_score[n]
        if best:
            rise[n], best_score[n], lowest = score[n] - best_score[n], score[n], np.inf
            for u in range(users):
                best_schedule[n, u], best_sinr[n, u] = trial[n, u], trial_sinr[n, u]
                lowest = min(lowest, trial_sinr[n, u])
            min_sinr_db[n], shown_score[n, 0] = lmmse.decibels(lowest), score[n]
        if best or not revert:
            for u in range(users):
                schedule[n, u], sinr[n, u] = trial[n, u], trial_sinr[n, u]
            for k in range(0 if first else tried.shape[1]):
                tried[n, k] *= np.float32(0.5)
            _show(schedule[n], sinr[n], one_hot[n], sinr_db[n], mask[n])
        if last_swap[n] >= 0:
            tried[n, last_swap[n]] = 1


@part
def _show(
    schedule: np.ndarray,
    sinr: np.ndarray,
    one_hot: np.ndarray,
    sinr_db: np.ndarray,
    mask: np.ndarray,
) -> None:
    users, slots = one_hot.shape
    pair = np.uint64(0)
    for u in range(users):
        sinr_db[u] = lmmse.decibels(sinr[u])
        for slot in range(slots):
            one_hot[u, slot] = schedule[u] == slot
        for v in range(u + 1, users if len(mask) else 0):
            mask[pair] = schedule[u] != schedule[np.uint64(v)]
            pair += np.uint64(1)
