"""What each `algo` learns from, and how a run says so."""

import copy
import json
import shutil

import numpy as np
import pandas
import pytest
import torch
from conftest import ROOT

import lofi_gym
from lofi_gym.agents import train
from lofi_gym.agents.partition import sampled_ppo, teacher
from lofi_gym.agents.partition.networks import make_network
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.agents.training import run_folder
from lofi_gym.agents.training.soap import Soap
from lofi_gym.cli import train as command
from lofi_gym.partition.environment.environments import PartitionSimulator
from lofi_gym.partition.search import swaps

STORED = ROOT / "tests" / "stored"
TINY = {"users": 6, "antennas": 6, "width": 4, "validation": 5, "channels": "geometric"}
LESSON = 192 * 7


def play_the_last(folder):
    network = make_network(run_folder.read(folder).settings)
    progress = run_folder.load_last(folder, network, torch.optim.Adam(network.parameters()))
    run_folder.save_best(folder, network, progress)
    return lofi_gym.make_policy(folder)


def test_ppo_never_asks_the_teacher_and_counts_every_evaluation(tmp_path, monkeypatch):
    from lofi_gym.agents.partition.trainer import PartitionTrainer

    monkeypatch.delattr(teacher, "teach")
    monkeypatch.delattr(swaps, "costs_after_swaps")
    monkeypatch.setattr(PartitionTrainer, "validate", lambda *_: 0.0)
    scored = []

    def objective(sinr):
        if len(sinr) > 2:  # fewer are probes of the objective and of the network's shapes
            scored.extend(sinr)
        return sinr.min(axis=1)

    objective = lofi_gym.Objective("counted", objective)
    folder = train(tmp_path / "run", **TINY, steps=1120, objective=objective, reference="off")
    assert play_the_last(folder).learned == "PPO"
    # 10 episodes of 7 states with 16 samples. Each also scores its start, and the steps that it
    # takes, which are among the samples.
    assert run_folder.load_best(folder).steps == 1120 == len(scored) - 10 * 8


@pytest.mark.parametrize(
    ("changes", "steps", "learned"),
    [
        ({"algo": "imitation"}, 2 * LESSON, "imitation"),
        ({"teacher": 0.5}, 2 * LESSON, "imitation, then PPO"),
        ({"teacher": 0.5, "rollout": LESSON}, 2 * LESSON, "imitation, then PPO"),
        ({"teacher": 0.9}, 2 * LESSON, "imitation"),  # no round begins in the last tenth
        ({"teacher": 0.4, "samples": 4}, 2 * LESSON, "imitation, then PPO"),
        ({"algo": "a2c"}, 200, "A2C"),
    ],
)
def test_the_label_is_true_to_the_checkpoint(tmp_path, changes, steps, learned):
    folder = train(tmp_path / "run", **TINY | {"rollout": 700} | changes, steps=steps)
    assert play_the_last(folder).learned == learned


def test_a_network_that_never_improved_is_called_untrained(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(command, "evaluate", lambda **_: "")
    monkeypatch.chdir(tmp_path)
    flags = [f"--{name}={value}" for name, value in TINY.items()]
    assert command.main([*flags, "--steps=1", "--learning-rate=0", "--teacher=0.5"]) == 0
    assert "untrained" in capsys.readouterr().out
    assert lofi_gym.make_policy(tmp_path / "runs" / "imitation-ppo-1").learned == "untrained"


@pytest.mark.parametrize(
    ("given", "meant"), [("--lr 1e-3", "--learning-rate"), ("--total_timesteps=9", "--steps")]
)
def test_a_flag_of_other_training_scripts_gets_ours(given, meant, capsys):
    with pytest.raises(SystemExit):
        command.main(given.split())
    assert f"did you mean {meant}?" in capsys.readouterr().err


def test_a_setting_of_the_cell_asks_for_a_preset(capsys):
    assert command.main(["--load", "10"]) == 2
    assert "add --preset" in capsys.readouterr().err


def test_a_run_of_format_3_plays_as_it_did_and_resumes(tmp_path):
    played = dict(np.load(STORED / "run-v3-played.npz"))
    wanted, policy = played.pop("action"), lofi_gym.make_policy(STORED / "run-v3")
    np.testing.assert_array_equal(policy.predict(played)[0], wanted)
    folder = shutil.copytree(STORED / "run-v3", tmp_path / "run")
    train(folder, resume=True, steps=4000)
    assert policy.learned == "PPO" and len(pandas.read_csv(folder / "learning_curve.csv")) == 3


def test_ppo_plays_the_default_environment_about_as_well_as_ppo_v1():
    scores = []
    for policy in map(lofi_gym.make_policy, ("ppo", "ppo-v1")):
        envs = lofi_gym.MuMimoSchedulingVectorEnv(500, channels="city-validation")
        observation = envs.reset(seed=0)[0]
        with pytest.warns(UserWarning, match="env_kwargs"):
            for _ in range(7):
                observation, *_, info = envs.step(policy.predict(observation)[0])
        scores.append(info["best_score"].mean())
    assert scores[0] > scores[1] - 0.08  # imitation, which never met these rules, is 0.16 behind


def test_the_labels_of_shipped_agents_and_rules():
    wanted = dict.fromkeys(["ppo", "ppo-ber", "ppo-v1"], "PPO") | {"ppo-xr": "tuned, then PPO"}
    wanted |= {"imitation": "imitation", "imitation-ber:3": "imitation", "guided+:8": None}
    assert {name: lofi_gym.make_policy(name).learned for name in wanted} == wanted
    assert lofi_gym.make_policy(STORED / "run-v1").learned == "PPO"


def test_a_run_of_format_2_keeps_its_critic(tmp_path):
    folder = shutil.copytree(STORED / "run-v2", tmp_path / "run")
    config = json.loads((folder / "config.json").read_text())
    config["settings"]["teacher"] = 0
    (folder / "config.json").write_text(json.dumps(config))
    assert (run_folder.read(folder).settings.samples, TrainSettings().samples) == (1, 16)


@pytest.mark.parametrize("keywords", [{}, {"users": 7, "slots": 3, "objective": "ber"}])
def test_a_samples_reward_is_that_of_the_environment(rng, keywords):
    simulator = PartitionSimulator(5, {"channels": "geometric", **keywords})
    simulator.reset(rng)
    episodes = simulator.episodes
    actions = np.array([rng.choice(np.flatnonzero(row), 3) for row in episodes.action_masks()])
    rewards = sampled_ppo.rewards_of(episodes, actions)
    for k in range(3):
        branch = type(episodes)(episodes.rules, copy.deepcopy(episodes.initial))
        np.testing.assert_allclose(rewards[:, k], branch.step(actions[:, k]))


def test_advantages_ignore_the_level_of_a_state_and_the_unit_of_the_objective(rng):
    rewards, weights = rng.normal(size=(6, 4)), np.ones(6)
    advantages = sampled_ppo.advantages_of(rewards, weights)
    moved = sampled_ppo.advantages_of(1e3 * rewards + 1e4 * rng.normal(size=(6, 1)), weights)
    np.testing.assert_allclose(moved, advantages, atol=1e-9)
    np.testing.assert_array_equal(advantages.argmax(axis=1), rewards.argmax(axis=1))
    assert not sampled_ppo.advantages_of(np.ones((6, 4)), weights).any()


def test_the_clip_stops_the_update(rng):
    """With more epochs, an unclipped objective would put all the probability on one swap."""

    class Table(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.logits = torch.nn.Parameter(torch.zeros(1, 2))

        def forward(self, observation):
            return self.logits, None

    network, both = Table(), torch.tensor([[0, 1]])
    rollout = sampled_ppo.Rollout(
        {}, both, torch.full((1, 2), 0.5).log(), 2.0 * both - 1, both[:, 1]
    )
    optimizer = torch.optim.SGD(network.parameters(), lr=0.02)
    sampled_ppo.update(rollout, network, optimizer, TrainSettings(epochs=100, entropy=0))
    assert network.logits.softmax(dim=1)[0, 1].item() == pytest.approx(0.6, abs=0.01)


def test_soap_solves_a_badly_conditioned_least_squares_problem_before_adam():
    torch.manual_seed(0)
    inputs = (
        torch.randn(200, 8) * torch.logspace(0, -1.5, 8) @ torch.linalg.qr(torch.randn(8, 8))[0]
    )
    solution, errors = torch.randn(3, 8), []
    for kind in Soap, torch.optim.Adam:
        weight = torch.zeros(3, 8, requires_grad=True)
        optimizer = kind([weight])
        for step in range(400):
            optimizer.param_groups[0]["lr"] = 0.3 * (1 - step / 400)
            optimizer.zero_grad()
            (inputs @ (weight - solution).T).square().mean().backward()
            optimizer.step()
        errors.append((weight - solution).abs().max().item())
    assert errors[0] < min(0.1, errors[1] / 5)


def test_the_curve_goes_on_when_a_run_is_resumed(tmp_path):
    folder = train(tmp_path / "run", **TINY, steps=224)
    before = pandas.read_csv(folder / "learning_curve.csv")
    train(folder, resume=True, steps=448)
    after = pandas.read_csv(folder / "learning_curve.csv")
    assert len(before) == 2 < len(after) and after[:2].equals(before)
    (folder / "learning_curve.csv").write_text("my notes\nhere")
    with pytest.warns(UserWarning, match="starts anew"):
        train(folder, resume=True, steps=1000)
    assert (folder / "damaged_learning_curve.csv").read_text() == "my notes\nhere"


def test_the_cell_has_a_curve_too(tmp_path):
    small = {"users": 4, "layers": 2, "horizon": 10, "validation": 2, "width": 4}
    folder = train(tmp_path / "run", preset="deadlines", steps=20, **small)
    curve = pandas.read_csv(folder / "learning_curve.csv")
    assert curve.iloc[0, 1] == pytest.approx(curve.iloc[0, 2])  # it starts as its rival
    assert (folder / "learning_curve.png").read_bytes().startswith(b"\x89PNG")


def test_the_closing_verdict_is_on_the_objective_at_the_snr_of_training(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    flags = [*(f"--{name}={value}" for name, value in TINY.items()), "--steps=1"]
    assert command.main([*flags, "--snr", "4", "10"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Gap at 7 dB SNR: runs" in printed
    assert "--snr 7" in printed
    assert command.main([*flags, "--reference=off"]) == 0
    assert "not on the trained objective" in capsys.readouterr().out
