"""A sector's users and victims as a graph, and the network that gives each of them an action."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from lofi_gym.baselines.network.inputs import Inputs, is_heard, stacked
from lofi_gym.views.simulator import Observation

_OUTPUT_SCALE = 0.1


class Graph(NamedTuple):
    """M sectors. Those who have no data are no part of it."""

    users: Tensor
    """`(M, U, inputs)`."""
    victims: Tensor
    """`(M, victims, inputs)`."""
    is_waiting: Tensor
    """`(M, U, 1)`."""
    is_heard: Tensor
    """`(M, victims, 1)`."""
    user_edges: Tensor
    """`(M, U, U)`: the correlations, to the fourth power."""
    victim_edges: Tensor
    """`(M, victims, U)`, likewise."""

    @classmethod
    def of(cls, observation: Observation, inputs: Inputs) -> "Graph":
        users = inputs.of_users(observation)
        others = 1 - np.eye(observation["queue"].shape[1])
        arrays = (
            stacked(users),
            stacked(inputs.of_victims(observation, users)),
            (observation["queue"] > 0)[..., None],
            is_heard(observation)[..., None],
            np.square(np.square(observation["correlation"])) * others,
            np.square(np.square(observation["victim_correlation"])),
        )
        return cls(*(torch.as_tensor(array, dtype=torch.float32) for array in arrays))

    def to(self, device: torch.device) -> "Graph":
        return Graph(*(tensor.to(device) for tensor in self))


class _Head(nn.Module):
    """From a node's inputs, its messages and the sector's summary, to its outputs."""

    def __init__(self, inputs: int, messages: int, width: int, outputs: int) -> None:
        super().__init__()
        self.of_node = nn.Linear(messages * width, width)
        self.of_sector = nn.Linear(2 * width, width, bias=False)
        self.hidden = nn.Linear(width, width)
        self.output = nn.Linear(width + inputs, outputs, bias=False)
        nn.init.zeros_(self.output.weight)  # so it starts with the action zero

    def forward(self, inputs: Tensor, messages: list[Tensor], sector: Tensor) -> Tensor:
        mixed = self.of_node(torch.cat(messages, dim=2)) + self.of_sector(sector)
        hidden = nn.functional.silu(self.hidden(nn.functional.silu(mixed)))
        return _OUTPUT_SCALE * self.output(torch.cat([hidden, inputs], dim=2))


class SectorNetwork(nn.Module):
    """One round of messages. No weight depends on the number of users or victims, or their order.

    It returns the priorities and the margins `(M, U)`, the power `(M, 1)` and the protection
    `(M, victims)`.
    """

    def __init__(self, user_inputs: int, victim_inputs: int, width: int) -> None:
        super().__init__()
        self.user_encoder = nn.Linear(user_inputs, width)
        self.victim_encoder = nn.Linear(victim_inputs, width)
        self.user_head = _Head(user_inputs, 3, width, 3)
        self.victim_head = _Head(victim_inputs, 2, width, 1)

    def forward(self, graph: Graph) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        users = nn.functional.silu(self.user_encoder(graph.users)) * graph.is_waiting
        victims = nn.functional.silu(self.victim_encoder(graph.victims)) * graph.is_heard
        sector = torch.cat([_mean(users, graph.is_waiting), _mean(victims, graph.is_heard)], dim=2)
        to_users = [users, 3 * graph.user_edges @ users, 2 * graph.victim_edges.mT @ victims]
        of_users = self.user_head(graph.users, to_users, sector) * graph.is_waiting
        to_victims = [victims, 4 * graph.victim_edges @ users]
        protection = self.victim_head(graph.victims, to_victims, sector)
        protection = torch.where(graph.is_heard > 0, protection, -1)
        power = _mean(of_users, graph.is_waiting)[..., 2]
        return of_users[..., 0], of_users[..., 1], power, protection[..., 0]


def _mean(values: Tensor, is_there: Tensor) -> Tensor:
    return values.sum(dim=1, keepdim=True) / is_there.sum(dim=1, keepdim=True).clamp(min=1)
