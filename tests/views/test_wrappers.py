"""`CompactObservation` and `RankedUsers` around single and vector environments."""

import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoSchedulingVecEnv

IDS = ["lofi_gym/MuMimoScheduling-v0", "lofi_gym/MuMimoCell-Deadlines-v0"]
CASES = [
    (lofi_gym.CompactObservation, IDS[0], {"budget": 4}),
    (lofi_gym.CompactObservation, IDS[1], {"horizon": 3}),
    (lofi_gym.RankedUsers, IDS[0], {"budget": 4, "users": 7, "slots": 3}),
]
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("name", IDS)
def test_the_compact_observation_is_flat_small_and_informative(name):
    env = lofi_gym.CompactObservation(gymnasium.make(name))
    check_env(env, skip_render_check=True)
    assert (
        env.observation_space.shape[0]
        < gymnasium.spaces.flatdim(env.unwrapped.observation_space) / 2
    )
    rescaled = gymnasium.wrappers.RescaleObservation(env, 0, 1)
    seen = np.array([rescaled.reset(seed=seed)[0] for seed in range(10)])
    assert seen.min() >= 0 and seen.max() < 1.001 and np.mean(seen.std(axis=0) > 0.01) > 0.4


@pytest.mark.parametrize(
    ("masks", "keys"), [("rllib", ("observations", "action_mask")), ("tianshou", ("obs", "mask"))]
)
def test_masks(masks, keys):
    env = lofi_gym.CompactObservation(gymnasium.make(IDS[0]), masks=masks)
    observation, info = env.reset(seed=0)
    assert tuple(observation) == keys and env.observation_space.contains(observation)
    np.testing.assert_array_equal(observation[keys[1]], info["action_mask"])
    with pytest.raises(ValueError, match="only action='swap'"):
        lofi_gym.CompactObservation(gymnasium.make(IDS[1]), masks=masks)


def two_episodes(wrapper, name, keywords):
    """The actions, the rewards, and the observations after each reset and step."""
    env = wrapper(gymnasium.make(name, **keywords))
    env.action_space.seed(0)
    actions, rewards, observations = [env.action_space.sample() for _ in range(3)], [], []
    for seed in 5, None:
        observations.append(env.reset(seed=seed)[0])
        for action in actions:
            observation, reward, *_ = copy.deepcopy(env).step(action)
            assert env.step(action)[1] == reward
            observations.append(observation)
            rewards.append(reward)
    return actions, rewards, observations


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
@pytest.mark.parametrize(("wrapper", "name", "keywords"), CASES)
def test_a_gymnasium_vector_environment_gives_what_a_single_one_gives(
    wrapper, name, keywords, mode
):
    actions, rewards, observations = two_episodes(wrapper, name, keywords)
    same_step = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
    options = {"vector_kwargs": same_step} if mode == "sync" else same_step
    envs = wrapper(gymnasium.make_vec(name, 1, mode, **options, **keywords))
    first = envs.reset(seed=5)[0]
    steps = [envs.step(np.array([action])) for action in actions]
    found = [first, steps[0][0], steps[1][0], list(steps[2][4]["final_obs"]), steps[2][0]]
    np.testing.assert_allclose(np.concatenate(found), observations[:5], atol=1e-6)
    np.testing.assert_allclose([step[1][0] for step in steps], rewards[:3])
    assert envs.observation_space.contains(first)


@pytest.mark.parametrize("native", [True, False])
@pytest.mark.parametrize(("wrapper", "name", "keywords"), CASES)
def test_a_vec_env_gives_what_a_single_environment_gives(wrapper, name, keywords, native):
    actions, rewards, observations = two_episodes(wrapper, name, keywords)
    if not native:
        envs = DummyVecEnv([lambda: gymnasium.make(name, **keywords)])
    elif name == IDS[0]:
        envs = MuMimoSchedulingVecEnv(1, **keywords)
    else:
        envs = MuMimoCellVecEnv(1, preset="deadlines", **keywords)
    envs = wrapper(envs)
    envs.seed(5)
    first = envs.reset()
    steps = [envs.step(np.array([action])) for action in actions]
    found = [first, steps[0][0], steps[1][0], [steps[2][3][0]["terminal_observation"]], steps[2][0]]
    np.testing.assert_allclose(np.concatenate(found), observations[:5], atol=1e-6)
    np.testing.assert_allclose([step[1][0] for step in steps], rewards[:3], rtol=1e-6)
