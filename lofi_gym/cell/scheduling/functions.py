"""A user's function or callable object, as a scheduler of the cell."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lofi_gym import _resets
from lofi_gym.cell.environment import actions
from lofi_gym.cell.model.allocation import Allocation
from lofi_gym.cell.model.memory import one_for_each_drop
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.evaluator import CellEvaluator
from lofi_gym.cell.search.prediction import BatchPrediction, subbands_of
from lofi_gym.views.simulator import Observation

_AS_MASK = (
    "It answered with the whole numbers 0 and 1, which were played as a mask of the users to serve."
)
_AS_WEIGHTS = "It answered with only 0 and 1, which were played as weights, and not as a mask."
_ADVICE = " Return booleans for a mask, or set its attribute action to 'weights' or 'select'."


def as_array(answer: Any) -> np.ndarray:
    if isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]) != np.ndim(answer[1]):
        raise ValueError(
            "it returned (action, state), as a method predict does; pass the object itself, and "
            "not its method"
        )
    return np.asarray(answer)


class FunctionPolicy(CellPolicy):
    """A function of one drop's observation, and of a `CellEvaluator` if it has two parameters.

    It returns an action, booleans that say who is served, or an `Allocation`. Each answer is read
    on its own.
    """

    runs_user_code = one_drop_at_a_time = True
    needs_warm_up = False
    REMARKS = (_AS_MASK + _ADVICE, _AS_WEIGHTS + _ADVICE)

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.function = function
        self._copies: list[Any] = []
        self._states_action = "action" in self.take_rules(function, {})
        parameters = inspect.signature(function).parameters.values()
        needed = [p for p in parameters if p.default is p.empty or p.name == "evaluator"]
        self.predicts = len(needed) > 1

    def decide(self, observation: Observation, prediction: BatchPrediction) -> Any:
        (count, users), layers = observation["queue"].shape, int(observation["layers"][0, 0])
        is_first_slot = "slots_done" in observation and not observation["slots_done"].any()
        if is_first_slot or len(self._copies) != count:
            self._copies = self._one_for_each(count)
        answers = []
        for n, function in enumerate(self._copies):
            if "slots_done" in observation and observation["slots_done"][n, 0] == 0:
                _resets.reset(function)
            more = [CellEvaluator(prediction, n, layers, self._rng)] if self.predicts else []
            answer = function({key: value[n] for key, value in observation.items()}, *more)
            answers.append(self._read(answer, subbands_of(observation), users, layers))
        return self._joined(answers)

    def _one_for_each(self, count: int) -> list[Any]:
        return one_for_each_drop(self.function, count)

    def _joined(self, answers: list[tuple[Any, str]]) -> Any:
        """The batch of what `_read` gave."""
        batch, modes = zip(*answers, strict=True)
        if len(set(modes)) > 1:
            raise ValueError(f"it answers one batch in several ways: {sorted(set(modes))}")
        self.mode = modes[0]
        if self.mode == "allocation":
            return {name: np.array([action[name] for action in batch]) for name in batch[0]}
        return np.array(batch)

    def _read(self, answer: Any, subbands: int, users: int, layers: int) -> tuple[Any, str]:
        """The action, and its mode."""
        if isinstance(answer, Allocation | Mapping):
            return actions.as_dict(answer, users), "allocation"
        values = as_array(answer)
        if values.shape not in ((users,), (subbands, users), (2, users)):
            raise ValueError(
                f"it must return {users} scores or booleans, a row of them for each subband, or an "
                f"Allocation; not {answer!r}"
            )
        if self._is_mask(values, layers):
            if (most := values.sum(axis=-1).max()) > layers:
                raise ValueError(f"it serves {most} users, more than the {layers} layers")
            if self.action == "allocation":
                return actions.as_dict({"served": values}, users), "allocation"
            return np.where(values, 1, -1).astype(np.float32), "select"
        if self.action == "weights" and values.ndim == 2:
            raise ValueError(
                f"it returned {len(values)} rows of scores; set its attribute action to "
                "'weights+margin' or 'select' to say what they are"
            )
        return values, self.action

    def _is_mask(self, values: np.ndarray, layers: int) -> bool:
        if values.dtype == bool:
            return True
        if self._states_action or "action" in self.own_rules:
            return False
        if not ((values == 0) | (values == 1)).all():
            return False
        is_whole, ones = values.dtype.kind in "iu", values.sum(axis=-1).max()
        is_mask = bool(is_whole and ones <= layers)
        if is_whole or 0 < ones < values.shape[-1]:
            self.remarks.add(self.REMARKS[not is_mask])
        return is_mask
