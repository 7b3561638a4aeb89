"""The control: a plain perceptron on the flattened observation, for one size."""

import torch
from gymnasium.spaces import flatdim
from torch import Tensor, nn

from lofi_gym.agents.partition.features import Tensors, masked
from lofi_gym.partition.environment import spaces
from lofi_gym.partition.settings import EnvSettings


class MlpNetwork(nn.Module):
    def __init__(self, settings: EnvSettings, width: int) -> None:
        super().__init__()
        self.swaps = settings.action == "swap"
        inputs = flatdim(spaces.observation_space(settings)) - 2  # without the two left out below
        outputs = flatdim(spaces.action_space(settings.users, settings.action))
        self.body = nn.Sequential(
            nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
        )
        self.actor, self.critic = nn.Linear(width, outputs), nn.Linear(width, 1)
        nn.init.normal_(self.actor.weight, std=0.01)
        if not self.swaps:
            self.log_std = nn.Parameter(torch.full((1,), -1.0))

    def forward(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        channel, sinr_db = observation["channel"].flatten(1), observation["sinr_db"]
        inputs = [
            0.3 * channel / channel.square().mean(dim=1, keepdim=True).add(1e-9).sqrt(),
            observation["correlation"],
            observation["schedule"],
            observation["tried"],
            torch.exp((sinr_db.amin(dim=1, keepdim=True) - sinr_db) / 4),
            1 / observation["budget_left"].clamp(min=1),
        ]
        hidden = self.body(torch.cat([values.flatten(1) for values in inputs], dim=1))
        output = self.actor(hidden)
        return masked(output, observation) if self.swaps else output, self.critic(hidden)
