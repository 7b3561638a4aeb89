"""`exact` and `exhaustive` against brute force, and the limits of a proof."""

import signal
import time

import numpy as np
import pytest
import twins
from twins import gaussian

import lofi_gym
from lofi_gym.baselines.partition import branch_and_bound


def cases(seed, count, users):
    """Rich and sparse channels, few and many antennas, and users that are copies of others."""
    rng = np.random.default_rng(seed)
    for k in range(count):
        source = lofi_gym.load_channels(["rayleigh", "geometric"][k % 2])
        channel = source.sample(rng, 1, rng.choice([1, 2, 4, 8]), users)[0]
        if k % 3 == 0:
            channel = channel[:, rng.integers(rng.integers(1, users), size=users)]
        yield channel, 10 ** rng.uniform(-4, 2)


@pytest.mark.parametrize(("objective", "combine"), [("min-sinr", max), ("sum-mse", sum)])
@pytest.mark.parametrize(
    ("users", "slots"), [(2, 2), (10, 2), (11, 2), (9, 3), (8, 3), (8, 4), (7, 4), (5, 4)]
)
def test_exact_equals_brute_force(users, slots, objective, combine):
    for channel, noise in cases(users * slots, 36, users):
        found = lofi_gym.solve(channel, noise, "exact", slots, objective)
        assert found.proven
        assert np.bincount(found.schedule).tolist() == twins.sizes(users, slots)
        wanted = twins.best_cost(channel, noise, slots, combine)
        assert combine(1 / (1 + found.sinr)) == pytest.approx(wanted, rel=1e-8)


@pytest.mark.parametrize("objective", ["min-sinr", "sum-mse"])
@pytest.mark.parametrize(("users", "slots", "noise"), [(18, 2, 0.01), (12, 3, 1e-8)])
def test_exact_equals_enumeration_at_larger_sizes(rng, users, slots, noise, objective):
    channels = lofi_gym.load_channels("geometric").sample(rng, 12, 8, users)
    score = {
        "min-sinr": lambda s: s.min(axis=1),
        "sum-mse": lambda s: -np.sum(1 / (1 + s), axis=1),
    }[objective]
    bounded = lofi_gym.solve(channels, noise, "exact", slots, objective)
    listed = lofi_gym.solve(channels, noise, "exact", slots, lofi_gym.Objective("mine", score))
    np.testing.assert_allclose(score(bounded.sinr), score(listed.sinr), rtol=1e-7)


def test_exhaustive_is_the_least_sum_mse_whatever_the_objective():
    for channel, noise in cases(0, 10, 9):
        found = lofi_gym.solve(channel, noise, "exhaustive", slots=3, objective="sum-rate")
        assert found.evaluations == 280
        assert np.sum(1 / (1 + found.sinr)) == pytest.approx(
            twins.best_cost(channel, noise, 3, sum)
        )


@pytest.mark.parametrize(
    ("users", "slots", "subcarriers"), [(10, 2, 1), (9, 2, 3), (8, 3, 1), (4, 4, 1)]
)
def test_exhaustive_on_a_batch_gives_what_it_gives_on_each_channel(rng, users, slots, subcarriers):
    """A batch solves each set of users once. One channel alone solves each schedule."""
    channels, noise = gaussian(rng, 19, subcarriers, 4, users), 10 ** rng.uniform(-9, 1, 19)
    channels[::3, ..., 1] = channels[::3, ..., 0]  # equal users make ties
    options = {"scheduler": "exhaustive", "slots": slots}
    if subcarriers == 1:
        channels = channels[:, 0]
    else:
        options["wideband"] = True
    found = lofi_gym.solve(channels, noise, **options)
    for n in range(19):
        alone = lofi_gym.solve(channels[n], noise[n], **options)
        np.testing.assert_array_equal(found.schedule[n], alone.schedule)
        assert found.evaluations[n] == alone.evaluations


def test_a_planted_optimum_is_proven_at_32_users(rng):
    basis = np.linalg.qr(gaussian(rng, 16, 16))[0]
    found = lofi_gym.solve(np.hstack([np.eye(16), basis])[:, rng.permutation(32)], 0.01, "exact")
    assert found.proven
    np.testing.assert_allclose(found.sinr, 100)


def test_past_the_node_limit_it_says_that_nothing_is_proven(rng):
    with pytest.warns(UserWarning, match="not proven"):
        found = lofi_gym.solve(gaussian(rng, 24, 24), 0.1, "exact:30")
    assert not found.proven
    assert np.bincount(found.schedule).tolist() == [12, 12]


def test_pausing_changes_nothing(rng, monkeypatch):
    channels = gaussian(rng, 5, 8, 12)
    whole = lofi_gym.solve(channels, 0.1, "exact")
    monkeypatch.setattr(branch_and_bound, "_WORK_BETWEEN_INTERRUPTS", 300)
    paused = lofi_gym.solve(channels, 0.1, "exact")
    np.testing.assert_array_equal(paused.schedule, whole.schedule)
    np.testing.assert_array_equal(paused.evaluations, whole.evaluations)


def test_a_hopeless_search_can_be_interrupted(python):
    program = """
import sys, numpy as np, lofi_gym
h = np.random.default_rng(0).normal(size=(64, 64))
lofi_gym.solve(h, 1.0, "exact:1")
print("ready", file=sys.stderr, flush=True)
lofi_gym.solve(h, 1.0, "exact:1000000000000")
"""
    with python("-W", "ignore", "-c", program, start=True) as process:
        try:
            assert "ready\n" in iter(process.stderr.readline, "")
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
