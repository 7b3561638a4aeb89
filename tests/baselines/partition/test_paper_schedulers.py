import gymnasium
import numpy as np
import pytest
import twins
from scipy.optimize import minimize
from twins import gaussian

import lofi_gym
from lofi_gym._simd import LANES
from lofi_gym.baselines.partition import relaxation
from lofi_gym.phy import receivers


@pytest.fixture
def channels(rng):
    raw = lofi_gym.load_channels("geometric").sample(rng, 200, 16, 16)
    return raw / np.linalg.norm(raw, axis=1, keepdims=True) * rng.uniform(1, 2, (200, 1, 16))


def gap_db(channels, name):
    best, found = (lofi_gym.solve(channels, 0.02, each, seed=0).sinr for each in ("exact", name))
    return np.mean(10 * np.log10(best.min(axis=1) / found.min(axis=1)))


@pytest.mark.parametrize(
    ("name", "slots", "count"),
    [
        ("random", 2, 1),
        ("lofi:1", 2, 2),
        ("lofi:4", 2, 8),
        ("lofi++:3", 4, 6),
        ("guided:5", 2, 5),
        ("anneal:17", 2, 17),
        ("ppo:3", 2, 3),
        ("guided+:4", 2, 4),
        ("pairwise:6", 4, 6),
        ("greedy", 2, sum(range(9, 17)) / 2),
    ],
)
def test_the_count_is_what_the_kernel_solved(channels, monkeypatch, name, slots, count):
    solved, solve_slots = [], receivers.solve_slots
    monkeypatch.setattr(
        receivers, "solve_slots", lambda *a: solved.append(a[4].size) or solve_slots(*a)
    )
    found = lofi_gym.solve(channels[:3], 0.02, name, slots=slots)
    np.testing.assert_array_equal(found.evaluations, [count] * 3)
    handed_in = name.startswith(("anneal", "greedy", "pairwise"))
    assert sum(solved) == 3 * slots * (count + handed_in)


@pytest.mark.parametrize("slots", [2, 4])
def test_lofi_plus_plus_swaps_the_worst_users_of_the_two_worst_slots(slots):
    policy = lofi_gym.make_policy("lofi++:3", seed=0)
    env = lofi_gym.MuMimoSchedulingEnv(slots=slots, **policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    rewards = []
    for _ in range(3):
        drawn, first, *_ = env.step(policy.predict(observation)[0])
        observation, second, done, _, info = env.step(policy.predict(drawn)[0])
        before, after = drawn["schedule"].argmax(1), observation["schedule"].argmax(1)
        level = drawn["sinr_db"].__getitem__
        worst = sorted(
            (min(np.flatnonzero(before == t), key=level) for t in range(slots)), key=level
        )
        assert set(np.flatnonzero(before != after)) == set(worst[:2])
        rewards += [first, second]
    assert done
    assert info["min_sinr_db"] == max(rewards)


@pytest.mark.parametrize("name", ["sus", "css"])
@pytest.mark.parametrize(("users", "slots"), [(16, 2), (13, 3)])
def test_sus_and_css_equal_their_definitions(channels, name, users, slots):
    found = lofi_gym.solve(channels[:25, :, :users], 0.05, name, slots=slots).schedule
    wanted = [twins.select(h[:, :users], 0.05, slots, name == "css") for h in channels[:25]]
    np.testing.assert_array_equal(found, wanted)


def test_greedy_equals_its_definition(rng):
    channel, wanted = gaussian(rng, 4, 8), np.full(8, 2)
    for slot in 0, 0, 0, 1, 1, 1:
        rates = {
            u: np.log2(
                1 + twins.slot_sinr(channel[:, [*np.flatnonzero(wanted == slot), u]], 0.1)
            ).sum()
            for u in np.flatnonzero(wanted == 2)
        }
        wanted[max(rates, key=rates.get)] = slot
    np.testing.assert_array_equal(lofi_gym.solve(channel, 0.1, "greedy", slots=3).schedule, wanted)


def test_the_gradient_of_opt_is_that_of_the_published_cost(rng):
    h, share = gaussian(rng, 4, 6), rng.uniform(0.05, 1, (6, LANES))

    def cost(d):
        inverse = np.linalg.inv(h * d**2 @ h.conj().T + 0.3 * np.eye(4))
        return np.sum(d**2) - np.trace(inverse @ (h * d**4 @ h.conj().T)).real

    slope = np.empty((6, LANES))
    relaxation.gradient(h.conj().T @ h / 0.3, share, np.empty((42, LANES)), slope.copy(), slope)
    wanted = [
        (cost(share[:, 5] + step) - cost(share[:, 5] - step)) / 2e-6 for step in 1e-6 * np.eye(6)
    ]
    np.testing.assert_allclose(slope[:, 5], wanted, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("sizes", [[3, 3], [3, 2, 2]])
def test_the_projection_of_opt_is_the_nearest_point(rng, sizes):
    shape = len(sizes), sum(sizes)
    start = rng.normal(0.5, 0.7, (*shape, LANES))
    projected = start.copy()
    relaxation.project(projected, np.array(sizes), np.zeros((sum(shape), LANES)))
    sums = {
        "type": "eq",
        "fun": lambda c: np.r_[c.reshape(shape).sum(0) - 1, (c.reshape(shape).sum(1) - sizes)[1:]],
    }
    for lane in range(4):
        target = start[..., lane].ravel()
        nearest = minimize(
            lambda c, target=target: np.sum((c - target) ** 2),
            target,
            bounds=[(0, 1)] * target.size,
            constraints=sums,
        )
        np.testing.assert_allclose(projected[..., lane].ravel(), nearest.x, atol=0.01)


def test_opt_comes_near_the_least_sum_mse(channels):
    mse = [
        np.sum(1 / (1 + lofi_gym.solve(channels[:12], 0.02, name, seed=0).sinr))
        for name in ("exhaustive", "opt")
    ]
    assert mse[0] - 1e-9 <= mse[1] < 1.04 * mse[0]


def test_the_searches_rank_as_they_should(channels):
    gaps = [
        gap_db(channels, name)
        for name in ("anneal:1000", "guided:8", "lofi++:4", "lofi:4", "random")
    ]
    assert gaps == sorted(gaps)
    assert gaps[0] < 0.05


@pytest.mark.parametrize("name", ["lofi++:2", "sus", "greedy", "exact", "guided:4", "ppo:4"])
def test_predict_takes_one_observation_or_a_batch(name):
    policy = lofi_gym.make_policy(name)
    env = gymnasium.make_vec("lofi_gym/MuMimoScheduling-v0", 3, **policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    for _ in range(policy.steps):
        policy.set_random_seed(1)
        actions, state = policy.predict(observation, state="kept")
        policy.set_random_seed(1)
        first, _ = policy.predict({key: value[0] for key, value in observation.items()})
        assert state == "kept"
        assert env.single_action_space.contains(first)
        np.testing.assert_array_equal(first, actions[0])
        observation, _, done, _, _ = env.step(actions)
    assert done.all()


def test_a_solver_selects_through_predict_what_it_finds_through_solve(channels):
    policy = lofi_gym.make_policy("exact", objective="sum-rate")
    env = lofi_gym.MuMimoSchedulingEnv(
        estimator="perfect", power_control_db=None, **policy.env_kwargs
    )
    observation, _ = env.reset(options={"channel": channels[0]})
    info = env.step(policy.predict(observation)[0])[4]
    noise = np.linalg.norm(channels[0]) ** 2 / 32 / 100
    wanted = lofi_gym.solve(channels[0], noise, "exact", objective="sum-rate").schedule
    assert twins.partition(info["schedule"]) == twins.partition(wanted)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lofi+:4", r"known: none, random, lofi:K, lofi\+\+:K"),
        ("lofi", "written lofi:K"),
        ("lofi:0", "from 1"),
        ("lofi:x", "unknown scheduler"),
        ("sus:3", "written sus"),
        ("guided:1", "from 2"),
        ("none", "not a policy"),
        ("lofi:99999999999", "budget"),
        (3, "a scheduler is"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        lofi_gym.make_policy(name)


def test_brute_force_refuses_a_size_it_cannot_finish():
    with pytest.raises(ValueError, match=r"300,540,195 schedules.*use exact or tabu"):
        lofi_gym.solve(np.eye(32), 1.0, "exhaustive")
    with pytest.raises(ValueError, match=r"no bound for sum-rate.*use anneal"):
        lofi_gym.solve(np.eye(32), 1.0, "exact", objective="sum-rate")


@pytest.mark.parametrize(
    "name", ["lofi++:2", "sus", "css", "guided:3", "anneal:5", "ppo:3", "tabu:2", "pairwise:2"]
)
def test_256_antennas_and_users_work(rng, name):
    channel = lofi_gym.load_channels("city").sample(rng, 1, 256, 256)[0]
    found = lofi_gym.solve(channel, 1e-10, name, slots=4, seed=0)
    np.testing.assert_array_equal(np.bincount(found.schedule), [64] * 4)
    np.testing.assert_allclose(found.sinr, twins.sinr(channel, found.schedule, 1e-10), rtol=1e-6)
