"""Other libraries open the environments."""

import json

import gymnasium
import numpy as np
import pytest
from conftest import SCHEDULERS

import lofi_gym

IDS = ["lofi_gym/MuMimoScheduling-v0", "lofi_gym/MuMimoCell-Deadlines-v0"]
both_problems = pytest.mark.parametrize("name", IDS)
pytestmark = pytest.mark.filterwarnings("ignore")


@both_problems
def test_torchrl(name):
    torchrl = pytest.importorskip("torchrl.envs")
    assert len(torchrl.GymEnv(name).rollout(4)) == 4
    env = torchrl.GymEnv(name, info_prefix="info_").auto_register_info_dict()
    torchrl.check_env_specs(env)
    assert any(key.startswith("info_") for key in env.rollout(3)["next"].keys())  # noqa: SIM118
    vector = torchrl.GymWrapper(
        gymnasium.make_vec(name, 3, autoreset_mode="SameStep", info_prefix="info_")
    )
    assert vector.rollout(12, break_when_any_done=False).shape == (3, 12)


@pytest.mark.parametrize(("name", "scheduler"), [(IDS[0], "ppo-ber"), (IDS[1], "edf")])
def test_minari_recovers_the_environment(name, scheduler, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    pytest.importorskip("jax")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    policy = lofi_gym.make_policy(scheduler, preset="deadlines" if scheduler == "edf" else None)
    env = minari.DataCollector(gymnasium.make(name, **policy.env_kwargs))
    observation, _ = env.reset(seed=3)
    for _ in range(policy.steps):
        observation = env.step(policy.predict(observation)[0])[0]
    env.create_dataset("lofi/test-v0")
    dataset = minari.load_dataset("lofi/test-v0")
    again, episode = dataset.recover_environment(), dataset[0]
    again.reset(seed=3)
    np.testing.assert_allclose(
        [again.step(action)[1] for action in episode.actions], episode.rewards
    )


def test_env_kwargs_are_json():
    for name in *SCHEDULERS, "exact@ber", "pf", "tuned", "pf-sus", "ppo-downlink":
        keywords = lofi_gym.make_policy(name).env_kwargs
        assert json.loads(json.dumps(keywords)) == keywords
    assert (
        lofi_gym.make_policy("exact", objective=np.median).env_kwargs["objective"] == "numpy:median"
    )
    assert (
        lofi_gym.make_policy("exact", objective="ber", modulation="qpsk").env_kwargs["modulation"]
        == "qpsk"
    )
