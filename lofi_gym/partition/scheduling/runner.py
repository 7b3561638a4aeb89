"""The one runner: it plays any scheduler on a batch of estimates, and checks what comes back."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym import _checks, _notes
from lofi_gym._resets import can_reset, reset
from lofi_gym.partition.environment.episodes import Episodes, InitialState, Rules
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.functions import with_noise
from lofi_gym.partition.model.objectives import DEFAULT_OBJECTIVE, ObjectiveLike, get_objective
from lofi_gym.partition.scheduling.adapters import Predictor
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy, Solver, Task
from lofi_gym.phy.receivers import get_receiver, schedule_sinr
from lofi_gym.policies.registry import resolve
from lofi_gym.views.simulator import copies


@dataclass(frozen=True)
class Solution:
    """What a scheduler decided, with the leading axes of the channels that it was given.

    Attributes:
        schedule: Each user's slot, `(..., U)`.
        sinr: The linear SINRs of that schedule, `(..., U)`.
        evaluations: What the scheduler spent, `(...)`.
        proven: Whether `exact` proved that no schedule is better, `(...)`.
    """

    schedule: np.ndarray
    sinr: np.ndarray
    evaluations: np.ndarray
    proven: np.ndarray


def own_case(policy: PartitionPolicy, case: Case) -> Case:
    return case._replace(objective=policy.own_objective or case.objective)


def play(
    policy: PartitionPolicy,
    estimate: np.ndarray,
    noise: np.ndarray,
    case: Case,
    rng: np.random.Generator,
) -> Solution:
    """Decide on the estimates `(N, F, B, U)`. All randomness comes from `rng`."""
    case = own_case(policy, case)
    policy.prepare(case)
    policy.set_random_seed(rng)
    has_memory = isinstance(policy, Predictor) and policy.model.one_at_a_time
    size = 1 if has_memory or can_reset(case.objective.function) else len(noise)
    batches = [slice(n, n + size) for n in range(0, len(noise), size)]
    if isinstance(policy, Solver):
        tasks = (Task.of(estimate[rows], noise[rows], case, rng) for rows in batches)
        found = [_solve(policy, task, case) for task in tasks]
    else:
        initial = InitialState.of(estimate, noise, case.slots, rng)
        starts = (InitialState(*(column[rows] for column in initial)) for rows in batches)
        found = [_step_through(policy, start, case) for start in starts]
    return Solution(*map(np.concatenate, zip(*(vars(row).values() for row in found), strict=True)))


def _solve(policy: Solver, task: Task, case: Case) -> Solution:
    reset(case.objective.function)
    schedule, _ = schedules.checked(policy.solve(task), case.users, case.slots)
    counter = task.evaluator
    # Handing in the answer is free: these SINRs come too late to inform the decision.
    sinr = schedule_sinr(counter.gram, case.receiver.ridge, counter.rows, schedule, case.slots)
    return Solution(schedule, sinr, counter.evaluations, task.proven)


def _step_through(policy: PartitionPolicy, initial: InitialState, case: Case) -> Solution:
    rules = Rules(case.slots, case.objective, case.receiver, **policy.rules)
    if isinstance(policy, Predictor):  # its wrappers may show it the reward
        episodes = Episodes(replace(rules, reward=policy.model.reward or rules.reward), initial)
        policy.play(episodes)
    else:
        episodes = Episodes(rules, initial)
        while not episodes.done:
            episodes.step(policy.predict(copies(episodes.observation), deterministic=True)[0])
    schedule, _ = schedules.checked(episodes.state.best_schedule, case.users, case.slots)
    unproven = np.zeros(len(schedule), bool)
    return Solution(schedule, episodes.state.best_sinr, episodes.evaluator.evaluations, unproven)


def solve(
    channel: ArrayLike,
    noise: ArrayLike,
    scheduler: Any = "lofi++:4",
    slots: int = 2,
    objective: ObjectiveLike = DEFAULT_OBJECTIVE,
    seed: int | np.random.Generator | None = None,
    *,
    receiver: str = "lmmse",
    wideband: bool = False,
) -> Solution:
    """Schedule the users of one channel estimate, or of a batch.

    Args:
        channel: The estimate, complex `(..., B, U)`. No power control or noise is applied to it.
        noise: N0/Es, `(...)`.
        scheduler: Anything that `make_policy` takes.
        slots: T.
        objective: A name, or a function of the U linear SINRs, where higher is better.
        seed: Seed of the scheduler's random choices.
        receiver: `lmmse` or `zf`.
        wideband: The channel is `(..., F, B, U)`, and one schedule serves all F subcarriers.
    """
    estimate, power, batch = with_noise(channel, noise, wideband=wideband)
    _, subcarriers, antennas, users = estimate.shape
    slots = _checks.integer("slots", slots, 2, _checks.MAX_USERS)
    if slots > users:
        raise ValueError(f"{slots} slots need as many users, and there are {users}")
    case = Case(
        subcarriers, antennas, users, slots, get_objective(objective), get_receiver(receiver)
    )
    case.receiver.check(antennas, users, slots)
    policy: Any = resolve(scheduler, "partition")
    found = play(policy, estimate, power, case, _checks.generator(seed))
    _notes.warn(*(f"{policy.name}: {note}" for note in policy.notes))
    if policy.seeks_proof and not found.proven.all():
        warnings.warn(
            f"on {np.sum(~found.proven)} of {len(power)} channels the schedule of {policy.name} is "
            "the best found, not proven: it reached its node limit (exact:N allows N nodes), or a "
            "user is over 120 dB above the noise, where rounding can decide",
            stacklevel=2,
        )
    return Solution(*(rows.reshape(batch + rows.shape[1:])[()] for rows in vars(found).values()))
