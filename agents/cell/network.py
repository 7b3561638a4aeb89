"""A correction to the fitted linear rule. One small network serves every user, so any number.

Each waiting user is one row: its own inputs, the mean inputs of the users that it competes with,
weighted by correlation, and the mean inputs of all waiting users.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from lofi_gym.baselines.cell.linear import INPUTS, inputs
from torch import Tensor, nn

from lofi_gym.cell.search.prediction import RateModel
from lofi_gym.views.simulator import Observation

from ..own_network import checked_outputs, own_module

FEATURES = 3 * (len(INPUTS) + 1) + 2


class Rows(NamedTuple):
    waiting: np.ndarray
    """`(N, U)`: the users that have a row."""
    features: np.ndarray
    """float32 `(M, FEATURES)`."""
    linear: np.ndarray
    """`(M,)`: the log weight that the linear rule gives."""


def rows_of(observation: Observation, link: RateModel, coefficients: np.ndarray) -> Rows:
    waiting, own = observation["queue"] > 0, inputs(observation, link)
    present, linear = waiting.astype(np.float32)[..., None], own @ coefficients
    count = present.sum(axis=1, keepdims=True)
    top = np.where(waiting, linear, -1e9).max(axis=1, keepdims=True)
    own = np.concatenate([own, np.maximum(linear - top, -6)[..., None] / 2], axis=2) * present
    drop, user = np.nonzero(waiting)
    nearness = observation["correlation"] ** 4 * present.swapaxes(1, 2)
    np.einsum("nuu->nu", nearness)[:] = 0
    rivals = (nearness @ own)[waiting] / (0.1 + nearness[drop, user].sum(axis=1, keepdims=True))
    everyone = np.concatenate(
        [
            own.sum(axis=1) / np.maximum(count[:, 0], 1),
            np.log1p(count[:, 0] / observation["layers"]),
        ],
        axis=1,
    )
    nearest = nearness[drop, user].max(axis=1, keepdims=True, initial=0)
    return Rows(
        waiting,
        np.concatenate([own[waiting], rivals, everyone[drop], nearest], axis=1),
        linear[waiting],
    )


class _Heads(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.actor, self.critic = (
            nn.Sequential(
                nn.Linear(FEATURES, width),
                nn.ReLU(),
                nn.Linear(width, width),
                nn.ReLU(),
                nn.Linear(width, 1),
            )
            for _ in range(2)
        )
        for parameter in self.actor[-1].parameters():  # so that it starts as the linear rule
            nn.init.zeros_(parameter)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.actor(features)[:, 0], self.critic(features)


class CellNetwork(nn.Module):
    """From rows to each user's correction `(M,)` and value `(M,)`.

    The linear rule and its parameters are stored with the weights, so a run stands on its own.
    """

    coefficients: Tensor
    rules: Tensor

    def __init__(self, policy: Any, width: int) -> None:
        super().__init__()
        self.heads = _Heads(width) if policy == "graph" else own_module(policy)
        self.register_buffer("coefficients", torch.zeros(len(INPUTS)))
        self.register_buffer(
            "rules", torch.tensor([0.0, 1.0], dtype=torch.float64)
        )  # back-off, share of layers

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        correction, value = checked_outputs(
            self.heads, features, (len(features),), (len(features), 1)
        )
        return correction, value[:, 0]

    def correction(self, features: Tensor) -> Tensor:
        return (
            self.heads.actor(features)[:, 0]
            if isinstance(self.heads, _Heads)
            else self(features)[0]
        )
