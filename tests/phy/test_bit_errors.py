"""Bit error rates, counted and integrated, against theory and a plain simulation."""

import numpy as np
import pytest
import twins
from scipy.stats import norm
from twins import gaussian

import lofi_gym
from lofi_gym.phy.modulation import MODULATIONS


def theory(name, snr):
    """Cho and Yoon's exact BER of Gray-mapped square QAM in Gaussian noise."""
    if name == "bpsk":
        return norm.sf(np.sqrt(2 * snr))
    side = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}[name]
    total, bits = 0.0, int(np.log2(side))
    for k in range(1, bits + 1):
        for i in range(int((1 - 2.0**-k) * side)):
            weight = (-1) ** (i * 2 ** (k - 1) // side) * (
                2 ** (k - 1) - int(i * 2 ** (k - 1) / side + 0.5)
            )
            total += 2 / side * weight * norm.sf((2 * i + 1) * np.sqrt(3 * snr / (side**2 - 1)))
    return total / bits


@pytest.mark.parametrize("name", MODULATIONS)
@pytest.mark.parametrize("snr_db", [-10, 5, 14, 22])
def test_a_single_user_matches_theory(rng, name, snr_db):
    channel, snr = gaussian(rng, 4, 1), 10 ** (snr_db / 10)
    case = channel, channel, [0], np.linalg.norm(channel) ** 2 / snr, name
    wanted = theory(name, snr)
    assert lofi_gym.ber(*case, seed=0) == pytest.approx(wanted, rel=1e-8, abs=0)
    assert MODULATIONS[name].gaussian_ber(np.array(snr)) == pytest.approx(wanted, rel=1e-8, abs=0)
    counted = lofi_gym.ber(*case, symbols=100_001, seed=0)
    assert counted == pytest.approx(wanted, abs=5 * np.sqrt(wanted / 100_001))


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "64qam"])
@pytest.mark.parametrize(("antennas", "users", "slots"), [(6, 7, 2), (2, 9, 3)])
def test_both_methods_agree_with_a_plain_simulation(rng, name, antennas, users, slots):
    channel = gaussian(rng, antennas, users)
    case = (
        channel,
        channel + 0.15 * gaussian(rng, antennas, users),
        twins.shuffled(rng, users, slots),
        0.9,
    )
    shape = MODULATIONS[name].levels, MODULATIONS[name].axes
    wanted = twins.bit_error_rate(rng, *case, *shape, 40_000)
    many = np.broadcast_to(channel, (30, antennas, users))
    assert lofi_gym.ber(many, *case[1:], name, seed=1).mean() == pytest.approx(wanted, rel=0.05)
    assert lofi_gym.ber(*case, name, symbols=200_000, seed=1) == pytest.approx(wanted, rel=0.05)


def test_the_integrated_tail_is_accurate_over_its_whole_range():
    snr = np.geomspace(1e-6, 670, 300)
    channel = np.ones((300, 1, 1))
    for sign in 1, -1:  # an estimate of the wrong sign puts each symbol past its threshold
        found = lofi_gym.ber(channel, sign * channel, [0], 1 / snr, "bpsk", seed=0)
        np.testing.assert_allclose(found, norm.sf(sign * np.sqrt(2 * snr)), rtol=1e-10)


def test_counting_gives_whole_errors_and_repeats_from_its_seed(rng):
    channel = gaussian(rng, 50, 4, 6)
    case = channel, channel, np.arange(6) % 2, 1.0
    rates = lofi_gym.ber(*case, symbols=7, seed=3)
    np.testing.assert_allclose(rates * 7 * 6 * 4, np.round(rates * 7 * 6 * 4), atol=1e-9)
    assert rates.mean() == pytest.approx(lofi_gym.ber(*case, seed=0).mean(), rel=0.1)
    np.testing.assert_array_equal(rates, lofi_gym.ber(*case, symbols=7, seed=3))
    assert (rates != lofi_gym.ber(*case, symbols=7, seed=4)).any()


@pytest.mark.parametrize("symbols", [None, 50_000])
def test_a_user_estimated_as_zero_gets_half_its_bits_wrong(symbols):
    rate = lofi_gym.ber(np.eye(2), np.diag([1, 0]), [0, 1], 1e-4, symbols=symbols, seed=0)
    assert rate == pytest.approx(0.25, abs=0.005)


def test_the_extra_user_may_be_in_any_slot(rng):
    channel = gaussian(rng, 3, 3)
    rates = lofi_gym.ber(channel, channel, [[0, 0, 1], [1, 1, 0]], 0.3, symbols=100_000, seed=0)
    assert rates[0] == pytest.approx(rates[1], rel=0.05)


def test_an_unknown_modulation_lists_the_known():
    with pytest.raises(ValueError, match="known: bpsk, qpsk, 16qam"):
        lofi_gym.ber(np.eye(2), np.eye(2), [0, 1], 1.0, "8psk")
