"""Proximal policy optimization (PPO) that samples K swaps in each state, and needs no critic.

Each sample is one step of the environment from that state, and its reward r is the objective of the
schedule that it gives. Nothing else is known of the objective. The samples of a state are each
other's baseline, so their advantages hold none of the differences between channels:

    A_k = exp(r_k / τ) / mean_j exp(r_j / τ) - 1

That is the gradient of τ log E exp(r / τ), a soft maximum, which suits an episode that keeps its
best schedule. A pass of the network costs far more than a step, and serves all K samples.

Judged by r alone, a step back to a good schedule is a good step, and an agent learns to walk in
circles. So under `forecast+`, exp(r / τ) is 0 for a schedule that the episode has had.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from lofi_gym.agents.partition.features import Tensors, as_tensors, importance
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.partition.environment.episodes import Episodes
from lofi_gym.partition.model import schedules
from lofi_gym.partition.scheduling.policies import with_covariance
from lofi_gym.partition.search.evaluator import BatchEvaluator

_CLIP = 0.2
_TEMPERATURE = 0.2
"""τ, as a share of the mean standard deviation of a state's rewards."""


class Rollout(NamedTuple):
    """M states."""

    observation: Tensors
    actions: Tensor  # (M, K)
    log_chances: Tensor  # (M, K) of the actions, when they were sampled
    advantages: Tensor  # (M, K)
    weights: Tensor  # (M,) of the states, with a mean of 1


def collect(episodes: Episodes, network: nn.Module, settings: TrainSettings) -> Rollout:
    """Play `episodes` to their end. Each goes on from the most likely of its samples."""
    device, steps = next(network.parameters()).device, []
    visited: list[np.ndarray] = []
    while not episodes.done:
        observation = as_tensors(with_covariance(episodes.observation), device)
        with torch.no_grad():
            log_chances = network(observation)[0].log_softmax(dim=1)
        actions = torch.multinomial(log_chances.exp(), settings.samples or 1, replacement=True)
        log_chances = log_chances.gather(1, actions)
        weights = np.sqrt(importance(episodes))
        swaps, returns = actions.cpu().numpy(), None
        if settings.avoids_returns:
            visited.append(episodes.state.schedule.copy())
            returns = returns_of(visited, swaps)
        advantages = advantages_of(rewards_of(episodes, swaps), weights, returns)
        columns = (
            torch.tensor(x, dtype=torch.float32, device=device) for x in (advantages, weights)
        )
        steps.append(Rollout(observation, actions, log_chances, *columns))
        episodes.step(actions.gather(1, log_chances.argmax(1, keepdim=True))[:, 0].cpu().numpy())
    observation = {key: torch.cat([step.observation[key] for step in steps]) for key in observation}
    actions, log_chances, advantage, weight = map(torch.cat, list(zip(*steps, strict=True))[1:])
    advantage, weight = advantage / (advantage.std() + 1e-8), weight / weight.mean()
    return Rollout(observation, actions, log_chances, advantage, weight)


def _swapped(schedule: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """The schedules `(N, K, U)` that the swaps `(N, K)` make of `schedule` `(N, U)`."""
    trials = schedule[:, None].repeat(actions.shape[1], axis=1)
    episode, sample = np.indices(actions.shape)
    u, v = (users[actions] for users in schedules.pairs(schedule.shape[1]))
    trials[episode, sample, u] = schedule[episode, v]
    trials[episode, sample, v] = schedule[episode, u]
    return trials


def rewards_of(episodes: Episodes, actions: np.ndarray) -> np.ndarray:
    """What `step` would give for each of the swaps `(N, K)`, under `reward="objective"`."""
    rules, episode = episodes.rules, np.arange(actions.size) // actions.shape[1]
    trials = _swapped(episodes.state.schedule, actions).reshape(actions.size, -1)
    sinr = BatchEvaluator(episodes.initial.gram, rules.slots, rules.receiver).sinr(trials, episode)
    return rules.objective.function(sinr).reshape(actions.shape)


def returns_of(visited: list[np.ndarray], actions: np.ndarray) -> np.ndarray:
    """Which swaps `(N, K)` lead from the last of the schedules `visited` to one of them."""
    trials = _swapped(visited[-1], actions)
    return np.any([(trials == schedule[:, None]).all(axis=2) for schedule in visited], axis=0)


def advantages_of(
    rewards: np.ndarray, weights: np.ndarray, returns: np.ndarray | None = None
) -> np.ndarray:
    """`(N, K)`. The `returns` have no utility, unless a state has no other sample."""
    shortfall = rewards - rewards.max(axis=1, keepdims=True)
    temperature = _TEMPERATURE * np.average(shortfall.std(axis=1), weights=weights)
    if returns is not None:
        rewards = np.where(returns & ~returns.all(axis=1, keepdims=True), -np.inf, rewards)
        shortfall = rewards - rewards.max(axis=1, keepdims=True)
    utility = np.exp(shortfall / (temperature or 1))
    return utility / utility.mean(axis=1, keepdims=True) - 1


def update(
    rollout: Rollout, network: nn.Module, optimizer: torch.optim.Optimizer, settings: TrainSettings
) -> float:
    """Maximize PPO's clipped objective, with an entropy bonus. Return the mean entropy."""
    entropies = []
    for _ in range(settings.epochs):
        for batch in torch.randperm(len(rollout.actions)).chunk(settings.minibatches):
            observation = {key: values[batch] for key, values in rollout.observation.items()}
            actions, before, advantages, weights = (column[batch] for column in rollout[1:])
            log_chances = network(observation)[0].log_softmax(dim=1)
            ratio = torch.exp(log_chances.gather(1, actions) - before)
            clipped = ratio.clamp(1 - _CLIP, 1 + _CLIP)
            gain = torch.minimum(ratio * advantages, clipped * advantages).mean(dim=1)
            entropy = -(log_chances.exp() * log_chances).sum(dim=1)
            optimizer.zero_grad()
            (-weights * (gain + settings.entropy * entropy)).mean().backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimizer.step()
            entropies.append(entropy.mean().item())
    return float(np.mean(entropies))
