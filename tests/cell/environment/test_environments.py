"""The cell's ids, vector environments and pictures, with Gymnasium and Stable-Baselines3."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv

KINDS = "", "-Deadlines", "-Downlink", "-Urban", "-FTP", "-XR"
IDS = [f"lofi_gym/MuMimoCell{kind}-v0" for kind in KINDS]
IDS += [f"lofi_gym/MuMimoCell{kind}-v1" for kind in KINDS[3:]]
every_id = pytest.mark.parametrize("name", IDS)


@every_id
@pytest.mark.parametrize("action", ["weights", "weights+margin", "select", "allocation"])
@pytest.mark.filterwarnings("ignore")
def test_both_checkers_pass(name, action):
    check_env(gymnasium.make(name, action=action).unwrapped)
    if action != "allocation":  # Stable-Baselines3 has no Dict actions
        check_for_sb3(gymnasium.make(name, action=action))
    observation, info = gymnasium.make(name).reset(seed=0)
    assert not observation.keys() & info.keys()


@every_id
def test_a_pickled_copy_goes_on_alike(name):
    env = gymnasium.make(name, warmup=3, horizon=9)
    env.reset(seed=0)
    action = env.action_space.sample()
    env.step(action)
    other = pickle.loads(pickle.dumps(env))
    first, second = (
        [each.step(action) for _ in range(11)] + [each.reset()] for each in (env, other)
    )
    assert data_equivalence(first, second, exact=True)


@every_id
def test_the_vector_environments_play_the_single_ones_episodes(name, rng):
    single, vector = (
        gymnasium.make(name, warmup=3, horizon=9),
        gymnasium.make_vec(name, 3, warmup=3, horizon=9),
    )
    stock = MuMimoCellVecEnv(3, **single.spec.kwargs)
    assert isinstance(vector, lofi_gym.MuMimoCellVectorEnv)
    actions = rng.uniform(-1, 1, (12, 3, *single.action_space.shape)).astype(np.float32)
    vector.reset(seed=4), stock.seed(4), stock.reset()
    batches = [(vector.step(each), stock.step(each)) for each in actions]
    for n in range(3):
        single.reset(seed=None if n else 4)
        for action, (ours, theirs) in zip(actions[:, n], batches, strict=True):
            observation, reward, terminated, truncated, info = single.step(action)
            assert (ours[2][n], ours[3][n]) == (terminated, truncated)
            assert theirs[2][n] == theirs[3][n]["TimeLimit.truncated"] == truncated
            np.testing.assert_allclose([ours[1][n], theirs[1][n]], reward, rtol=1e-6)
            for field, value in info.pop("metrics", {}).items():
                found = ours[4]["metrics"][field][n], theirs[3][n]["metrics"][field]
                np.testing.assert_allclose(np.array(found, float), np.array([value] * 2, float))
            for key, value in info.items():
                np.testing.assert_allclose(
                    [ours[4][key][n], theirs[3][n][key]], [value] * 2, atol=1e-9
                )
            for key, value in observation.items():
                np.testing.assert_allclose(ours[0][key][n], value, atol=1e-5)


@pytest.mark.parametrize("name", IDS[:4])
@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_stock_algorithms_train_and_can_be_compared(name, algorithm):
    own = (
        {"n_steps": 24, "n_epochs": 1}
        if algorithm is PPO
        else {"buffer_size": 50, "learning_starts": 18}
    )
    env = gymnasium.make(name, warmup=0, horizon=10, action="select")
    model = algorithm(
        "MultiInputPolicy", env, batch_size=8, policy_kwargs={"net_arch": [8]}, seed=0, **own
    )
    before = model.policy.parameters_to_vector()
    after = model.learn(24).policy.parameters_to_vector()
    assert np.isfinite(after).all() and (after != before).any()
    results = lofi_gym.evaluate(
        {"stock": model},
        preset=env.spec.kwargs.get("preset", "cell"),
        warmup=0,
        horizon=5,
        realizations=2,
    )
    assert results.rows[0]["evaluations"] == 0 < results.rows[0]["layers"]  # it plays `select`


def test_the_text_shows_who_was_served_and_who_missed():
    env = gymnasium.make(IDS[1], render_mode="ansi", load=40)
    env.reset(seed=0)
    infos = [env.step(np.zeros(32))[4] for _ in range(9)]
    status, _, *lines = env.render().splitlines()
    assert "slot 9 of 200" in status and f"{sum(i['missed'].sum() for i in infos)} missed" in status
    for u, line in enumerate(lines):
        for mark, info in zip(line.split()[-1], infos, strict=True):
            assert mark == (
                "!"
                if info["missed"][u]
                else "x"
                if info["block_error"][u]
                else ".#"[int(info["served"][u])]
            )


def test_the_text_shows_the_subbands():
    env = gymnasium.make(IDS[3], render_mode="ansi")
    observation, info = env.reset(seed=0)
    assert "slots_left" not in observation and info["geometry_db"].std() > 1
    while "retransmitted" not in info or not info["retransmitted"].any():
        info = env.step(np.zeros(10))[4]
    for u, line in enumerate(env.render().splitlines()[-10:]):
        mark = "r" if info["retransmitted"][u] else "#"
        assert line.split()[1] == "".join(np.where(info["subbands"][:, u], mark, "."))


@every_id
def test_frames_change(name):
    env = gymnasium.make(name, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(env.action_space.sample())
    assert first.shape == (480, 800, 3) and (env.render() != first).any()
