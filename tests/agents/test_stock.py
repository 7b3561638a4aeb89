"""Saved models of Stable-Baselines3 load, and are played as they were trained."""

import copy
import zipfile

import numpy as np
import pytest
import stable_baselines3

import lofi_gym

SMALL = {"channels": "geometric", "antennas": 6, "users": 6}
OFF_POLICY = {"buffer_size": 50, "learning_starts": 20, "policy_kwargs": {"net_arch": [8]}}
pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


@pytest.mark.parametrize("name", ["SAC", "TD3", "DQN", "CrossQ", "ARS"])
def test_a_model_plays_the_same_alive_saved_and_loaded_with_an_environment(name, tmp_path):
    algorithm = getattr(stable_baselines3, name, None)
    algorithm = algorithm or getattr(pytest.importorskip("sb3_contrib"), name)
    action = "swap" if name == "DQN" else "select"
    env = lofi_gym.CompactObservation(lofi_gym.MuMimoSchedulingEnv(**SMALL, action=action))
    options = {"n_delta": 2} if name == "ARS" else copy.deepcopy(OFF_POLICY)
    model = algorithm("MlpPolicy", env, seed=0, device="cpu", **options).learn(10)
    model.save(tmp_path / "model.zip")
    observation = env.unwrapped.reset(seed=1)[0]
    wanted = model.predict(env.observation(observation), deterministic=True)[0]
    loaded = algorithm.load(tmp_path / "model.zip", env, device="cpu")
    for given in model, loaded, f"sb3:{tmp_path}/model.zip":
        policy = lofi_gym.make_policy(given)
        np.testing.assert_array_equal(policy.predict(observation)[0], wanted)
        assert bool(policy.notes) == isinstance(given, str)
    assert "so CompactObservation" in policy.notes[-1] and "VecNormalize" in policy.notes[-1]


def test_an_unknown_algorithm_is_named_as_the_cause(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("data", '{"policy_class": {"__module__": "sbx.droq"}}')
    with pytest.raises(ValueError, match=r"algorithm is not known .* sbx.droq; load it yourself"):
        lofi_gym.make_policy(f"sb3:{tmp_path}/model.zip")
