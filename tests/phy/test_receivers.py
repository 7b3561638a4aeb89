"""SINRs, Gram matrices, BEACHES and noise, against their formulas."""

import numpy as np
import pytest
import scipy.stats
import twins
from conftest import SCHEDULERS
from twins import gaussian

import lofi_gym
from lofi_gym.partition.model.link import data_path, prepare
from lofi_gym.partition.settings import Scenario
from lofi_gym.phy import gram as grams
from lofi_gym.phy.noise import unit_noise

SIZES = [(16, 16, 2), (4, 13, 3), (1, 2, 2), (5, 7, 7), (33, 40, 2), (8, 6, 1)]


@pytest.mark.parametrize(("antennas", "users", "slots"), SIZES)
def test_sinr_equals_the_formula_with_w(rng, antennas, users, slots):
    channel, noise = gaussian(rng, 21, antennas, users), rng.uniform(0.01, 3, 21)
    schedule = np.array([twins.shuffled(rng, users, slots) for _ in channel])
    wanted = [twins.sinr(*case) for case in zip(channel, schedule, noise, strict=True)]
    np.testing.assert_allclose(lofi_gym.sinr(channel, schedule, noise), wanted, rtol=1e-9)


def test_sinr_broadcasts_all_three_arguments(rng):
    channel, noise = gaussian(rng, 2, 1, 1, 4, 6), np.array([0.1, 0.2, 0.3, 0.4])
    schedule = np.array([[twins.shuffled(rng, 6, 2)] for _ in range(3)])
    sinr = lofi_gym.sinr(channel, schedule, noise)
    assert sinr.shape == (2, 3, 4, 6)
    for i, j, k in np.ndindex(2, 3, 4):
        np.testing.assert_allclose(
            sinr[i, j, k], twins.sinr(channel[i, 0, 0], schedule[j, 0], noise[k])
        )


@pytest.mark.parametrize("snr_db", [-30, 20, 80])
def test_identical_users_match_their_closed_form(snr_db):
    snr = 4 * 10 ** (snr_db / 10)
    sinr = lofi_gym.sinr(np.ones((4, 12)), np.arange(12) % 2, 10 ** (-snr_db / 10))
    np.testing.assert_allclose(sinr, snr / (5 * snr + 1), rtol=1e-5)


def test_gram_and_correlation(rng):
    channel = gaussian(rng, 3, 5, 19)
    channel[0, :, 3] = 0
    gram = grams.gram_matrices(channel[:, None], np.full(3, 0.5))
    np.testing.assert_allclose(gram[:, 0], 2 * channel.conj().swapaxes(1, 2) @ channel, atol=1e-12)
    unit = channel / np.maximum(np.linalg.norm(channel, axis=1, keepdims=True), 1e-30)
    wanted = np.abs(unit.conj().swapaxes(1, 2) @ unit)
    np.testing.assert_allclose(grams.correlations(gram), wanted, atol=1e-6)


def thresholds(pilot, estimate):
    before, after = (np.fft.fft(each, axis=0, norm="ortho") for each in (pilot, estimate))
    tau = np.max(np.abs(before) - np.abs(after), axis=0)
    np.testing.assert_allclose(after, before * np.maximum(1 - tau / np.abs(before), 0), atol=1e-9)
    return np.abs(before).T, tau


@pytest.mark.parametrize("antennas", [1, 7, 16, 40])
def test_beaches_minimizes_sure(rng, antennas):
    pilot = lofi_gym.load_channels("geometric").sample(rng, 1, antennas, 20)[0]
    pilot += 0.3 * gaussian(rng, antennas, 20)
    for a, tau in zip(*thresholds(pilot, lofi_gym.beaches(pilot, 0.09)), strict=True):
        # SURE jumps at each magnitude, so look on both sides of the threshold.
        sides = np.minimum([tau * (1 - 1e-9), tau * (1 + 1e-9)], a.max())
        grid = twins.sure(a, np.linspace(0, a.max(), 2000)[:-1], 0.09)
        assert twins.sure(a, sides, 0.09).min() <= grid.min() + 1e-7
    for a, tau in zip(*thresholds(pilot, lofi_gym.beaches(pilot, 0.09, "paper")), strict=True):
        assert tau == pytest.approx(twins.paper_threshold(a, 0.09))


@pytest.mark.parametrize("spread_db", [0.0, 6.0, None])
def test_power_control_noise_and_pilots(rng, spread_db):
    raw = gaussian(rng, 400, 8, 12) * rng.uniform(0.01, 1, (400, 1, 12))
    scenario = Scenario(antennas=8, users=12, slots=3, estimator="ls", power_control_db=spread_db)
    link = prepare(raw[:, None], 13.0, scenario, rng)
    power = np.sum(np.abs(raw) ** 2, axis=1, keepdims=True)
    cap = np.inf if spread_db is None else 10 ** (spread_db / 10) * power.min(axis=2, keepdims=True)
    np.testing.assert_allclose(link.channel[:, 0], raw * np.sqrt(np.minimum(cap / power, 1)))
    energy = np.sum(np.abs(link.channel) ** 2, axis=(1, 2, 3))
    np.testing.assert_allclose(link.noise, energy / (3 * 8) / 10**1.3)
    error = np.abs(link.estimate - link.channel) ** 2 / link.noise[:, None, None, None]
    assert error.mean() == pytest.approx(1 / 4, rel=0.02)


def test_beaches_beats_least_squares_on_sparse_channels():
    raw = lofi_gym.load_channels("city").sample(np.random.default_rng(0), 200, 64, 16)
    errors = {}
    for name in "beaches", "ls", "perfect":
        link = prepare(
            raw[:, None], 0.0, Scenario(antennas=64, estimator=name), np.random.default_rng(1)
        )
        errors[name] = np.mean(
            np.abs(link.estimate - link.channel) ** 2 / link.noise[:, None, None, None]
        )
    assert errors["perfect"] == 0 < errors["beaches"] < 0.5 * errors["ls"]


def test_the_protocols_send_data_differently(rng):
    link, schedule = (
        prepare(gaussian(rng, 1, 1, 4, 5), 10.0, Scenario(antennas=4, users=5), rng),
        np.array([[0, 1, 0, 0, 1]]),
    )
    through, noise = data_path(link, schedule, 10.0, "physical")
    assert through is link.channel
    np.testing.assert_array_equal(noise, [[link.noise[0]] * 2])
    through, noise = data_path(link, schedule, 10.0, "paper")
    assert through is link.estimate
    energies = [np.linalg.norm(link.estimate[0, 0][:, users]) ** 2 for users in ([0, 2, 3], [1, 4])]
    np.testing.assert_allclose(noise[0], np.array(energies) / 4 / 10)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("protocol", ["physical", "paper"])
def test_the_scale_of_the_channel_changes_nothing(rng, scale, protocol):
    raw = lofi_gym.load_channels("geometric").sample(rng, 6, 8, 8)
    names = [
        "none",
        "lofi++:2",
        "sus",
        "css",
        "greedy",
        "opt",
        "exact",
        "guided:4",
        "anneal:9",
        "ppo",
    ]
    options = {"axes": "nbu", "antennas": 8, "users": 8, "snr_db": 15, "protocol": protocol}
    plain, scaled = (lofi_gym.evaluate(names, channels=raw * k, **options) for k in (1, scale))
    for metric, values in plain.per_channel.items():
        np.testing.assert_allclose(scaled.per_channel[metric], values, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("protocol", ["physical", "paper"])
@pytest.mark.parametrize("shape", ["identical", "overloaded", "one antenna"])
def test_extreme_cases_stay_finite(rng, shape, protocol):
    antennas = {"identical": 8, "overloaded": 2, "one antenna": 1}[shape]
    raw = gaussian(rng, 4, antennas, 1 if shape == "identical" else 8) * np.ones(8)
    names = [*SCHEDULERS, "exact"]
    for estimator in "beaches", "perfect":
        results = lofi_gym.evaluate(
            names,
            channels=raw,
            axes="nbu",
            antennas=antennas,
            users=8,
            snr_db=(-30, 80),
            protocol=protocol,
            estimator=estimator,
        )
        assert not results.errors
        assert all(np.isfinite(values).all() for values in results.per_channel.values())
        assert results.per_channel["ber"].max() < 0.55


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channel": np.full((2, 4), np.nan)}, "NaN"),
        ({"channel": np.zeros((2, 4))}, "all zeros"),
        ({"channel": np.ones(4)}, "shape"),
        ({"channel": "H"}, "numeric"),
        ({"channel": np.ones((2000, 4))}, "antennas must be from 1 to 1,024"),
        ({"schedule": [0, 0, 0, 1]}, "no partition"),
        ({"schedule": [0, 0, 2, 2]}, "no partition"),
        ({"schedule": [0, -1, 1, 1]}, "no partition"),
        ({"schedule": [0, 0.5, 1, 1]}, "whole"),
        ({"schedule": [0, 1]}, "each of 4 users"),
        ({"noise": 0}, "above zero"),
        ({"noise": -1.0}, "above zero"),
        ({"noise": np.nan}, "finite"),
        ({"noise": 1e-30}, "150 dB"),
        ({"noise": np.ones(3), "channel": np.ones((2, 2, 4))}, "do not broadcast"),
    ],
)
def test_bad_input_is_refused(change, message):
    given = {"channel": np.eye(2, 4) + 1, "schedule": [0, 0, 1, 1], "noise": 0.1} | change
    with pytest.raises(ValueError, match=message):
        lofi_gym.sinr(**given)
    with pytest.raises(ValueError, match=message):
        lofi_gym.ber(estimate=given["channel"], **given)


def test_a_huge_batch_is_refused_before_it_is_copied():
    with pytest.raises(ValueError, match="past the limit"):
        lofi_gym.sinr(np.broadcast_to(1.0, (10**8, 16, 16)), np.arange(16) % 2, 1.0)


def test_noise_is_box_and_mullers_and_gaussian():
    parts = unit_noise(np.random.default_rng(0), 500, 301)
    bits = np.random.default_rng(0).integers(2**64, size=(500, 301), dtype=np.uint64)
    radius, angle = np.split(bits.view(np.uint32) / 2**32, 2, axis=1)
    twin = np.sqrt(-np.log(radius + 2.0**-33)) * np.exp(2j * np.pi * angle)
    np.testing.assert_allclose(parts[:, 0] + 1j * parts[:, 1], twin, atol=5e-5)
    assert scipy.stats.kstest(parts.ravel() * np.sqrt(2), "norm").pvalue > 0.01


def test_one_realization_past_the_limit_is_refused_at_once():
    with pytest.raises(ValueError, match="use at most 512 subcarriers"):
        lofi_gym.MuMimoSchedulingEnv(channels="rayleigh", users=512, subcarriers=1000)
