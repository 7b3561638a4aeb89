"""Each trainer has a task that it must learn in seconds. A loss of the wrong sign unlearns it."""

import numpy as np
import pandas
import pytest
import torch
from stable_baselines3 import PPO
from torch import nn

from lofi_gym import Objective
from lofi_gym.agents import MuMimoCellVecEnv, PerUserPolicy, train

SIX_USERS = {"antennas": 4, "users": 6, "channels": "geometric", "reference": "off"}
# The graph network starts with good swaps for the worst SINR, so it is paid for the opposite.
HARM = Objective("harm", lambda sinr: -10 * np.log10(sinr.min(axis=1)))
CONTRARY = {
    "policy": "graph",
    "objective": HARM,
    "steps": 3000,
    "rollout": 512,
    "learning_rate": 0.02,
}


@pytest.fixture(autouse=True)
def no_curve(monkeypatch):
    monkeypatch.setattr("lofi_gym.agents.training.curve.Curve.draw", lambda *arguments: None)


def first_and_last(folder):
    """The validation results, where lower is better. The best checkpoint would hide a decline."""
    results = pandas.read_csv(folder / "learning_curve.csv").iloc[:, 1]
    return results.iloc[0], results.iloc[-1]


@pytest.mark.parametrize(
    "method",
    [
        {"algo": "ppo", "steps": 12_000, "rollout": 2048},
        {"algo": "imitation", "steps": 4000},
        {"algo": "ppo", **CONTRARY},
        {"algo": "a2c", **CONTRARY},
    ],
    ids=["sampled PPO", "imitation", "stock PPO", "stock A2C"],
)
def test_the_partitions_trainers_learn_one_good_swap(tmp_path, method):
    task = SIX_USERS | {"budget": 2, "start": "random", "width": 8, "validation": 400}
    first_db, last_db = first_and_last(train(tmp_path / "run", **task, **method))
    assert last_db < first_db - 0.5


class Greedy(nn.Module):
    """One weight, which at first turns the rule around: it favours who has had the most."""

    def __init__(self):
        super().__init__()
        self.weight, self.value = nn.Parameter(torch.tensor(-2.5)), nn.Parameter(torch.zeros(1))

    def forward(self, features):
        rule = features[:, (features.shape[1] - 2) // 3 - 1]  # half its log weight
        return self.weight * rule, self.value.expand(len(features), 1)


def test_the_cells_ppo_learns_to_serve_every_user(tmp_path):
    task = {"preset": "cell", "antennas": 4, "users": 6, "layers": 2, "horizon": 32}
    learning = {"steps": 4000, "rollout": 256, "learning_rate": 0.1, "exploration": 0.5}
    folder = train(tmp_path / "run", **task, **learning, policy=Greedy, validation=20)
    first, last = first_and_last(folder)
    assert last < first - 1  # minus the geometric mean of the throughputs, in bit/s/Hz


def test_stock_ppo_with_the_per_user_policy_learns_to_deliver_little():
    sizes = {"antennas": 4, "users": 6, "layers": 1, "horizon": 8}
    envs = MuMimoCellVecEnv(64, **sizes, reward=lambda info: -info["delivered"].sum())

    def mean_reward():
        envs.seed(1)
        observation, rewards = envs.reset(), []
        for _ in range(8):
            observation, reward, _, _ = envs.step(model.predict(observation, deterministic=True)[0])
            rewards.append(reward)
        return np.mean(rewards)

    model = PPO(
        PerUserPolicy,
        envs,
        n_steps=8,
        batch_size=256,
        n_epochs=2,
        gamma=0,
        seed=0,
        learning_rate=0.01,
    )
    before = mean_reward()
    model.learn(4000)
    assert mean_reward() > before + 0.5
