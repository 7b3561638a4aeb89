"""Users' schedulers, made into policies."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from lofi_gym import _checks, _plugins
from lofi_gym.channels.synthetic import complex_normal
from lofi_gym.partition.environment import spaces
from lofi_gym.partition.environment.episodes import Episodes, InitialState, Rules
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import MIN_SINR, get_objective
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy, Solver, Task
from lofi_gym.partition.search.evaluator import BatchEvaluator, Evaluator
from lofi_gym.partition.settings import DEFAULT_BUDGET, Scenario, check_budget
from lofi_gym.phy.modulation import DEFAULT_MODULATION
from lofi_gym.policies.models import Model
from lofi_gym.views.simulator import Observation, copies


class FunctionSolver(Solver):
    """A plain function from an `Evaluator` to a schedule, called once for each channel."""

    needs_warm_up = False

    def __init__(self, function: Callable[[Evaluator], Any]) -> None:
        super().__init__()
        self.function = function

    def solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        chosen = np.empty((count, users), np.int64)
        channels = task.channel[:, 0] if task.channel.shape[1] == 1 else task.channel
        for n in range(count):
            counter = BatchEvaluator(task.evaluator.gram[n : n + 1], slots, task.evaluator.receiver)
            answer = self.function(Evaluator(channels[n], counter, task.objective, task.rng))
            if np.shape(answer) != (users,):
                raise ValueError(
                    f"it must return one slot for each of {users} users, not {answer!r}"
                )
            chosen[n] = schedules.checked(answer, users, slots)[0]
            task.evaluator.solved[n] += counter.solved[0]
        return schedules.larger_slots_first(chosen, slots)


class Predictor(PartitionPolicy):
    """Any object with Stable-Baselines3's `predict`. Its attributes overrule its environment."""

    needs_warm_up = False

    def __init__(self, given: Any, budget: int | None) -> None:
        super().__init__()
        self.model = model = Model(given)
        learned = model.rules or {}
        action = getattr(given, "action", None)
        if not isinstance(action, str) and model.action_space is not None:
            action = "swap" if isinstance(model.action_space, Discrete) else "select"
        self.action = action if isinstance(action, str) else ""  # found by `prepare`
        self.follows_budget = not hasattr(given, "budget")
        self.budget = getattr(given, "budget", budget or learned.get("budget", DEFAULT_BUDGET))
        self.revert = bool(getattr(given, "revert", learned.get("revert", False)))
        self.start = getattr(given, "start", learned.get("start", "random"))
        if not isinstance(self.start, str):  # a method of that name
            self.start = "random"
        keys = getattr(getattr(given, "observation_space", None), "spaces", ())
        covariance = learned.get("covariance", "error_correlation" in keys)
        self.covariance = getattr(given, "covariance", covariance) is True
        if learned:
            modulation = learned.get("modulation", DEFAULT_MODULATION)
            self.own_objective = get_objective(learned["objective"], modulation)
            if learned["budget"] != self.budget:
                trained = f"It was trained with a budget of {learned['budget']}"
                model.notes.append(f"{trained}, and plays with {self.budget}.")
        model.assume({"budget": self.budget, "revert": self.revert, "start": self.start}, given)
        self.notes = tuple(model.notes)

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.model.seed(self._rng)

    def prepare(self, case: Case) -> None:
        sizes = _checks.build(Scenario, dict(zip(case._fields[:4], case, strict=False)))
        self.model.fit(spaces.observation_space(sizes, self.covariance), spaces.compact)
        self.notes = tuple(self.model.notes)
        self.action = self.action or self._find_action(case)
        self.budget = check_budget(self.budget, self.action)

    def _find_action(self, case: Case) -> str:
        """Show the model a made-up observation, and see if it answers with a pair or scores."""
        rng = np.random.default_rng(0)
        initial = InitialState.of(complex_normal(rng, (1, *case[:3])), np.ones(1), case.slots, rng)
        episodes = Episodes(Rules(case.slots, MIN_SINR, covariance=self.covariance), initial)
        try:
            answer = self._ask(copies(episodes.observation), True)
        except Exception as error:
            raise ValueError(
                f"{self.name} has no attribute `action` ('swap' or 'select'), and a trial of its "
                f"predict failed: {_plugins.describe(error)}"
            ) from error
        return "select" if answer.shape[-1:] == (case.users,) else "swap"

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        starting = observation["evaluations"] == (self.action != "select")
        if self.model.is_stock and starting.any():
            self.prepare(self.observed_case(observation))
        return self._ask(observation, deterministic)

    def _ask(self, observation: Observation, deterministic: bool) -> np.ndarray:
        swaps = self.action != "select"
        masks = partial(spaces.valid_swaps, observation) if swaps else None
        starting = observation["evaluations"][:, 0] == swaps
        return self.model.act(observation, starting, deterministic, masks)
