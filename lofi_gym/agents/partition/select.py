"""A graph network that proposes a whole schedule as one score for each user."""

import torch
from torch import Tensor, nn

from lofi_gym.agents.partition.features import Tensors, bels, closeness, user_snr

_ROUNDS = 12
_EDGE_WIDTH = 12


class SelectNetwork(nn.Module):
    """Each user has a probability for each slot. Message passing pushes correlated users apart.

    Two users with the same channel have the same features, yet must end far apart. Learned
    repulsion amplifies the little that tells them apart, which message passing would average out.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            nn.Linear(8, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
        )
        self.start = nn.Linear(width, 1)
        self.node_to_edge = nn.Linear(width, _EDGE_WIDTH)
        self.edge = nn.Linear(3, _EDGE_WIDTH)
        self.repulsion = nn.Linear(_EDGE_WIDTH, 1)
        self.log_step = nn.Parameter(torch.zeros(_ROUNDS))
        self.memory = nn.Parameter(torch.full((_ROUNDS,), 0.8))
        self.log_std = nn.Parameter(torch.full((1,), -1.5))
        self.critic = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        snr, slots = user_snr(observation), observation["schedule"].shape[2]
        edges, level = closeness(observation["correlation"], snr), bels(snr)
        mean_level = level.mean(dim=1, keepdim=True)
        features = [
            4 * (level - mean_level),
            (mean_level - 1).expand_as(level),
            edges[:, 1].sum(dim=2) / 2,
            edges[:, 2].sum(dim=2) / 3,
            edges[:, 2].amax(dim=2) / 2,
            edges[:, 2].topk(2, dim=2).values[..., 1],
            observation["sinr_db"] / 20,
            observation["evaluations"].clamp(max=8).expand_as(level) / 4,
        ]
        users = self.embed(torch.stack(features, dim=2))

        ends = self.node_to_edge(users)
        hidden = self.edge(edges.permute(0, 2, 3, 1)) + ends[:, :, None] + ends[:, None, :]
        repulsion = edges[:, 1] * torch.exp(self.repulsion(hidden.relu())[..., 0].clamp(-6, 6))

        centres = (2 * torch.arange(slots, device=snr.device) + 1) / slots - 1
        start = self.start(users)
        start = (start - start.mean(dim=1, keepdim=True)) / (start.std(dim=1, keepdim=True) + 1e-6)
        liking = -(0.5 * start - centres).square()
        for step, memory in zip(self.log_step.exp(), self.memory, strict=True):
            share = liking.softmax(dim=2) - 1 / slots
            crowding = share.mean(dim=1, keepdim=True)
            liking = memory * liking - step * (repulsion @ share + 4 * crowding)
        scores = torch.sigmoid(liking / 2)
        scores = (scores / (scores.sum(dim=2, keepdim=True) + 1e-9)) @ centres

        # Under select the first reward is the objective itself, which is tens of dB.
        pooled = torch.cat([users.mean(dim=1), users.amax(dim=1)], dim=1)
        return scores, 10 * self.critic(pooled)
