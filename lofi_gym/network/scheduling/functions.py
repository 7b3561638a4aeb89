"""A user's function or callable object, as a scheduler of the network."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lofi_gym import _resets
from lofi_gym.cell.environment.actions import as_dict
from lofi_gym.cell.model.allocation import Allocation
from lofi_gym.cell.model.memory import one_for_each_drop
from lofi_gym.cell.scheduling.functions import FunctionPolicy, as_array
from lofi_gym.cell.search.evaluator import CellEvaluator
from lofi_gym.cell.search.prediction import BatchPrediction, subbands_of
from lofi_gym.network.scheduling import memory
from lofi_gym.network.scheduling.policies import NetworkPolicy, by_network, states_central
from lofi_gym.views.encodings import select
from lofi_gym.views.simulator import Observation


class NetworkFunction(FunctionPolicy, NetworkPolicy):
    """A function of one sector's observation, and of its evaluator if it has two parameters.

    It returns a `coordinate` action, or any answer of the cell. A `central` one gets arrays with a
    first axis of C and a list of evaluators, and returns such arrays or a list of answers.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.central, self._victims = states_central(function), 0
        self.one_drop_at_a_time = self.central
        if not self.central:
            self.notes += tuple(memory.sharing_notes(function))

    def _one_for_each(self, count: int) -> list[Any]:
        return memory.one_for_each_sector(self.function, count)

    def decide(self, observation: Observation, prediction: BatchPrediction) -> Any:
        self._victims = observation[self.marker].shape[1]
        if not self.central:
            return super().decide(observation, prediction)
        networks, answers = by_network(observation, self.sectors), []
        (count, sectors, users), layers = networks["queue"].shape, int(observation["layers"][0, 0])
        is_starting = networks["slots_done"][:, 0, 0] == 0
        if is_starting.all() or len(self._copies) != count:
            self._copies = one_for_each_drop(self.function, count)
        for n, function in enumerate(self._copies):
            if is_starting[n]:
                _resets.reset(function)
            arguments = [select(networks, n)]
            if self.predicts:
                rows = range(n * sectors, (n + 1) * sectors)
                arguments.append([CellEvaluator(prediction, k, layers, self._rng) for k in rows])
            answers += _by_sector(function(*arguments), sectors)
        subbands = subbands_of(observation)
        return self._joined([self._read(answer, subbands, users, layers) for answer in answers])

    def _read(self, answer: Any, subbands: int, users: int, layers: int) -> tuple[Any, str]:
        if isinstance(answer, Allocation | Mapping):
            return self._allocation(_parts(answer), subbands, users), "allocation"
        values, length = as_array(answer), 2 * users + subbands + self._victims
        is_stated = self._states_action or "action" in self.own_rules
        if self.action == "coordinate" and values.shape == (length,):
            return values, "coordinate"
        is_of_the_cell = values.shape in ((users,), (subbands, users), (2, users))
        if self.action == "coordinate" and (is_stated or not is_of_the_cell):
            raise ValueError(
                f"for each sector it must return a coordinate action of {length} numbers, or "
                f"without action='coordinate' {users} scores or booleans, or an Allocation; it "
                f"gave {values.dtype} of shape {values.shape}"
            )
        action, mode = super()._read(answer, subbands, users, layers)
        if mode == "allocation":
            return self._allocation(_parts(action), subbands, users), mode
        if mode == "coordinate" and values.ndim == 2:
            raise ValueError(
                f"it returned {len(values)} rows of scores; set its attribute action to "
                "'weights+margin' or 'select' to say what they are"
            )
        return action, "weights" if mode == "coordinate" else mode

    def _allocation(self, parts: dict[str, Any], subbands: int, users: int) -> dict[str, Any]:
        """With every part, in the same shape for all sectors."""
        if "beams" in parts:
            return _with_beams(parts, subbands, users)
        protection = np.asarray(parts.pop("protection", np.zeros(self._victims)))
        if protection.shape != (self._victims,):
            raise ValueError(
                f"an allocation's protection is {self._victims} numbers for each sector, one for "
                f"each victim; it had the shape {protection.shape}"
            )
        return _on_subbands(parts, subbands, users) | {"protection": protection}

    def _joined(self, answers: list[tuple[Any, str]]) -> Any:
        if len({"beams" in action for action, mode in answers if mode == "allocation"}) > 1:
            raise ValueError("it gives beams for some sectors only; give them for all, or for none")
        return super()._joined(answers)


def _on_subbands(parts: dict[str, Any], subbands: int, users: int) -> dict[str, Any]:
    action = as_dict(parts, users)
    for name in "served", "power":
        if subbands > 1 and action[name].shape == (users,):
            action[name] = np.tile(action[name], (subbands, 1))
    return action


def _with_beams(parts: dict[str, Any], subbands: int, users: int) -> dict[str, Any]:
    """No power is filled in, because the network refuses one beside beams."""
    own = {name: np.asarray(parts.pop(name)) for name in ("beams", "protection") if name in parts}
    action = _on_subbands(parts, subbands, users)
    if "power" not in parts:
        del action["power"]
    return action | own


def _parts(allocation: Allocation | Mapping[str, Any]) -> dict[str, Any]:
    parts = vars(allocation) if isinstance(allocation, Allocation) else allocation
    return {name: value for name, value in parts.items() if value is not None}


def _by_sector(answer: Any, sectors: int) -> list[Any]:
    """A central function's answer, as one for each sector."""
    is_allocation = isinstance(answer, Allocation | Mapping)
    parts = _parts(answer) if is_allocation else {"answer": answer}
    for name, part in parts.items():
        shape = (len(part),) if isinstance(part, list | tuple) else np.shape(part)
        if shape[:1] != (sectors,):
            raise ValueError(
                f"it is central, so its {name} must have a first axis of {sectors} sectors; it "
                f"had the shape {shape}"
            )
    return [select(parts, c) for c in range(sectors)] if is_allocation else list(answer)
