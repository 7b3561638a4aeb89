"""Networks from a batch of observations to logits (swap) or mean scores (select), and values."""

import torch
from torch import Tensor, nn

from lofi_gym.agents.partition.features import Tensors, masked
from lofi_gym.agents.partition.forecast import ForecastNetwork
from lofi_gym.agents.partition.mlp import MlpNetwork
from lofi_gym.agents.partition.select import SelectNetwork
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.agents.partition.swap import SwapNetwork
from lofi_gym.agents.training.own_network import checked_outputs, own_module


class UserNetwork(nn.Module):
    """A user's module, with invalid swaps masked, or under select with a learned spread."""

    def __init__(self, inner: nn.Module, action: str) -> None:
        super().__init__()
        self.inner, self.swaps = inner, action == "swap"
        if not self.swaps:
            self.log_std = nn.Parameter(torch.full((1,), -1.0))

    def forward(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        shape = tuple(observation["tried" if self.swaps else "sinr_db"].shape)
        output, value = checked_outputs(self.inner, observation, shape, (shape[0], 1))
        return masked(output, observation) if self.swaps else output, value


def graph_network(action: str, width: int) -> nn.Module:
    return SwapNetwork(width) if action == "swap" else SelectNetwork(width)


def make_network(settings: TrainSettings) -> nn.Module:
    if settings.forecasts:
        return ForecastNetwork(settings.width, sees_moves=settings.avoids_returns)
    if settings.policy == "graph":
        return graph_network(settings.action, settings.width)
    if settings.policy == "mlp":
        return MlpNetwork(settings.environments()[0], 8 * settings.width)
    return UserNetwork(own_module(settings.policy), settings.action)
