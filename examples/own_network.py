"""Train a torch module of your own. It maps observations to a logit for each swap, and a value."""

import tempfile
from pathlib import Path

import torch
from torch import Tensor, nn

import lofi_gym
from lofi_gym.agents import train


class PairScorer(nn.Module):
    """Score each pair from the SINRs and the correlation of its two users. It plays any size."""

    def __init__(self) -> None:
        super().__init__()
        self.pair = nn.Sequential(nn.Linear(3, 16), nn.ReLU(), nn.Linear(16, 2))

    def forward(self, observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        sinr_db = observation["sinr_db"]
        margin = (sinr_db - sinr_db.amin(dim=1, keepdim=True)) / 5
        u, v = torch.triu_indices(sinr_db.shape[1], sinr_db.shape[1], 1)
        ends = margin[:, u], margin[:, v]
        pairs = [torch.minimum(*ends), torch.maximum(*ends), observation["correlation"][:, u, v]]
        logits, values = self.pair(torch.stack(pairs, dim=2)).unbind(2)
        return logits, values.mean(dim=1, keepdim=True)  # invalid swaps are masked for you


with tempfile.TemporaryDirectory() as folder:
    run = train(Path(folder, "run"), policy=PairScorer, steps=20_000, validation=100)
    # A run folder stores only the network's name, so give the network again.
    schedulers = {"mine": run, "lofi++:4": "lofi++:4"}
    print(lofi_gym.evaluate(schedulers, policy=PairScorer, snr_db=20, realizations=100))
