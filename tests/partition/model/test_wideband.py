"""Several subcarriers and the zero-forcing receiver, against NumPy and brute force."""

import gymnasium
import numpy as np
import pytest
import twins
from conftest import SCHEDULERS
from scipy.stats import norm
from twins import gaussian, untimed

import lofi_gym

both_receivers = pytest.mark.parametrize("receiver", ["lmmse", "zf"])


@both_receivers
@pytest.mark.parametrize(("subcarriers", "users", "slots"), [(1, 7, 2), (5, 7, 3), (300, 4, 2)])
def test_sinr(rng, receiver, subcarriers, users, slots):
    channel = gaussian(rng, 3, subcarriers, 4, users)
    schedules = np.array([[twins.shuffled(rng, users, slots) for _ in range(3)] for _ in range(7)])
    found = lofi_gym.sinr(channel, schedules, 0.3, receiver=receiver, wideband=True)
    for k, n in (0, 0), (3, 1), (6, 2):
        wanted = twins.wideband_sinr(channel[n], schedules[k, n], 0.3, receiver)
        np.testing.assert_allclose(found[k, n], wanted, rtol=1e-9)


def test_zero_forcing_cannot_part_identical_users_and_spares_the_others():
    channel = np.array([[1, 1, 0, 5, 0, 0], [1, 1, 0, 0, 5, 0], [0, 0, 2, 0, 0, 5]])
    found = lofi_gym.sinr(channel, [0, 0, 0, 1, 1, 1], 1.0, receiver="zf")
    np.testing.assert_allclose(found, [0, 0, 4, 25, 25, 25], atol=1e-9)


def test_zero_forcing_has_the_ber_of_a_gaussian_channel(rng):
    channel, schedule = gaussian(rng, 3, 4, 6), np.arange(6) % 2
    sinr = [twins.zf_sinr(h[:, schedule == slot], 0.2) for h in channel for slot in (0, 1)]
    found = lofi_gym.ber(channel, channel, schedule, 0.2, "qpsk", receiver="zf", wideband=True)
    assert found == pytest.approx(norm.sf(np.sqrt(sinr)).mean(), rel=1e-6)


@pytest.mark.parametrize("symbols", [None, 20_000])
def test_ber_is_the_mean_over_the_subcarriers(rng, symbols):
    channel, schedule = gaussian(rng, 3, 4, 6), np.arange(6) % 2
    estimate = channel + 0.1 * gaussian(rng, 3, 4, 6)
    pairs = zip(channel, estimate, strict=True)
    wanted = np.mean(
        [twins.bit_error_rate(rng, h, e, schedule, 0.1, 4, 2, 20_000) for h, e in pairs]
    )
    found = lofi_gym.ber(channel, estimate, schedule, 0.1, symbols=symbols, seed=0, wideband=True)
    assert found == pytest.approx(wanted, rel=0.03)


@both_receivers
@pytest.mark.parametrize("subcarriers", [1, 3])
@pytest.mark.parametrize(("users", "slots"), [(8, 2), (7, 3)])
def test_exact_equals_brute_force(rng, receiver, subcarriers, users, slots):
    every = twins.every_schedule(users, slots)
    scores = {
        "min-sinr": np.min,
        "sum-mse": lambda s: -np.sum(1 / (1 + s)),
        "sum-rate": lambda s: np.log1p(s).sum(),
    }
    for noise in 1e-4, 0.03, 0.3, 10:
        channel = lofi_gym.load_channels("geometric").sample(rng, 1, 4, users, subcarriers=3)[
            0, :subcarriers
        ]
        sinrs = [twins.wideband_sinr(channel, each, noise, receiver) for each in every]
        for objective, score in scores.items():
            found = lofi_gym.solve(
                channel, noise, "exact", slots, objective, receiver=receiver, wideband=True
            )
            assert found.proven and score(found.sinr) == pytest.approx(
                max(map(score, sinrs)), rel=1e-7
            )


@pytest.mark.parametrize(
    "call",
    [
        lambda: lofi_gym.sinr(np.eye(3, 8), np.arange(8) % 2, 1.0, receiver="zf"),
        lambda: lofi_gym.ber(np.eye(3, 8), np.eye(3, 8), np.arange(8) % 2, 1.0, receiver="zf"),
        lambda: lofi_gym.solve(np.eye(3, 8), 1.0, receiver="zf"),
        lambda: lofi_gym.MuMimoSchedulingEnv(antennas=3, users=8, receiver="zf"),
        lambda: lofi_gym.evaluate(["none"], antennas=3, users=4, receiver="zf"),
    ],
)
def test_zero_forcing_refuses_more_users_than_antennas(call):
    with pytest.raises(ValueError, match="a slot has 4 users for 3 antennas"):
        call()


@pytest.mark.parametrize("name", [*SCHEDULERS, "exact"])
def test_equal_subcarriers_give_the_narrowband_schedule(rng, name):
    channel = lofi_gym.load_channels("geometric").sample(rng, 4, 12, 10)
    narrow = lofi_gym.solve(channel, 0.01, name, seed=0)
    wide = lofi_gym.solve(channel[:, None].repeat(2, axis=1), 0.01, name, seed=0, wideband=True)
    np.testing.assert_allclose(np.sort(wide.sinr), np.sort(narrow.sinr), rtol=1e-6)
    np.testing.assert_allclose(wide.evaluations, narrow.evaluations, rtol=0.02)


@both_receivers
def test_the_environment(rng, receiver):
    channel = gaussian(rng, 3, 4, 6) * [1, 1, 1, 1, 1, 30]
    env = gymnasium.make(
        "lofi_gym/MuMimoScheduling-v0",
        antennas=4,
        users=6,
        subcarriers=3,
        estimator="perfect",
        receiver=receiver,
        covariance=True,
    )
    env.reset(seed=0, options={"channel": channel})
    observation, reward, *_ = env.step(int(np.argmax(env.unwrapped.action_masks())))
    power = np.mean(np.sum(np.abs(channel) ** 2, axis=1), axis=0)
    capped = np.minimum(power, 10**0.6 * power.min())
    h = channel * np.sqrt(capped / power / (capped.sum() / (2 * 4) / 100))
    np.testing.assert_allclose(
        observation["channel"], np.stack([h.real, h.imag], axis=1), rtol=1e-5
    )
    unit, schedule = h / np.linalg.norm(h, axis=1, keepdims=True), observation["schedule"].argmax(1)
    squared = np.abs(unit.conj().swapaxes(1, 2) @ unit) ** 2
    np.testing.assert_allclose(observation["correlation"], np.sqrt(squared.mean(axis=0)), rtol=1e-5)
    assert reward == pytest.approx(
        10 * np.log10(twins.wideband_sinr(h, schedule, 1, receiver).min())
    )
    together = h.conj().swapaxes(1, 2) @ h * (schedule[:, None] == schedule)
    errors = np.linalg.inv(together + np.eye(6) * (receiver == "lmmse"))
    spread = np.sqrt(np.einsum("fuu->fu", errors).real)
    wanted = np.sqrt(np.mean(np.abs(errors / spread[:, None] / spread[..., None]) ** 2, axis=0))
    np.testing.assert_allclose(observation["error_correlation"], wanted, atol=1e-5)


@both_receivers
def test_a_row_of_a_wideband_comparison(rng, receiver):
    channels, schedule = gaussian(rng, 5, 6, 4, 6), np.arange(6) % 2
    options = {"estimator": "perfect", "power_control_db": None, "snr_db": 10, "receiver": receiver}
    row = lofi_gym.evaluate(
        {"mine": lambda e: schedule}, channels=channels, axes="nfbu", subcarriers=3, **options
    ).rows[0]
    used = channels[:, ::2]
    noise = np.sum(np.abs(used) ** 2, axis=(1, 2, 3)) / (3 * 2 * 4) / 10
    sinr = np.array(
        [twins.wideband_sinr(h, schedule, n, receiver) for h, n in zip(used, noise, strict=True)]
    )
    wanted = np.mean(10 * np.log10(sinr.min(axis=1)))
    assert row["min_sinr_db"] == pytest.approx(wanted, abs=1e-5) == row["achieved_min_sinr_db"]
    ber = lofi_gym.ber(used, used, schedule, noise, receiver=receiver, wideband=True, seed=0)
    assert row["ber"] == pytest.approx(ber.mean(), rel=0.04)


def test_a_users_own_estimator(tmp_path, monkeypatch):
    (tmp_path / "my_estimators.py").write_text(
        "import lofi_gym\nagain = lambda p, v: lofi_gym.beaches(p, v)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    options = {
        "schedulers": ["greedy"],
        "users": 6,
        "realizations": 9,
        "snr_db": 10,
        "subcarriers": 2,
    }
    for own, ours in (lambda pilots, variance: pilots, "ls"), ("my_estimators:again", "beaches"):
        assert untimed(lofi_gym.evaluate(**options, estimator=own)) == untimed(
            lofi_gym.evaluate(**options, estimator=ours)
        )
    for bad, message in (
        (lambda p, v: p[0], "numbers of the shape"),
        (lambda p, v: p * np.nan, "NaN"),
    ):
        with pytest.raises(ValueError, match=message):
            lofi_gym.MuMimoSchedulingEnv(estimator=bad).reset()
