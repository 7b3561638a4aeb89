"""`tabu`, `pairwise` and `guided+`, and how the searches count their evaluations."""

import itertools

import gymnasium
import numpy as np
import pytest
import twins
from twins import gaussian

import lofi_gym
from lofi_gym.partition.model.objectives import get_objective
from lofi_gym.partition.search import swaps
from lofi_gym.phy.gram import gram_matrices
from lofi_gym.phy.receivers import get_receiver


@pytest.mark.parametrize("receiver", ["lmmse", "zf"])
@pytest.mark.parametrize(("subcarriers", "users", "slots"), [(1, 8, 3), (2, 8, 2), (1, 37, 2)])
@pytest.mark.parametrize(("objective", "power"), [("sum-mse", 1), ("min-sinr", 16)])
def test_every_swap_is_predicted_exactly(
    rng, receiver, subcarriers, users, slots, objective, power
):
    channel, schedule = (
        gaussian(rng, subcarriers, -(-users // slots), users),
        twins.shuffled(rng, users, slots),
    )

    def cost(schedule):
        return np.sum((1 + twins.wideband_sinr(channel, schedule, 0.1, receiver)) ** -power)

    steering = swaps.steering(get_objective(objective), get_receiver(receiver))
    gram = gram_matrices(channel[None], np.array([0.1]))
    found = swaps.costs_after_swaps(gram, schedule[None], np.array([1]), steering)[0]
    np.testing.assert_array_equal(np.isfinite(found), np.outer(schedule == 1, schedule != 1))
    for u, v in rng.permutation(np.argwhere(np.isfinite(found)))[:12]:
        trial = schedule.copy()
        trial[[u, v]] = schedule[[v, u]]
        assert found[u, v] == pytest.approx(cost(trial) / cost(schedule), rel=1e-6)


@pytest.mark.parametrize("objective", ["min-sinr", "sum-mse", "ber", "sum-rate", "mean-sinr"])
@pytest.mark.parametrize(("subcarriers", "slots"), [(1, 2), (1, 3), (3, 2)])
def test_tabu_finds_the_optimum_of_small_problems(rng, objective, subcarriers, slots):
    channels = lofi_gym.load_channels("geometric").sample(rng, 30, 8, 12, subcarriers=3)[
        :, :subcarriers
    ]
    channels /= np.linalg.norm(channels, axis=2, keepdims=True)
    best, found = (
        get_objective(objective).function(
            lofi_gym.solve(channels, 0.01, name, slots, objective, 0, wideband=True).sinr
        )
        for name in ("exact", "tabu:300")
    )
    assert np.mean(found > best - 1e-6) >= 0.9 and np.mean(best - found) < 0.02


def test_tabu_starts_with_similar_users_apart(rng):
    triplets = np.tile(gaussian(rng, 20, 16, 8), 3) + 0.01 * gaussian(rng, 20, 16, 24)
    schedule = lofi_gym.solve(triplets, 0.01, "tabu:1", slots=3).schedule.reshape(20, 3, 8)
    apart = (np.sort(schedule, axis=1) == np.arange(3)[:, None]).all(axis=1)
    assert apart.mean() > 0.9  # a random schedule has a quarter


def test_tabu_is_charged_for_every_slot_that_it_predicts(rng):
    found = lofi_gym.solve(gaussian(rng, 2, 8, 12), 0.1, "tabu:7", slots=3)
    np.testing.assert_allclose(found.evaluations, (3 + 7 * 2 * 4 * 8) / 3)


@pytest.mark.parametrize("slots", [2, 3])
def test_pairwise_evaluates_the_partitions_whose_guesses_are_best(rng, slots):
    every, hits = twins.every_schedule(7, slots), 0
    for _ in range(40):
        channel, seen = gaussian(rng, 5, 7), []
        snr = np.linalg.norm(channel, axis=0) ** 2
        kept = (1.01 - np.abs(channel.conj().T @ channel) ** 2 / np.outer(snr, snr)) ** (
            1 - np.eye(7)
        )
        costs = [np.sum((snr * np.prod(kept ** (s[:, None] == s), axis=1)) ** -4) for s in every]
        wanted = [twins.sinr(channel, every[k], 1.0).min() for k in np.argsort(costs)[:3]]
        found = lofi_gym.solve(
            channel,
            1.0,
            "pairwise:3",
            slots,
            lambda s, seen=seen: seen.append(s.min()) or s.min(),
            0,
        )
        assert found.evaluations == len(seen) == 3 and found.sinr.min() == pytest.approx(max(seen))
        hits += np.allclose(seen, wanted)
    assert hits >= {2: 38, 3: 32}[slots]  # it is a search, not an enumeration


def test_pairwise_is_not_charged_for_partitions_that_do_not_exist(rng):
    assert lofi_gym.solve(gaussian(rng, 4, 4), 0.1, "pairwise:8").evaluations == 3


def test_the_controls_rank_as_they_should():
    names = ["tabu:20", "ppo", "guided+:8", "guided:8", "lofi++:4"]
    rows = lofi_gym.evaluate(
        [*names, "pairwise:8"], channels="city-validation", snr_db=20, realizations=600
    ).rows
    gaps = [row["gap_db"] for row in rows]
    assert gaps[:5] == sorted(gaps[:5]) and gaps[1] < gaps[5] < 0.7 * gaps[4]


def test_css_is_charged_for_each_candidate_that_it_solves():
    # Orthogonal users with one beam each: nobody is dropped, so the picks see 8, 7, 6 and 5.
    channel = np.fft.ifft(np.eye(16)[:, :8], axis=0) * np.arange(1, 9)
    assert lofi_gym.solve(channel, 1.0, "css").evaluations == (8 + 7 + 6 + 5) / 2


def test_exact_is_charged_for_every_slot_that_it_solves(rng, monkeypatch):
    from lofi_gym.baselines.partition import branch_and_bound

    solved, place = [], branch_and_bound._place

    def counting(s, t, p):  # a slot that is not yet full is solved beside every free user
        place(s, t, p)
        solved.append(s.free.sum() * (s.held[t] < s.sizes[t]))

    # The search's parts are plain Python outside a kernel; its lanes need their plain forms too.
    from lofi_gym import _simd
    from lofi_gym.phy.algebra import inverse

    for module, (name, plain) in itertools.product(
        (branch_and_bound, inverse), _simd.PLAIN.items()
    ):
        monkeypatch.setattr(module, name, plain, raising=False)
    channel = gaussian(rng, 6, 9)
    monkeypatch.setattr(branch_and_bound, "_place", counting)
    monkeypatch.setattr(branch_and_bound, "_resume", branch_and_bound._resume.py_func)
    counted = lofi_gym.solve(channel, 0.1, "exact").evaluations
    monkeypatch.undo()
    assert (
        lofi_gym.solve(channel, 0.1, "exact").evaluations == counted == (9 + sum(solved)) / 2 > 20
    )


@pytest.mark.parametrize("name", ["guided:8", "guided+:8"])
def test_rounding_does_not_choose_between_equal_swaps(rng, name):
    policy = lofi_gym.make_policy(name)
    orthogonal = {"channels": np.eye(8), "axes": "bu", "estimator": "perfect"}
    envs = gymnasium.make_vec("lofi_gym/MuMimoScheduling-v0", 20, **orthogonal, **policy.env_kwargs)
    observation = envs.reset(seed=0)[0]
    sinr_db = np.ones((20, 8))
    first, second = (
        policy.act(observation | {"sinr_db": each}, True)
        for each in (sinr_db, sinr_db + 1e-14 * rng.random((20, 8)))
    )
    np.testing.assert_array_equal(first, second)
