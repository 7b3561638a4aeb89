"""Stock Stable-Baselines3 works with the environment, the fixed policies and the benchmark."""

from functools import partial

import numpy as np
import pytest
import twins
from gymnasium.wrappers import FlattenObservation
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

import lofi_gym
from lofi_gym.agents import MuMimoSchedulingVecEnv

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


GEOMETRIC = {"channels": "geometric", "antennas": 6, "users": 6}
SCORING = GEOMETRIC | {"snr_db": 20, "realizations": 40}


def played_where_it_learned(model):
    """The model's actions in its own environment, and ours on the raw observations there."""
    env, policy = model.get_env(), lofi_gym.make_policy(model)
    raw = lofi_gym.MuMimoSchedulingEnv(**GEOMETRIC, **policy.env_kwargs)
    if isinstance(env, VecNormalize):
        env.training = False
    theirs, ours = [], []
    for seed in range(12):
        env.seed(seed)
        theirs.append(model.predict(env.reset(), deterministic=True)[0][0])
        ours.append(policy.predict(raw.reset(seed=seed)[0])[0])
    return theirs, ours


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("wrapper", [None, FlattenObservation, lofi_gym.CompactObservation])
def test_a_model_is_played_with_the_rules_and_wrappers_that_it_learned_with(normalized, wrapper):
    env = lofi_gym.MuMimoSchedulingEnv(**GEOMETRIC, budget=16, revert=True, objective="ber")
    env = DummyVecEnv([lambda env=env: wrapper(env) if wrapper else env])
    network = "MlpPolicy" if wrapper else "MultiInputPolicy"
    model = PPO(network, VecNormalize(env) if normalized else env, **QUICK).learn(64)
    theirs, ours = played_where_it_learned(model)
    assert theirs == ours and len(set(ours)) > 1
    assert lofi_gym.make_policy(model).env_kwargs == {
        "action": "swap",
        "budget": 16,
        "revert": True,
        "objective": "ber",
    }
    one, two = (lofi_gym.evaluate([model], **SCORING, jobs=jobs) for jobs in (1, 1 + normalized))
    assert (
        one.rows[0]["evaluations"] == 16
        and not any("assumed" in note for note in one.notes)
        and twins.untimed(one) == twins.untimed(two)
    )
    with pytest.raises(ValueError, match="use the antennas, users") as error:
        lofi_gym.evaluate([model], **SCORING | {"users": 8})
    assert len(str(error.value)) < 500


def test_a_saved_model_is_loaded_on_request_and_what_was_assumed_is_noted(tmp_path):
    env = FlattenObservation(lofi_gym.MuMimoSchedulingEnv(**GEOMETRIC))
    model = PPO("MlpPolicy", env, **QUICK).learn(32)
    model.save(tmp_path / "model.zip")
    with pytest.raises(ValueError, match=r"holds a pickle.*write sb3:"):
        lofi_gym.make_policy(str(tmp_path / "model.zip"))
    loaded, alive = (
        lofi_gym.evaluate({"a": each}, **SCORING) for each in (f"sb3:{tmp_path}/model.zip", model)
    )
    assert loaded.rows[0]["ber"] == alive.rows[0]["ber"]
    assert "budget=8, revert=False" in loaded.notes[0] and "FlattenObservation" in loaded.notes[1]
