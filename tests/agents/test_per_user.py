"""`PerUserPolicy`: one network for all users, in stock PPO."""

import numpy as np
import pytest
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoSchedulingVecEnv, PerUserPolicy
from lofi_gym.evaluation import seeding

SMALL = {"preset": "deadlines", "antennas": 6, "users": 7, "layers": 3, "horizon": 20}
SMALL |= {"channels": "city-sub6"}
QUICK = {"n_steps": 24, "batch_size": 24, "n_epochs": 2, "seed": 0, "device": "cpu"}
pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


@pytest.fixture(scope="module")
def model():
    return PPO(PerUserPolicy, MuMimoCellVecEnv(2, **SMALL), 0.02, **QUICK).learn(96)


def busy_slot(**keywords):
    env = lofi_gym.MuMimoCellEnv(**SMALL | keywords)
    env.reset(seed=0)
    for _ in range(8):
        observation = env.step(np.zeros(env.action_space.shape))[0]
    assert 1 < np.count_nonzero(observation["queue"]) < len(observation["queue"])
    return observation


def test_renumbering_the_users_renumbers_the_scores(model, rng):
    observation, order = busy_slot(users=20), rng.permutation(20)
    renumbered = {k: v[order] if v.shape == (20,) else v for k, v in observation.items()}
    scores = model.predict(observation, deterministic=True)[0]
    found = model.predict(renumbered, deterministic=True)[0]
    np.testing.assert_allclose(found, scores[order], atol=1e-6)
    assert len(set(scores)) > 2 and (scores[observation["queue"] == 0] == -1).all()


@pytest.mark.parametrize("shape", [(20,), (2, 20)])
def test_the_probability_of_an_action_is_that_of_the_waiting_users_scores(shape):
    observation = busy_slot(users=20)
    space = lofi_gym.MuMimoCellEnv(**SMALL | {"users": 20}).observation_space
    policy = PerUserPolicy(space, spaces.Box(-1, 1, shape), lambda _: 0.1)
    batch = policy.obs_to_tensor(observation)[0]
    with torch.no_grad():
        action, _, log_probability = policy(batch)
        again = policy.evaluate_actions(batch, action.flatten(1))[1]  # as the buffer holds it
    noise = action[0].numpy()[..., observation["queue"] > 0] / np.exp(-2.3)
    wanted = np.sum(-(noise**2) / 2 + 2.3 - np.log(2 * np.pi) / 2)
    assert action.shape == (1, *shape)
    assert log_probability.item() == again.item() == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("users", [7, 12])
def test_evaluate_scores_it_as_a_loop_does_at_any_size(model, users, tmp_path):
    env, wanted = lofi_gym.MuMimoCellEnv(**SMALL | {"users": users}), np.zeros((2, users))
    for n in range(2):
        env.np_random = seeding.stream(0, 0, n)
        observation = env.reset()[0]
        for _ in range(20):
            observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
            wanted[n] += info["delivered"] / 20
    model.save(tmp_path / "model.zip")
    schedulers = [model, f"sb3:{tmp_path}/model.zip"]
    results = lofi_gym.evaluate(schedulers, realizations=2, **SMALL | {"users": users})
    np.testing.assert_allclose(results.per_channel["user_throughput"][:2], [wanted] * 2, rtol=1e-5)


def test_it_learns_margins_in_the_urban_cell_and_is_scored_with_them(tmp_path):
    urban = {"preset": "xr", "channels": "dense-urban", "users": 4, "warmup": 4, "horizon": 30}
    env = MuMimoCellVecEnv(2, **urban, action="weights+margin")
    model = PPO(PerUserPolicy, env, 0.02, **QUICK).learn(96)
    single, delivered = lofi_gym.MuMimoCellEnv(**urban, action="weights+margin"), []
    single.np_random = seeding.stream(0, 0, 0)
    observation, margins = single.reset()[0], set()
    for _ in range(34):
        action = model.predict(observation, deterministic=True)[0]
        margins.update(action[1, observation["queue"] > 0])
        observation, *_, info = single.step(action)
        delivered.append(info["delivered"])
    model.save(tmp_path / "model.zip")
    results = lofi_gym.evaluate([model, f"sb3:{tmp_path}/model.zip"], realizations=2, **urban)
    found = results.per_channel["user_throughput"][:2, 0]
    np.testing.assert_allclose(found, [np.mean(delivered[4:], axis=0)] * 2, rtol=1e-5)
    assert len(margins) > 2
    assert any("action='weights+margin'" in note and "fit_mcs" in note for note in results.notes)


def test_what_it_refuses():
    env = MuMimoCellVecEnv(2, **SMALL)
    with pytest.raises(ValueError, match="Dict observation of the cell's environment"):
        PPO(PerUserPolicy, MuMimoSchedulingVecEnv(2, channels="geometric"))
    with pytest.raises(ValueError, match="cannot answer in Discrete"):
        PerUserPolicy(env.observation_space, spaces.Discrete(7), lambda _: 0.1)
    with pytest.raises(ValueError, match="does not take net_arch"):
        PPO(PerUserPolicy, env, policy_kwargs={"net_arch": [8]})
    with pytest.raises(ValueError, match=r"VecNormalize\(norm_obs=False\)"):
        PPO(PerUserPolicy, VecNormalize(env), **QUICK).learn(48)
