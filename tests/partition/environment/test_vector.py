import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from twins import gaussian

import lofi_gym
from lofi_gym.agents import MuMimoSchedulingVecEnv

ID, COPIES, ROUNDS = "lofi_gym/MuMimoScheduling-v0", 5, 4


class Listed:
    """A user's source with state: it hands out its channels in order."""

    def __init__(self):
        self.left = list(gaussian(np.random.default_rng(0), COPIES * (ROUNDS + 1), 16, 16))

    def sample(self, rng, count, antennas, users):
        return np.array([self.left.pop(0) for _ in range(count)])


def row(batch, n):
    return {key: value[n] for key, value in batch.items() if not key.startswith(("_", "final"))}


@pytest.fixture(params=["swap city", "select city", "swap own"])
def single_episodes(request):
    """A maker of keywords, and the single environment's episodes as `[round][copy][step]`."""
    action, source = request.param.split()

    def keywords():
        channels = Listed() if source == "own" else source
        return {"action": action, "channels": channels, "budget": 4, "snr_db": (5, 25)}

    env, rounds = gymnasium.make(ID, **keywords()), []
    env.action_space.seed(0)
    for number in range(ROUNDS * COPIES):
        observation, info = env.reset(seed=None if number else 11)
        steps = [(None, observation, 0.0, False, info)]
        while not steps[-1][3]:
            move = env.action_space.sample()
            observation, reward, done, _, info = env.step(move)
            steps.append((move, observation, reward, done, info))
        rounds.append(steps)
    return keywords, [rounds[k : k + COPIES] for k in range(0, len(rounds), COPIES)]


def assert_same(episodes, step, observation, reward=None, done=None, info=None):
    for n, episode in enumerate(episodes):
        _, *wanted = episode[step]
        assert data_equivalence(observation[n], wanted[0], exact=True)
        if reward is not None:
            assert (reward[n], done[n]) == (pytest.approx(wanted[1]), wanted[2])
            for key, value in wanted[3].items():
                np.testing.assert_array_equal(info[n][key], value)


def rows(batch):
    return [row(batch, n) for n in range(COPIES)]


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_gymnasium_vector_env_plays_the_single_ones_episodes(single_episodes, mode):
    keywords, rounds = single_episodes
    env = gymnasium.make_vec(ID, COPIES, autoreset_mode=mode, **keywords())
    assert isinstance(env, lofi_gym.MuMimoSchedulingVectorEnv)
    assert env.metadata["autoreset_mode"] == mode
    observation, _ = env.reset(seed=11)
    for episodes in rounds:
        assert env.observation_space.contains(observation)
        assert_same(episodes, 0, rows(observation))
        for step in range(1, len(episodes[0])):
            moves = np.array([episode[step][0] for episode in episodes])
            observation, reward, done, truncated, info = env.step(moves)
            assert not truncated.any()
            if done[0] and mode == AutoresetMode.SAME_STEP:
                assert_same(
                    episodes, step, info["final_obs"], reward, done, rows(info["final_info"])
                )
            else:
                assert_same(episodes, step, rows(observation), reward, done, rows(info))
        if mode == AutoresetMode.NEXT_STEP:
            observation, reward, done, _, _ = env.step(moves)
            assert not reward.any() and not done.any()
        elif mode == AutoresetMode.DISABLED:
            observation, _ = env.reset(options={"reset_mask": done})


def test_the_sb3_vec_env_plays_the_single_ones_episodes(single_episodes):
    keywords, rounds = single_episodes
    env = MuMimoSchedulingVecEnv(COPIES, **keywords())
    env.seed(11)
    observation = env.reset()
    for episodes in rounds:
        assert_same(episodes, 0, rows(observation))
        for step in range(1, len(episodes[0])):
            observation, reward, done, infos = env.step(np.array([e[step][0] for e in episodes]))
            shown = (
                [info["terminal_observation"] for info in infos] if done[0] else rows(observation)
            )
            assert_same(episodes, step, shown, reward, done, infos)


def test_neighbouring_seeds_share_no_channel():
    seen = set()
    for seed in 0, 1:
        env = MuMimoSchedulingVecEnv(64, estimator="perfect")
        env.seed(seed)
        seen |= {channel.tobytes() for _ in range(3) for channel in env.reset()["channel"]}
    assert len(seen) == 2 * 3 * 64


def test_gymnasiums_vector_wrappers_work():
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(gymnasium.make_vec(ID, 3, budget=3))
    env.reset(seed=0)
    for _ in range(2):
        steps = [env.step(env.action_space.sample()) for _ in range(3)]
        np.testing.assert_allclose(steps[1][4]["episode"]["r"], steps[0][1] + steps[1][1])


def test_bad_use_is_refused():
    with pytest.raises(ValueError, match="num_envs"):
        gymnasium.make_vec(ID, 10**7)
    with pytest.raises(ValueError, match="past the limit"):
        gymnasium.make_vec(ID, 60_000, antennas=256, users=256)
    env = gymnasium.make_vec(ID, 2)
    with pytest.raises(ValueError, match="reset"):
        env.step([0, 0])
    with pytest.raises(ValueError, match="end together"):
        env.reset(options={"reset_mask": np.array([True, False])})
