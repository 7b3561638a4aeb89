"""What release 0.1.0 promised: its names, keywords, flags and seeded results."""

import inspect
import json

import numpy as np
import pytest
import released
from conftest import ROOT

import lofi_gym
from lofi_gym import agents
from lofi_gym.cli import evaluate, raytrace, train

STORED = ROOT / "tests" / "stored"
PINNED = np.load(STORED / "released-0.1.0.npz")
PARAMETERS = {
    "beaches": "pilot noise protocol",
    "ber": "channel estimate schedule noise modulation symbols seed",
    "evaluate": "schedulers preset out jobs cluster progress command",
    "load_channels": "name_or_path key axes",
    "load_results": "folder",
    "make_policy": "scheduler seed objective",
    "sinr": "channel schedule noise",
    "solve": "channel noise scheduler slots objective seed",
    "Objective": "name function unit",
    "MuMimoSchedulingVectorEnv": "num_envs autoreset_mode render_mode",
}
ATTRIBUTES = {
    "ChannelSource": "sample",
    "Evaluator": "sinr slot_sinr random_schedule correlation evaluations",
    "MuMimoSchedulingEnv": "reset step render close action_masks",
    "Policy": "name action budget revert steps env_kwargs set_random_seed predict",
    "Results": "schedulers row save",
}
LINK = "antennas users slots estimator protocol power-control-db channels key axes snr objective"
FLAGS = {
    evaluate: f"{LINK} preset out jobs cluster redraw schedulers modulation realizations repeats "
    "symbols budget seed",
    train: f"{LINK} out resume device threads algo policy action budget modulation mix steps seed "
    "width rollout minibatches epochs learning-rate gamma gae-lambda entropy validation "
    "checkpoint-steps",
    raytrace: "out preset scene site positions frequency-ghz mast-height-m user-height-m width-m "
    "length-m ahead-m depth rays paths seed",
}


def same_as_pinned(run, parts):
    pinned = {key[len(run) + 1 :]: PINNED[key] for key in PINNED if key.startswith(f"{run} ")}
    assert pinned and set(parts) == set(pinned)
    for key, value in parts.items():
        np.testing.assert_allclose(value, pinned[key], rtol=2e-5, atol=1e-9, err_msg=key)


def test_the_public_names_and_their_parameters():
    assert {*PARAMETERS, *ATTRIBUTES, "Solution", "__version__"} <= set(lofi_gym.__all__)
    assert {"GraphPolicy", "MuMimoSchedulingVecEnv", "train"} <= set(agents.__all__)
    functions = {getattr(lofi_gym, name): names for name, names in PARAMETERS.items()}
    functions[agents.train] = "out resume device threads progress command"
    functions[agents.MuMimoSchedulingVecEnv] = "num_envs render_mode"
    for function, names in functions.items():
        found = list(inspect.signature(function).parameters)
        assert found[: len(names.split())] == names.split(), function
    for name, attributes in ATTRIBUTES.items():
        assert all(hasattr(getattr(lofi_gym, name), each) for each in attributes.split()), name


@pytest.mark.parametrize("command", FLAGS, ids=lambda command: command.__name__)
def test_the_flags(command, capsys):
    with pytest.raises(SystemExit):
        command.main(["--help"])
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("variant", released.VARIANTS)
@pytest.mark.parametrize("name", released.IDS)
def test_seeded_episodes(name, variant):
    same_as_pinned(f"{name[9:]} {variant}", released.episodes(name, variant))


@pytest.mark.parametrize("size", released.SIZES)
@pytest.mark.parametrize("name", released.SCHEDULERS + released.AGENTS)
def test_seeded_schedules(name, size):
    today = f"{name}-v1" if name in released.AGENTS else name
    same_as_pinned(f"{name} {size}", released.decisions(today, size))


def test_a_seeded_comparison():
    same_as_pinned("comparison", released.comparison())


def test_a_saved_stable_baselines_model_opens_and_plays_as_it_did():
    from stable_baselines3 import PPO

    # The spaces are given, because their pickles depend on the version of NumPy.
    env = agents.MuMimoSchedulingVecEnv(1, channels="geometric", antennas=6, users=6)
    given = {"observation_space": env.observation_space, "action_space": env.action_space}
    given |= {"_last_obs": None, "_last_episode_starts": None}
    model = PPO.load(STORED / "graph-policy-0.1.0.zip", custom_objects=given)
    played = dict(np.load(STORED / "graph-policy-0.1.0-played.npz"))
    wanted = played.pop("action")
    assert type(model.policy) is agents.GraphPolicy
    np.testing.assert_array_equal(model.predict(played, deterministic=True)[0], wanted)


def test_the_defaults_of_the_commands(tmp_path):
    link = {"antennas": 16, "users": 16, "slots": 2, "estimator": "beaches", "protocol": "physical"}
    link |= {"power_control_db": 6.0, "objective": "min-sinr", "modulation": "16qam", "seed": 0}
    own = {"channels": "city-test", "snr_db": [5, 10, 15, 20, 25, 30], "repeats": 1}
    assert lofi_gym.evaluate(["sus"], realizations=1).config.items() >= (link | own).items()
    folder = agents.train(tmp_path / "run", policy="graph", steps=1, validation=1)
    stored = json.loads((folder / "config.json").read_text())["settings"]
    own = {"channels": ["city"], "snr_db": [12, 28], "budget": 8, "width": 32, "rollout": 4096}
    own |= {"start": "random", "revert": True, "teacher": 0}
    assert stored.items() >= (link | own).items()
