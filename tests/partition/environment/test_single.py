import copy
import pickle

import gymnasium
import numpy as np
import pytest
import twins
from gymnasium.utils.env_checker import check_env, data_equivalence
from twins import gaussian

from lofi_gym import MuMimoSchedulingEnv

IDS = [f"lofi_gym/MuMimoScheduling{size}-v0" for size in ("", "-32x32", "-32x64")]
every_id = pytest.mark.parametrize("name", IDS)
both_modes = pytest.mark.parametrize("action", ["swap", "select"])


def rollout(env, steps, seed=0):
    env.action_space.seed(seed)
    history = []
    for _ in range(steps):
        history.append(env.step(env.action_space.sample()))
        if history[-1][2]:
            history.append(env.reset())
    return history


@every_id
@both_modes
@pytest.mark.filterwarnings("ignore")
def test_both_checkers_pass(name, action):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    check_env(gymnasium.make(name, action=action).unwrapped)
    check_for_sb3(gymnasium.make(name, action=action))


@every_id
@both_modes
@pytest.mark.filterwarnings("error")
def test_random_actions_are_survived_and_a_seed_repeats(name, action):
    env = gymnasium.make(name, action=action, snr_db=(-30, 80))
    histories = [[env.reset(seed=seed), *rollout(env, 100)] for seed in (3, 3, 4)]
    assert data_equivalence(histories[0], histories[1], exact=True)
    assert not data_equivalence(histories[0][0], histories[2][0])
    for observation, *rest in histories[0]:
        assert env.observation_space.contains(observation)
        assert len(rest) == 1 or np.isfinite(rest[0])


@every_id
@both_modes
def test_a_copy_in_mid_episode_goes_on_alike(name, action):
    env = gymnasium.make(name, action=action)
    env.reset(seed=0)
    rollout(env, 3)
    copies = [pickle.loads(pickle.dumps(env)), copy.deepcopy(env)]
    wanted = rollout(env, 70, seed=1)
    for other in copies:
        assert data_equivalence(rollout(other, 70, seed=1), wanted, exact=True)


@both_modes
@pytest.mark.parametrize("revert", [False, True])
def test_an_episode_follows_the_rules(rng, action, revert):
    channel = gaussian(rng, 4, 7)
    noise = np.linalg.norm(channel) ** 2 / (3 * 4) / 10
    env = MuMimoSchedulingEnv(
        antennas=4,
        users=7,
        slots=3,
        snr_db=10,
        budget=30,
        action=action,
        revert=revert,
        estimator="perfect",
        power_control_db=None,
    )
    observation, info = env.reset(seed=0, options={"channel": channel})
    parts = observation["channel"]
    np.testing.assert_allclose(parts[0] + 1j * parts[1], channel / np.sqrt(noise), rtol=1e-6)
    assert info["evaluations"] == observation["schedule"].any() == (action == "swap")

    def score(schedule):
        return 10 * np.log10(twins.sinr(channel, schedule, noise).min())

    shown, pairs = info["schedule"], np.transpose(np.triu_indices(7, 1))
    best = score(shown) if action == "swap" else -np.inf
    env.action_space.seed(0)
    for spent in range(info["evaluations"] + 1, 31):
        move, trial = env.action_space.sample(), shown.copy()
        if action == "swap":
            np.testing.assert_array_equal(
                info["action_mask"], shown[pairs[:, 0]] != shown[pairs[:, 1]]
            )
            np.testing.assert_array_equal(info["action_mask"], env.action_masks())
            trial[pairs[move]] = shown[pairs[move][::-1]]
        else:
            move = move.round()  # ties, for the stable sort
            trial[sorted(range(7), key=move.__getitem__)] = [0, 0, 0, 1, 1, 2, 2]
        observation, reward, terminated, truncated, info = env.step(move)
        if action == "swap":
            assert info["invalid_action"] == (trial == shown).all()
            assert info["invalid_action"] or observation["tried"][move] == 1
        best = max(best, score(trial))
        shown = shown if revert and score(trial) < best else trial
        assert reward == pytest.approx(score(trial))
        assert (terminated, truncated, info["evaluations"]) == (spent == 30, False, spent)
        assert observation["budget_left"] == 30 - spent
        assert info["min_sinr_db"] == pytest.approx(best) == pytest.approx(score(info["schedule"]))
        np.testing.assert_array_equal(observation["schedule"], np.eye(3)[shown])
        np.testing.assert_allclose(
            10 ** (observation["sinr_db"] / 10), twins.sinr(channel, shown, noise), rtol=1e-5
        )


@both_modes
@pytest.mark.parametrize("objective", ["min-sinr", "sum-rate", np.median])
def test_improvements_add_up_to_the_best_score(action, objective):
    returns = {}
    for reward in "objective", "improvement":
        env = MuMimoSchedulingEnv(action=action, objective=objective, reward=reward, snr_db=-5)
        start = env.reset(seed=1)[1]["best_score"]
        returns[reward] = [step[1] for step in rollout(env, 8 - (action == "swap"))[:-1]]
    paid = returns["objective"] + [start] * (action == "swap")
    assert start + sum(returns["improvement"]) == pytest.approx(max(paid))


def test_the_observation_shows_the_estimate_and_cannot_change_the_episode(rng):
    channel = gaussian(rng, 16, 16)
    env = MuMimoSchedulingEnv(estimator="ls", snr_db=0, power_control_db=None)
    observation, info = env.reset(seed=0, options={"channel": channel})
    seen = observation["channel"][0] + 1j * observation["channel"][1]
    error = seen - channel / np.sqrt(np.linalg.norm(channel) ** 2 / 32)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(1 / 8, rel=0.2)
    twin = copy.deepcopy(env)
    for array in [*observation.values(), info["schedule"], info["action_mask"]]:
        array[...] = 0
    assert data_equivalence(env.step(5), twin.step(5), exact=True)


def test_an_snr_range_is_drawn_for_each_episode():
    env = MuMimoSchedulingEnv(snr_db=(0, 30), estimator="perfect")
    env.reset(seed=0)
    snr_db = [10 * np.log10(np.sum(env.reset()[0]["channel"] ** 2) / 32) for _ in range(300)]
    assert 0 <= min(snr_db) < 1
    assert 29 < max(snr_db) <= 30


def test_step_needs_an_episode():
    env = gymnasium.make(IDS[0], budget=2)
    with pytest.raises(ValueError, match="reset"):
        env.step(0)
    env.reset()
    assert env.step(0)[2]
    with pytest.raises(ValueError, match="ended"):
        env.step(0)


@pytest.mark.parametrize(
    ("action", "move"),
    [
        ("swap", -1),
        ("swap", 120),
        ("swap", 1.0),
        ("swap", [1, 2]),
        ("swap", None),
        ("swap", 2**64 - 1),
        ("select", np.zeros(15)),
        ("select", np.full(16, 1.5)),
        ("select", np.full(16, np.nan)),
        ("select", 3),
    ],
)
def test_an_action_outside_its_space_is_refused_and_costs_nothing(action, move):
    env = MuMimoSchedulingEnv(action=action)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="action"):
        env.step(move)
    assert data_equivalence(rollout(env, 2), rollout(twin, 2), exact=True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"action": "pick"}, "known: swap, select"),
        ({"reward": "x"}, "known: objective"),
        ({"estimator": "x"}, "known: beaches"),
        ({"protocol": "x"}, "known: physical"),
        ({"channels": "town"}, "known: city"),
        ({"user": 4}, "unknown keyword"),
        ({"slots": 17}, "slots"),
        ({"users": 10**6}, "users must be from 2 to 512"),
        ({"antennas": 2.5}, "whole"),
        ({"budget": 1}, "from 2"),
        ({"budget": 10**9}, "budget"),
        ({"snr_db": np.nan}, "snr_db"),
        ({"snr_db": (20, 10)}, "range"),
        ({"power_control_db": -1}, "power_control_db"),
        ({"render_mode": "x"}, "known: ansi"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        MuMimoSchedulingEnv(**keywords)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (np.ones((16, 15)), "shape"),
        (np.full((16, 16), np.nan), "NaN"),
        (np.zeros((16, 16)), "all zeros"),
        (np.diag(np.arange(16)), "user 0"),
        (np.eye(16) * 1e-200, "rescale"),
    ],
)
def test_a_bad_own_channel_is_refused(channel, message):
    with pytest.raises(ValueError, match=message):
        MuMimoSchedulingEnv().reset(options={"channel": channel})
