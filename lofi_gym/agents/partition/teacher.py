"""Imitation learning.

The agent plays its own episodes, and in each state it is told the exact result of every swap with
the worst slot, as `tabu` sees them. That is a far denser signal than one reward. It is used in
training only: a trained agent sees nothing but its observation.
"""

import numpy as np
import torch
from torch import nn

from lofi_gym.agents.partition.features import as_tensors, importance
from lofi_gym.partition.environment.episodes import Episodes
from lofi_gym.partition.model import schedules
from lofi_gym.partition.scheduling.policies import with_covariance
from lofi_gym.partition.search import swaps

_RANK, _TEMPERATURE = 7, 0.25
"""The temperature is that share of the mean distance from the best swap to the one of that rank."""


def teach(
    episodes: Episodes,
    network: nn.Module,
    optimizer: torch.optim.Optimizer,
    rng: np.random.Generator,
) -> float:
    """Play `episodes` to their end, with a gradient step at each step. Return the mean loss."""
    device, losses = next(network.parameters()).device, []
    while not episodes.done:
        logits = network(as_tensors(with_covariance(episodes.observation), device))[0]
        wanted = torch.tensor(_targets(episodes), dtype=torch.float32, device=device)
        loss = -(wanted * logits.log_softmax(dim=1).clamp(min=-100)).sum()
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        losses.append(loss.item())
        sharpened = 3 * logits.detach().cpu().numpy()  # near what it will play, with some variety
        episodes.step((sharpened + rng.gumbel(size=sharpened.shape)).argmax(axis=1))
    return float(np.mean(losses))


def _targets(episodes: Episodes) -> np.ndarray:
    """A distribution over episodes and swaps `(N, pairs)` that favours the swaps of low cost."""
    state, rules = episodes.state, episodes.rules
    worst = state.schedule[episodes.evaluator.rows, state.sinr_db.argmin(axis=1)]
    steering = swaps.steering(rules.objective, rules.receiver)
    ratio = swaps.costs_after_swaps(episodes.initial.gram, state.schedule, worst, steering)
    first, second = schedules.pairs(ratio.shape[1])
    cost = np.log(np.maximum(np.minimum(ratio[:, first, second], ratio[:, second, first]), 1e-300))
    cost = np.where(state.tried == 1, np.inf, cost)
    cost = np.minimum(np.nan_to_num(cost, nan=np.inf), 1e3)
    cost -= cost.min(axis=1, keepdims=True)
    rank = min(_RANK, max(int(np.median(np.sum(cost < 500, axis=1))) - 1, 0))
    temperature = _TEMPERATURE * np.median(np.partition(cost, rank, axis=1)[:, rank]) + 1e-6
    weight = np.exp(-cost / temperature)
    return weight / weight.sum(axis=1, keepdims=True) * importance(episodes)[:, None]
