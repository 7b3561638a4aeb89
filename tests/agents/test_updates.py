"""The parts of each trainer's update, on cases whose outcome is known.

A toy task is learned even with a wrong clip, credit or schedule, only more slowly.
"""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch import nn
from torch.optim.optimizer import register_optimizer_step_pre_hook

import lofi_gym
from lofi_gym.agents import train
from lofi_gym.agents.cell import credit
from lofi_gym.agents.cell.network import Rows
from lofi_gym.agents.cell.settings import CellTrainSettings
from lofi_gym.agents.cell.trainer import CellTrainer
from lofi_gym.agents.partition import sampled_ppo, teacher
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.partition.environment.environments import PartitionSimulator
from lofi_gym.partition.model import schedules


def slot_of(value, reported, cost=(0, 0), worth=1.0, goes_on=(True, True)):
    """A slot of one drop with two users."""
    rows = Rows(np.ones((1, 2), bool), None, None)
    value, reported, cost, goes_on = (np.array([x]) for x in (value, reported, cost, goes_on))
    return credit.Slot(rows, None, None, 1.0 * value, -cost, reported, worth, goes_on)


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_feedback_is_credited_to_the_slot_whose_block_it_reports(delay):
    reports = [(9, 9)] * delay + [(1, 2), (3, 4), (9, 9)]
    slots = [slot_of((0, 0), report, worth=10.0**k) for k, report in enumerate(reports)]
    returns = credit.advantages(slots, 2, CellTrainSettings(gamma=0, feedback_delay=delay))[1]
    assert returns.tolist() == [1, 2, 30, 40]


def test_the_cells_advantages_by_hand():
    """The temporal differences are (3, -2) in the first slot, and (4, 8) in the second."""
    slots = [
        slot_of(value=(1, 4), reported=(4, 2), cost=(1, 0), goes_on=(True, False)),
        slot_of(value=(2, 2), reported=(3, 6)),
        slot_of(value=(6, 8), reported=(9, 9)),
    ]
    settings = CellTrainSettings(gamma=0.5, gae_lambda=0.25, solidarity=0.5)
    advantages, returns = credit.advantages(slots, 2, settings)
    own = np.array([3 + 4 / 8, -2, 4, 8])  # the second user's queue was empty after the first slot
    of_cell = np.repeat([1 + 12 / 8, 12], 2)
    np.testing.assert_allclose(advantages, np.column_stack([(own + of_cell) / 2, own]))
    np.testing.assert_allclose(returns, own + np.array([1, 4, 2, 2]))


@pytest.mark.parametrize(("traffic", "wanted"), [("packets", -2), ("xr", -20), ("files", -0.75)])
def test_misses_and_waiting_files_are_costs(traffic, wanted):
    settings, one = CellTrainSettings(traffic=traffic, gamma=0.75), np.ones((1, 1))
    episodes = SimpleNamespace(
        observation={"packets": 3 * one, "queue": one, "time_left": 1000 * one},
        info={"missed": 2 * one * bool(settings.deadline)},
    )
    cost, worth = credit.prices(episodes, settings)
    assert (worth * credit.reported(episodes, settings) - cost).item() == pytest.approx(wanted)


class Constant(nn.Module):
    def __init__(self):
        super().__init__()
        self.correction, self.value = nn.Parameter(torch.zeros(1)), nn.Parameter(torch.zeros(1))

    def forward(self, features):
        return self.correction.expand(len(features)), self.value.expand(len(features), 1)


def test_the_cells_update_stops_at_the_clip_and_fits_the_value():
    """The good action is one deviation above the mean, and the bad one is one below.

    A shift by z deviations gives the ratios exp(±z - z²/2), which are 1.2 and 0.8 at z = 0.203.
    """
    settings = CellTrainSettings(policy=Constant, exploration=2, epochs=100, minibatches=1)
    source = lofi_gym.load_channels("geometric")
    trainer = CellTrainer(settings, [source], [source], torch.device("cpu"))
    heads = trainer.network.heads
    rates = [{"params": [heads.correction], "lr": 0.02}, {"params": [heads.value], "lr": 0.1}]
    trainer.optimizer = torch.optim.SGD(rates)
    rows = Rows(None, np.zeros((2, trainer.network.features)), None)
    slot = credit.Slot(rows, np.zeros((2, 1)), np.array([[2.0], [-2.0]]), *[None] * 5)
    trainer._update([slot], np.array([[7.0, 0], [3.0, 0]]), returns=np.array([0.25, 0.75]))
    assert heads.correction.item() / 2 == pytest.approx(0.203, abs=0.01)
    assert heads.value.item() == pytest.approx(0.5, abs=1e-3)


class Table(nn.Module):
    def __init__(self):
        super().__init__()
        self.logits = nn.Parameter(torch.zeros(1, 2))

    def forward(self, observation):
        return self.logits.expand(len(observation["state"]), 2), None


def test_the_entropy_bonus_and_the_weights_of_states_give_a_softmax():
    """Within the clip, the optimum has the chances softmax(mean advantage / bonus)."""
    network, actions = Table(), torch.tensor([[0, 1], [0, 1]])
    advantages, weights = torch.tensor([[0, 0.2], [0.2, 0]]), torch.tensor([1.5, 0.5])
    log_chances = torch.full((2, 2), 0.5).log()
    rollout = sampled_ppo.Rollout({"state": weights}, actions, log_chances, advantages, weights)
    optimizer = torch.optim.SGD(network.parameters(), lr=0.5)
    settings = TrainSettings(epochs=100, minibatches=1, entropy=0.5)
    sampled_ppo.update(rollout, network, optimizer, settings)
    assert network.logits.diff().item() == pytest.approx((0.15 - 0.05) / 0.5, abs=1e-3)


def test_the_soft_maximum_of_the_samples_by_hand():
    """The rewards' deviation is 1, so the temperature is 0.2."""
    advantages = sampled_ppo.advantages_of(np.array([[3.0, 5.0]]), np.ones(1))
    np.testing.assert_allclose(advantages, [[-np.tanh(5), np.tanh(5)]])


def test_the_teacher_favours_the_best_swap_with_the_worst_users_slot(rng):
    """With two slots every swap touches that slot, so this takes three."""
    keywords = {"channels": "rayleigh", "antennas": 4, "users": 9, "slots": 3, "start": "random"}
    simulator = PartitionSimulator(20, keywords)
    simulator.reset(rng)
    episodes, (first, second) = simulator.episodes, schedules.pairs(9)
    schedule, rows = episodes.state.schedule, np.arange(20)
    worst = schedule[rows, episodes.state.sinr.argmin(axis=1), None]
    is_candidate = (schedule[:, first] == worst) != (schedule[:, second] == worst)
    targets = teacher._targets(episodes)
    assert targets[~is_candidate].sum() < 1e-9
    np.testing.assert_allclose(targets.sum(axis=1), 1 / 20)
    scores = sampled_ppo.rewards_of(episodes, np.tile(np.arange(len(first)), (20, 1)))
    best = np.where(is_candidate, scores, -np.inf).max(axis=1)
    assert np.mean(best - scores[rows, targets.argmax(axis=1)]) < 0.2  # it steers by a soft minimum


PARTITION = {"antennas": 4, "users": 6, "budget": 2, "reference": "off"}
CELL = {"preset": "cell", "antennas": 4, "users": 4, "layers": 2, "horizon": 32}


@pytest.mark.parametrize(
    ("method", "steps_in_a_round"),
    [
        (PARTITION | {"rollout": 128}, 128),
        (PARTITION | {"algo": "imitation"}, 192),
        (PARTITION | {"policy": "graph", "rollout": 16}, 16),
        (CELL | {"rollout": 64}, 64),
    ],
    ids=["sampled PPO", "imitation", "stock PPO", "the cell"],
)
def test_the_learning_rate_falls_linearly(tmp_path, monkeypatch, method, steps_in_a_round):
    monkeypatch.setattr("lofi_gym.agents.training.curve.Curve.draw", lambda *arguments: None)
    rates = []
    small = {"channels": "geometric", "width": 4, "validation": 2, "steps": 4 * steps_in_a_round}
    with register_optimizer_step_pre_hook(
        lambda optimizer, *_: rates.append(optimizer.param_groups[0]["lr"])
    ):
        train(tmp_path / "run", **method, **small, learning_rate=0.004)
    assert list(dict.fromkeys(rates)) == pytest.approx([0.004, 0.003, 0.002, 0.001])
