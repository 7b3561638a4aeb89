"""`forecast+` sees who moved lately, and earns nothing for a return to an earlier schedule."""

import itertools

import numpy as np
import pytest
import torch

import lofi_gym
from lofi_gym.agents.partition import sampled_ppo
from lofi_gym.agents.partition.features import as_tensors
from lofi_gym.agents.partition.forecast_inputs import move_features
from lofi_gym.agents.partition.networks import make_network
from lofi_gym.agents.partition.seating import seat
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.partition.environment.environments import PartitionSimulator


def started(rng, count, **keywords):
    simulator = PartitionSimulator(count, {"channels": "geometric", "covariance": True, **keywords})
    simulator.reset(rng)
    return simulator.episodes


def test_three_different_swaps_can_be_a_return():
    pairs = list(itertools.combinations(range(4), 2))
    visited = [np.array([schedule]) for schedule in ([0, 1, 0, 1], [1, 0, 0, 1], [0, 0, 1, 1])]
    actions = np.array([[pairs.index(pair) for pair in [(1, 2), (0, 2), (0, 3), (1, 3)]]])
    assert sampled_ppo.returns_of(visited, actions).tolist() == [[True, True, False, False]]


def test_a_return_has_no_utility_unless_all_samples_return():
    rewards = np.array([[9.0, 1.0, 1.0], [2.0, 2.0, 2.0]])
    returns = np.array([[True, False, False], [True, True, True]])
    advantages = sampled_ppo.advantages_of(rewards, np.ones(2), returns)
    np.testing.assert_allclose(advantages, [[-1, 0.5, 0.5], [0, 0, 0]])


@pytest.mark.parametrize(("policy", "is_paid"), [("forecast", True), ("forecast+", False)])
def test_only_the_plain_network_is_paid_for_a_return(rng, policy, is_paid):
    torch.manual_seed(0)
    count, settings = 20, TrainSettings(policy=policy, users=6, width=4)
    rollout = sampled_ppo.collect(started(rng, count, users=6), make_network(settings), settings)
    schedules = rollout.observation["schedule"].argmax(dim=2).tolist()
    pairs, advantages = list(itertools.combinations(range(6), 2)), []
    for state, actions in enumerate(rollout.actions.tolist()):
        earlier, returning = schedules[state % count : state : count], []
        for sample, action in enumerate(actions):
            trial, (u, v) = list(schedules[state]), pairs[action]
            trial[u], trial[v] = trial[v], trial[u]
            if trial in earlier:
                returning.append(rollout.advantages[state, sample].item())
        if len(returning) < len(actions):
            advantages += returning
    assert len(advantages) > 20 and (max(advantages) > 0) == is_paid


def test_a_users_moves_halve_with_each_later_move(rng):
    episodes, wanted = started(rng, 1, users=7, slots=3), np.zeros(7)
    pairs = list(itertools.combinations(range(7), 2))
    for _ in range(4):
        is_new = episodes.action_masks()[0] & (episodes.state.tried[0] == 0)
        action = rng.choice(np.flatnonzero(is_new))
        episodes.step(np.array([action]))
        wanted /= 2
        wanted[list(pairs[action])] += 1
    observation = as_tensors(episodes.observation, torch.device("cpu"))
    seats = seat(observation)
    features, taken = move_features(seats, observation), seats.taken == 1
    wanted = wanted[seats.user[taken]]
    np.testing.assert_allclose(features[taken], np.stack([wanted, wanted**0.25], 1), rtol=1e-6)
    assert not features[~taken].any()


def test_ppo_leads_the_rule_and_its_predecessor_on_rich_scattering():
    names, size = ["ppo:32", "guided+:32", "ppo-v3:32"], {"antennas": 16, "users": 32, "slots": 4}
    results = lofi_gym.evaluate(
        names, channels="rayleigh", **size, snr_db=20, realizations=100, reference="off", seed=1
    )
    ppo, rule, predecessor = (row["min_sinr_db"] for row in results.rows)
    assert ppo > max(rule, predecessor)
