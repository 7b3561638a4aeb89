"""Users' schedulers, made into policies."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from lofi_gym import _plugins
from lofi_gym.channels.synthetic import complex_normal
from lofi_gym.partition import schedules
from lofi_gym.partition.episodes import Episodes, Observation, Rules, deal
from lofi_gym.partition.evaluator import BatchEvaluator, Evaluator
from lofi_gym.partition.objectives import MIN_SINR, Objective
from lofi_gym.partition.settings import check_budget
from lofi_gym.policies.base import Policy, Solver, Task


class FunctionSolver(Solver):
    """A plain function from an `Evaluator` to a schedule, called once for each channel."""

    _compiled = False

    def __init__(self, function: Callable[[Evaluator], Any]) -> None:
        super().__init__()
        self.function = function

    def _solve(self, task: Task) -> np.ndarray:
        count, users, slots = task.shape
        chosen = np.empty((count, users), np.int64)
        for n in range(count):
            counter = BatchEvaluator(task.evaluator.gram[n : n + 1], slots)
            answer = self.function(Evaluator(task.channel[n], counter, task.objective, task.rng))
            if np.shape(answer) != (users,):
                raise ValueError(
                    f"it must return one slot for each of {users} users, not {answer!r}"
                )
            chosen[n] = schedules.checked(answer, users, slots)[0]
            task.evaluator.solved[n] += counter.solved[0]
        return schedules.larger_slots_first(chosen, slots)


class Predictor(Policy):
    """Any object with Stable-Baselines3's `predict`, which is given batches."""

    _compiled = False

    def __init__(self, model: Any, budget: int) -> None:
        super().__init__()
        # A stock model only forwards to its policy, which unlike the model can go to a worker.
        stock = getattr(model.predict, "__module__", "").startswith(("stable_baselines3", "sb3_"))
        self.model = getattr(model, "policy", model) if stock else model
        space = getattr(model, "action_space", None)
        action = getattr(model, "action", None)
        if not isinstance(action, str) and space is not None:
            action = "swap" if isinstance(space, spaces.Discrete) else "select"
        self.action = action if isinstance(action, str) else ""  # found by `_check`
        self.budget = getattr(model, "budget", budget)
        self.revert = bool(getattr(model, "revert", False))
        self._accepts = set(inspect.signature(self.model.predict).parameters)
        self._state: Any = None

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        if isinstance(getattr(self.model, "rng", None), np.random.Generator):
            self.model.rng = self._rng

    def _check(self, antennas: int, users: int, slots: int, objective: Objective) -> None:
        self.action = self.action or self._find_action(antennas, users, slots)
        self.budget = check_budget(self.budget, self.action)

    def _find_action(self, antennas: int, users: int, slots: int) -> str:
        """Show the model a made-up observation, and see if it answers with a pair or scores."""
        rng = np.random.default_rng(0)
        dealt = deal(complex_normal(rng, (1, antennas, users)), np.ones(1), slots, rng)
        episodes = Episodes(Rules(slots, "swap", 2, MIN_SINR), dealt)
        try:
            answer = self._act(episodes.observe(), True)
        except Exception as error:
            raise ValueError(
                f"{self.name} has no attribute `action` ('swap' or 'select'), and a trial of its "
                f"predict failed: {_plugins.describe(error)}"
            ) from error
        return "select" if answer.shape[-1:] == (users,) else "swap"

    def _act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        starting = observation["evaluations"][:, 0] == (self.action != "select")
        offered = {
            "state": None if starting.all() else self._state,
            "episode_start": starting,
            "deterministic": deterministic,
        }
        if "action_masks" in self._accepts and self.action != "select":
            slot = observation["schedule"].argmax(axis=2)
            first, second = schedules.pairs(slot.shape[1])
            offered["action_masks"] = slot[:, first] != slot[:, second]
        wanted = {key: value for key, value in offered.items() if key in self._accepts}
        answer = self.model.predict(
            observation, **(offered if "kwargs" in self._accepts else wanted)
        )
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError(f"predict must return (actions, state), not {type(answer).__name__}")
        action, self._state = answer
        return np.asarray(action)
