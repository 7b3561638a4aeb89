"""A user's function or callable object, as a scheduler of the cell."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from lofi_gym.cell.model import memory
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.search.prediction import CellEvaluator
from lofi_gym.views.simulator import Observation

_AS_MASK = (
    "It answered with the whole numbers 0 and 1, which were played as a mask of the users to serve."
)
_AS_WEIGHTS = "It answered with only 0 and 1, which were played as weights, and not as a mask."
_ADVICE = " Return booleans for a mask, or set its attribute action to 'weights' or 'select'."


class FunctionPolicy(CellPolicy):
    """A function of one drop's observation, and of a `CellEvaluator` if it has two parameters.

    It returns an action, or booleans that say who is served. Each answer is read on its own.
    """

    runs_user_code = one_drop_at_a_time = True
    needs_warm_up = False
    REMARKS = (_AS_MASK + _ADVICE, _AS_WEIGHTS + _ADVICE)

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__()
        self.function = function
        self._copies: list[Any] = []
        self.take_rules(function, {})
        parameters = inspect.signature(function).parameters.values()
        needed = [p for p in parameters if p.default is p.empty or p.name == "evaluator"]
        self.predicts = len(needed) > 1

    def decide(self, observation: Observation, prediction: Any) -> Any:
        count, layers = len(observation["queue"]), int(observation["layers"][0, 0])
        if len(self._copies) != count:
            self._copies = memory.one_for_each_drop(self.function, count)
        actions, modes = [], set()
        for n, function in enumerate(self._copies):
            if "slots_done" in observation and observation["slots_done"][n, 0] == 0:
                memory.reset(function)
            more = [CellEvaluator(prediction, n, layers, self._rng)] if self.predicts else []
            answer = function({key: value[n] for key, value in observation.items()}, *more)
            action, mode = self._read(answer, observation["queue"].shape[1], layers)
            actions.append(action)
            modes.add(mode)
        if len(modes) > 1:
            raise ValueError("it gave weights for some drops of a batch, and masks for others")
        self.mode = modes.pop()
        return np.array(actions)

    def _read(self, answer: Any, users: int, layers: int) -> tuple[np.ndarray, str]:
        """The action, and its mode."""
        values = np.asarray(answer)
        if values.shape != (users,):
            raise ValueError(f"it must return {users} scores or booleans, not {answer!r}")
        if not self._is_mask(values, layers):
            return values, self.action
        if values.sum() > layers:
            raise ValueError(f"it serves {values.sum()} users, more than the {layers} layers")
        return np.where(values, 1, -1).astype(np.float32), "select"

    def _is_mask(self, values: np.ndarray, layers: int) -> bool:
        if values.dtype == bool:
            return True
        if hasattr(self.function, "action") or not ((values == 0) | (values == 1)).all():
            return False
        is_mask = values.dtype.kind in "iu" and values.sum() <= layers
        if values.dtype.kind in "iu" or 0 < values.sum() <= min(layers, values.size - 1):
            self.remarks.add(self.REMARKS[not is_mask])
        return bool(is_mask)
