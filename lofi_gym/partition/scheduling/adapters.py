"""Users' schedulers, made into policies."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from lofi_gym import _checks, _plugins
from lofi_gym._resets import reset
from lofi_gym.channels.synthetic import complex_normal
from lofi_gym.partition.environment import spaces
from lofi_gym.partition.environment.episodes import Episodes, InitialState, Rules
from lofi_gym.partition.environment.ranked import Ranked
from lofi_gym.partition.model import schedules
from lofi_gym.partition.model.objectives import MIN_SINR, Objective, get_objective
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy, Solver, Task
from lofi_gym.partition.search.evaluator import BatchEvaluator, Evaluator
from lofi_gym.partition.settings import DEFAULT_BUDGET, Scenario, check_budget
from lofi_gym.phy.modulation import DEFAULT_MODULATION
from lofi_gym.policies.base import unused_notes
from lofi_gym.policies.models import Masks, Model
from lofi_gym.views.encodings import MASK_KEYS, Compact, Flat, valid_swaps
from lofi_gym.views.simulator import Observation, copies

_RULES = ("action", "budget", "revert", "start", "covariance")
_OBJECTIVE = ("objective", "modulation")


def _objective_in(keywords: dict[str, Any]) -> Objective | None:
    if "objective" not in keywords:
        return None
    return get_objective(keywords["objective"], keywords.get("modulation", DEFAULT_MODULATION))


class FunctionSolver(Solver):
    """A plain function from an `Evaluator` to a schedule, called once for each channel.

    If it has a method `reset`, that is called before each channel.
    """

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, function: Callable[[Evaluator], Any]) -> None:
        super().__init__()
        self.function = function
        stated = _plugins.stated(function, ())
        self.own_objective = _objective_in(stated)
        self.notes = tuple(unused_notes(stated, _RULES + _OBJECTIVE))

    def solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        chosen = np.empty((count, users), np.int64)
        channels = task.channel[:, 0] if task.channel.shape[1] == 1 else task.channel
        for n in range(count):
            counter = BatchEvaluator(task.evaluator.gram[n : n + 1], slots, task.evaluator.receiver)
            reset(self.function)
            answer = self.function(Evaluator(channels[n], counter, task.objective, task.rng))
            if np.shape(answer) != (users,):
                raise ValueError(
                    f"it must return one slot for each of {users} users, not {answer!r}"
                )
            chosen[n] = schedules.checked(answer, users, slots)[0]
            task.evaluator.solved[n] += counter.solved[0]
        return schedules.larger_slots_first(chosen, slots)


class Predictor(PartitionPolicy):
    """Any object with Stable-Baselines3's `predict`. What it states overrules its environment."""

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, scheduler: Any, budget: int | None) -> None:
        super().__init__()
        self.model = model = Model(scheduler)
        learned = model.rules or {}
        stated = _plugins.stated(scheduler, _RULES)
        is_swap = isinstance(model.action_space, Discrete)
        keys = getattr(model.observation_space, "spaces", ())
        rules: dict[str, Any] = {
            "action": "swap" if is_swap else "select",
            "covariance": "error_correlation" in keys,
        }
        rules |= learned | ({"budget": budget} if budget else {}) | stated
        knows_action = "action" in stated or model.action_space is not None
        self.action = rules["action"] if knows_action else ""  # found by `prepare`
        self.follows_budget = "budget" not in stated
        self.budget, self.start = rules.get("budget", DEFAULT_BUDGET), rules.get("start", "random")
        self.revert, self.covariance = bool(rules.get("revert")), rules["covariance"] is True
        self.own_objective = _objective_in(rules)
        if learned and learned["budget"] != self.budget:
            trained = f"It was trained with a budget of {learned['budget']}"
            model.notes.append(f"{trained}, and plays with {self.budget}.")
        model.notes += unused_notes(stated, _RULES + _OBJECTIVE)
        model.assume({"budget": self.budget, "revert": self.revert, "start": self.start}, stated)
        self.notes = tuple(model.notes)
        self._sizes: tuple[Any, ...] = ()

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.model.seed(self._rng)

    def prepare(self, case: Case) -> None:
        if case[:4] == self._sizes:
            return
        scenario = _checks.build(Scenario, dict(zip(case._fields[:4], case, strict=False)))
        space = spaces.observation_space(scenario, self.covariance)
        self.action = self.action or self._find_action(case)
        self.budget = check_budget(self.budget, self.action)
        encodings = [Flat(space), Compact(space, spaces.compact)]
        if self.action == "swap":
            encodings += [Compact(space, spaces.compact, masks) for masks in MASK_KEYS]
            encodings.append(Ranked(space))
        self.model.fit(space, encodings, truncates=False)
        self.notes, self._sizes = tuple(self.model.notes), case[:4]

    @property
    def _masks(self) -> Masks:
        return None if self.action == "select" else valid_swaps

    def _find_action(self, case: Case) -> str:
        """Show the model a made-up observation, and see if it answers with a pair or scores."""
        rng, model = np.random.default_rng(0), self.model
        initial = InitialState.of(complex_normal(rng, (1, *case[:3])), np.ones(1), case.slots, rng)
        episodes = Episodes(Rules(case.slots, MIN_SINR, covariance=self.covariance), initial)
        with suppress(Exception):
            model = model.copy()
        try:
            answer = model.act(copies(episodes.observation), True, True, valid_swaps)
        except Exception as error:
            raise ValueError(
                f"{self.name} has no attribute `action` ('swap' or 'select'), and a trial of its "
                f"predict failed: {_plugins.describe(error)}"
            ) from error
        return "select" if answer.shape[-1:] == (case.users,) else "swap"

    def play(self, episodes: Episodes) -> None:
        self.model.play(episodes, episodes.step, self._masks, may_stop=True)

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        self.prepare(self.observed_case(observation))
        starting = observation["evaluations"][:, 0] == (self.action != "select")
        return self.model.act(observation, starting, deterministic, self._masks)
