"""`GraphPolicy` in stock PPO: its masks, its sizes and its keywords."""

import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import lofi_gym
from lofi_gym.agents import GraphPolicy, MuMimoSchedulingVecEnv

QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0, "device": "cpu"}
GEOMETRIC = {"channels": "geometric", "antennas": 6, "users": 6}


def test_the_graph_policy_works_in_stock_ppo(tmp_path):
    env = MuMimoSchedulingVecEnv(2, reward="improvement", revert=True)
    model = PPO(GraphPolicy, env, policy_kwargs={"width": 8}, **QUICK).learn(64)
    observation = env.reset()
    for _ in range(20):
        observation, _, _, infos = env.step(model.predict(observation)[0])
        assert not any(info["invalid_action"] for info in infos)
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model", device="cpu")
    assert all(map(torch.equal, loaded.policy.parameters(), model.policy.parameters()))


def test_the_graph_policy_plays_any_size_and_honours_or_refuses_its_keywords(tmp_path):
    env = MuMimoSchedulingVecEnv(2, **GEOMETRIC, action="select")
    model = PPO(GraphPolicy, env, policy_kwargs={"log_std_init": -3.0}, **QUICK)
    assert model.policy.network.log_std.item() == -3
    assert (
        lofi_gym.evaluate([model], users=12, slots=3, snr_db=20, realizations=4).rows[0][
            "evaluations"
        ]
        == 8
    )
    model.policy.save(tmp_path / "policy")
    assert GraphPolicy.load(tmp_path / "policy", "cpu").network.log_std.item() == -3
    with pytest.raises(ValueError, match="does not take use_sde"):
        PPO(GraphPolicy, env, use_sde=True)
    with pytest.raises(ValueError, match="does not take net_arch"):
        PPO(GraphPolicy, env, policy_kwargs={"net_arch": [8]})
    with pytest.raises(ValueError, match=r"VecNormalize\(norm_obs=False\)"):
        PPO(GraphPolicy, VecNormalize(env), **QUICK).learn(64)
