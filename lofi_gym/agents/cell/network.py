"""A correction to the fitted linear rule. One small network serves every user, so any number.

Each active user is one row: its own inputs, the mean inputs of the users that it competes with,
weighted by correlation, and the mean inputs of all active users. The outputs are its log weight
and, in the dense-urban cell, its margin.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from lofi_gym.agents.training.own_network import checked_outputs, own_module
from lofi_gym.views.simulator import Observation

_OLDER_RULE_COUNTS = (2, 4)


class Rows(NamedTuple):
    active: np.ndarray
    """`(N, U)`: the users that have a row, because they have bits that wait or are in flight."""
    features: np.ndarray
    """float32 `(M, features)`."""
    linear: np.ndarray
    """`(M, outputs)`: what the linear rule gives."""

    def scattered(self, values: np.ndarray) -> np.ndarray:
        """`(M, ...)` as `(N, U, ...)`, with 0 for the other users."""
        whole = np.zeros((*self.active.shape, *values.shape[1:]), np.float32)
        whole[self.active] = values
        return whole


def rows_of(observation: Observation, inputs: np.ndarray, coefficients: np.ndarray) -> Rows:
    active = observation["queue"] + observation.get("unconfirmed", 0) > 0
    present, linear = active.astype(np.float32)[..., None], inputs @ coefficients
    count = present.sum(axis=1, keepdims=True)
    top = np.where(active[..., None], linear[..., :1], -1e9).max(axis=1, keepdims=True)
    inputs = np.concatenate([inputs, np.maximum(linear[..., :1] - top, -6) / 2], axis=2) * present
    drop, user = np.nonzero(active)
    nearness = np.square(np.square(observation["correlation"])) * present.swapaxes(1, 2)
    np.einsum("nuu->nu", nearness)[:] = 0
    rivals = (nearness @ inputs)[active] / (0.1 + nearness[drop, user].sum(axis=1, keepdims=True))
    mean = inputs.sum(axis=1) / np.maximum(count[:, 0], 1)
    everyone = np.concatenate([mean, np.log1p(count[:, 0] / observation["layers"])], axis=1)
    nearest = nearness[drop, user].max(axis=1, keepdims=True, initial=0)
    features = np.concatenate([inputs[active], rivals, everyone[drop], nearest], axis=1)
    return Rows(active, features, linear[active])


def _perceptron(features: int, width: int, outputs: int) -> nn.Sequential:
    hidden = nn.Linear(features, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
    return nn.Sequential(*hidden, nn.Linear(width, outputs))


class _Heads(nn.Module):
    def __init__(self, features: int, width: int, outputs: int) -> None:
        super().__init__()
        self.actor = _perceptron(features, width, outputs)
        self.critic = _perceptron(features, width, 1)
        # It starts as the linear rule, and with no opinion on any state's value.
        for parameter in *self.actor[-1].parameters(), *self.critic[-1].parameters():
            nn.init.zeros_(parameter)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.actor(features).squeeze(1), self.critic(features)


class CellNetwork(nn.Module):
    """From rows to each user's corrections `(M, outputs)` and value `(M,)`.

    The linear rule's `coefficients` and its parameters `rules` are stored with the weights, so a
    run stands on its own.
    """

    coefficients: Tensor
    rules: Tensor

    def __init__(
        self, policy: Any, width: int, coefficients: np.ndarray, rules: list[float]
    ) -> None:
        super().__init__()
        inputs, self.outputs = coefficients.shape
        self.features = 3 * (inputs + 1) + 2
        self.heads = (
            _Heads(self.features, width, self.outputs) if policy == "graph" else own_module(policy)
        )
        self.register_buffer("coefficients", torch.tensor(coefficients).squeeze(1))
        self.register_buffer("rules", torch.tensor(rules, dtype=torch.float64))

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """An older run stored fewer `rules`, and keeps only those."""
        if "rules" in state_dict and len(state_dict["rules"]) in _OLDER_RULE_COUNTS:
            self.rules = self.rules[: len(state_dict["rules"])]
        return super().load_state_dict(state_dict, *args, **kwargs)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        rows = len(features)
        shape = (rows, self.outputs) if self.outputs > 1 else (rows,)
        correction, value = checked_outputs(self.heads, features, shape, (rows, 1))
        return correction.reshape(rows, self.outputs), value[:, 0]

    def correction(self, features: Tensor) -> Tensor:
        return self.heads.actor(features) if isinstance(self.heads, _Heads) else self(features)[0]
