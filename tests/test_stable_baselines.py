"""Stock Stable-Baselines3 works with the environment, the fixed policies and the benchmark."""

from functools import partial

import numpy as np
import pytest
import torch
import twins
from lofi_gym.agents import GraphPolicy, MuMimoSchedulingVecEnv
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv

import lofi_gym

QUICK = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0, "device": "cpu"}


@pytest.mark.parametrize("name", ["lofi++:4", "greedy", "guided:8"])
def test_evaluate_policy_plays_a_fixed_policy(name):
    means = []
    for policy in map(partial(lofi_gym.make_policy, seed=0), (name, "exact")):
        env = Monitor(lofi_gym.MuMimoSchedulingEnv(**policy.env_kwargs))
        env.reset(seed=0)
        best = []

        def note(local, _, best=best):
            best.extend([local["info"]["min_sinr_db"]] * bool(local["done"]))

        _, lengths = evaluate_policy(policy, env, 10, return_episode_rewards=True, callback=note)
        assert lengths == [policy.steps] * 10
        means.append(np.array(best))
    assert (means[0] <= means[1] + 1e-4).all()


@pytest.mark.parametrize("action", ["swap", "select"])
def test_stock_ppo_trains_under_subproc_vec_env_and_can_be_compared(action):
    env = SubprocVecEnv([partial(lofi_gym.MuMimoSchedulingEnv, action=action)] * 2)
    try:
        model = PPO("MultiInputPolicy", env, **QUICK)
        before = model.policy.parameters_to_vector()
        model.learn(128)
    finally:
        env.close()
    after = model.policy.parameters_to_vector()
    assert np.isfinite(after).all() and (after != before).any()
    one, two = (
        lofi_gym.evaluate([model], realizations=5, snr_db=20, budget=5, jobs=n) for n in (1, 2)
    )
    assert one.row("PPO")["evaluations"] == 5
    assert twins.untimed(one) == twins.untimed(two)


@pytest.mark.parametrize("native", [False, True])
def test_maskable_ppo_never_makes_an_invalid_swap(native):
    contrib = pytest.importorskip("sb3_contrib")
    invalid = []

    def note(local, _):
        invalid.extend(info["invalid_action"] for info in local["infos"])
        return True

    env = MuMimoSchedulingVecEnv(2) if native else lofi_gym.MuMimoSchedulingEnv()
    model = contrib.MaskablePPO("MultiInputPolicy", env, **QUICK).learn(256, callback=note)
    assert len(invalid) == 256 and not any(invalid)
    env, policy = lofi_gym.MuMimoSchedulingEnv(), lofi_gym.make_policy(model)
    for seed in range(20):
        assert not env.step(policy.predict(env.reset(seed=seed)[0])[0])[4]["invalid_action"]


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
