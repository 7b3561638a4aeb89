"""What a scheduler of the cell is, and users' schedulers made into one."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from lofi_gym.cell.environment import observations
from lofi_gym.cell.search.prediction import BatchPrediction, CellEvaluator, RateModel
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy.gram import from_observed, gram_matrices
from lofi_gym.policies.base import Policy
from lofi_gym.policies.models import Model
from lofi_gym.views.simulator import Observation


class CellPolicy(Policy):
    problem = "cell"
    marker = "throughput"
    action = "weights"
    backoff_db: float | None = None
    layer_cap: int | None = None
    predicts = False
    """Whether `decide` uses its `prediction`."""
    tuned_for: str | None = None
    """The preset for which its parameters were tuned or trained."""

    def __init__(self) -> None:
        super().__init__()
        self.link, self._horizon = RateModel.of(Scenario()), Scenario.horizon

    @property
    def rules(self) -> dict[str, Any]:
        own = asdict(Rules(self.action, self.backoff_db, self.layer_cap))
        return {name: value for name, value in own.items() if value is not None}

    @property
    def steps(self) -> int:
        return self._horizon

    def prepare(self, case: Scenario) -> None:
        self.link, self._horizon = RateModel.of(case), case.horizon

    def cap_layers(self, share: float, case: Scenario) -> None:
        self.layer_cap = max(round(share * case.layers), 1) if share < 1 else None

    @abstractmethod
    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        """The actions `(N, U)`. `prediction` is the slot's `BatchPrediction`."""

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        prediction = None
        if self.predicts:
            gram = gram_matrices(
                from_observed(observation["channel"]), np.ones(len(observation["queue"]))
            )
            prediction = BatchPrediction(
                gram, observation["backoff_db"].astype(np.float64), self.link
            )
        return self.decide(observation, prediction)

    def take_rules(self, given: Any, learned: dict[str, Any]) -> None:
        """The attributes of a user's scheduler overrule what it `learned` with."""
        rules = Rules(
            **{
                name: getattr(given, name, learned.get(name, usual))
                for name, usual in asdict(Rules()).items()
            }
        )
        self.action, self.backoff_db, self.layer_cap = (
            rules.action,
            rules.backoff_db,
            rules.layer_cap,
        )


class FunctionPolicy(CellPolicy):
    """A function of one drop's observation, and of a `CellEvaluator` if it has two parameters.

    It returns an action, or U booleans that say who is served.
    """

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.function = function
        self.take_rules(function, {})
        parameters = inspect.signature(function).parameters.values()
        needed = [
            each for each in parameters if each.default is each.empty or each.name == "evaluator"
        ]
        self.predicts = len(needed) > 1

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        count, users = observation["queue"].shape
        layers, answers = int(observation["layers"][0, 0]), []
        for n in range(count):
            more = [CellEvaluator(prediction, n, layers, self._rng)] if self.predicts else []
            answers.append(
                self.function({key: part[n] for key, part in observation.items()}, *more)
            )
            if np.shape(answers[-1]) != (users,):
                raise ValueError(f"it must return {users} scores or booleans, not {answers[-1]!r}")
        actions = np.array(answers)
        if actions.dtype != bool:
            return actions
        if actions.sum(axis=1).max() > layers:
            raise ValueError(
                f"it serves {actions.sum(axis=1).max()} users, more than the {layers} layers"
            )
        self.action = "select"
        return np.where(actions, 1, -1).astype(np.float32)


class Predictor(CellPolicy):
    """Any object with Stable-Baselines3's `predict`."""

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, given: Any) -> None:
        super().__init__()
        self.model = Model(given)
        self.take_rules(given, self.model.rules or {})
        self.model.assume({"action": self.action}, given)
        self.notes = tuple(self.model.notes)

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.model.seed(self._rng)

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self.model.fit(observations.observation_space(case), observations.compact)
        self.notes = tuple(self.model.notes)

    def decide(self, observation: Observation, prediction: Any) -> np.ndarray:
        return self.model.act(observation, observation["slots_done"][:, 0] == 0, True)
