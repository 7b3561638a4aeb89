"""The public environment on Rayleigh traces, against results from the textbooks."""

import numpy as np
import pytest
from scipy import integrate, stats
from twins import gaussian

import lofi_gym
from lofi_gym.phy import mcs

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def on_rayleigh(rng, slots, antennas, users, snr_db_per_antenna, **keywords):
    return {
        "channels": gaussian(rng, slots, antennas, users),
        "axes": "tbu",
        "horizon": slots,
        "antennas": antennas,
        "users": users,
        "snr_db": snr_db_per_antenna + 10 * np.log10(antennas),
        "power_control_db": None,
        "estimator": "perfect",
        "csi_period": 1,
    } | keywords


def serving_everyone(keywords, key):
    env = lofi_gym.MuMimoCellEnv(action="select", **keywords)
    env.reset(seed=0)
    return np.array([env.step(np.ones(8))[4][key] for _ in range(keywords["horizon"])])


def test_the_lmmse_rate_of_gao_smith_and_clark(rng):
    rates = serving_everyone(on_rayleigh(rng, 1000, 16, 8, 0), "delivered")
    assert rates.mean() == pytest.approx(3.356, abs=0.015)


@pytest.mark.parametrize(("direction", "share"), [("uplink", 1), ("downlink", 1 / 8)])
def test_the_gamma_law_of_zero_forcing_at_high_snr(rng, direction, share):
    sinr = serving_everyone(on_rayleigh(rng, 600, 12, 8, 50, direction=direction), "achieved_sinr")
    gains = sinr[np.arange(600), np.arange(600) % 8] / (1e5 * share)  # one from each slot
    assert stats.kstest(gains, stats.gamma(12 - 8 + 1).cdf).pvalue > 0.01
    assert stats.kstest(gains, stats.gamma(12 - 8).cdf).pvalue < 1e-6


def test_the_multi_user_diversity_of_proportional_fair(rng):
    keywords = on_rayleigh(rng, 2000, 1, 8, 10, layers=1, window=500)
    policy = lofi_gym.make_policy("pf", layers=1)
    env = lofi_gym.MuMimoCellEnv(**keywords, **policy.env_kwargs)
    observation, total = env.reset(seed=0)[0], 0.0
    for _ in range(2000):
        observation, *_, info = env.step(policy.predict(observation)[0])
        total += info["delivered"].sum()

    def rate_of_the_best(gain):
        return np.log2(1 + 10 * gain) * 8 * np.exp(-gain) * (1 - np.exp(-gain)) ** 7

    assert total / 2000 == pytest.approx(integrate.quad(rate_of_the_best, 0, 50)[0], rel=0.015)


def test_the_waiting_time_of_an_m_d_1_queue(rng):
    """Every block has the fastest scheme, so a file takes three slots."""
    service, utilization, rate = 3, 0.6, mcs.RATES[-1]
    traffic = {"traffic": "files", "packet_size": service * rate, "load": 2 * utilization * rate}
    keywords = on_rayleigh(rng, 1600, 16, 2, 40, link="mcs", action="select", **traffic)
    env, waiting, arrived = lofi_gym.MuMimoCellVectorEnv(128, **keywords), 0.0, 0.0
    env.reset(seed=0)
    for slot in range(1600):
        _, reward, *_, info = env.step(np.ones((128, 2)))
        if slot >= 100:
            waiting, arrived = waiting - reward.sum(), arrived + info["arrived"].sum()
    wanted = service + utilization * service / (2 * (1 - utilization))
    assert waiting / (arrived / (service * rate)) == pytest.approx(wanted, rel=0.03)
