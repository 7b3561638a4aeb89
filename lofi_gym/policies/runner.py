"""The one runner: it plays any scheduler on a batch of estimates, and checks what comes back."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym import _checks
from lofi_gym.partition import schedules
from lofi_gym.partition.episodes import Episodes, Rules, deal
from lofi_gym.partition.functions import with_noise
from lofi_gym.partition.objectives import DEFAULT_OBJECTIVE, Objective, ObjectiveLike, get_objective
from lofi_gym.phy import lmmse
from lofi_gym.policies.base import Policy, Solver, Task
from lofi_gym.policies.registry import resolve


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


def play(
    policy: Policy,
    estimate: np.ndarray,
    noise: np.ndarray,
    slots: int,
    objective: Objective,
    rng: np.random.Generator,
) -> Solution:
    """Decide on the estimates `(N, B, U)`. All randomness comes from `rng`."""
    objective = policy._own_objective or objective
    policy._check(estimate.shape[1], estimate.shape[2], slots, objective)
    policy.set_random_seed(rng)
    if isinstance(policy, Solver):
        task = Task.of(estimate, noise, slots, objective, rng)
        schedule, _ = schedules.checked(policy._solve(task), estimate.shape[2], slots)
        counter = task.evaluator
        # Handing in the answer is free: these SINRs come too late to inform the decision.
        sinr = lmmse.schedule_sinr(counter.gram, counter.rows, schedule, slots)
        return Solution(schedule, sinr, counter.evaluations, task.proven)
    rules = Rules(slots, policy.action, policy.budget, objective, policy.revert)
    episodes = Episodes(rules, deal(estimate, noise, slots, rng))
    while not episodes.done:
        episodes.step(policy.predict(episodes.observe(), deterministic=True)[0])
    schedule, _ = schedules.checked(episodes.best_schedule, estimate.shape[2], slots)
    unproven = np.zeros(len(noise), bool)
    return Solution(schedule, episodes.best_sinr, episodes.evaluator.evaluations, unproven)


def solve(
    channel: ArrayLike,
    noise: ArrayLike,
    scheduler: Any = "lofi++:4",
    slots: int = 2,
    objective: ObjectiveLike = DEFAULT_OBJECTIVE,
    seed: int | np.random.Generator | None = None,
) -> Solution:
    """Schedule the users of one channel estimate, or of a batch.

    Args:
        channel: The estimate, complex `(..., B, U)`. No power control or noise is applied to it.
        noise: N0/Es, `(...)`.
        scheduler: Anything that `make_policy` takes.
        slots: T.
        objective: A name, or a function of the U linear SINRs, where higher is better.
        seed: Seed of the scheduler's random choices.
    """
    estimate, power, batch = with_noise(channel, noise)
    slots = _checks.integer("slots", slots, 2, _checks.MAX_USERS)
    if slots > estimate.shape[2]:
        raise ValueError(f"{slots} slots need as many users, and there are {estimate.shape[2]}")
    policy = resolve(scheduler)
    found = play(policy, estimate, power, slots, get_objective(objective), _checks.generator(seed))
    if policy._proves and not found.proven.all():
        warnings.warn(
            f"{policy.name} reached its node limit on {np.sum(~found.proven)} of {len(power)} "
            "channels: those schedules are the best found, not proven. exact:N allows N nodes.",
            stacklevel=2,
        )
    return Solution(*(part.reshape(batch + part.shape[1:])[()] for part in vars(found).values()))
