"""The protection's kernels against the plain formula, in the space of the antennas."""

import network_twin
import numpy as np
import pytest
from numpy.testing import assert_allclose
from twins import gaussian

from lofi_gym.network.model import protection

SIZES = pytest.mark.parametrize(
    ("sectors", "antennas", "users", "victims"), [(1, 1, 1, 1), (3, 8, 5, 4), (5, 4, 6, 11)]
)
SUBCARRIERS, SUBBANDS = 6, 2


def sounding(sectors, antennas, users, victims):
    """The joint estimate `(M, F, W, B)`, its Gram matrices, and prices of which some are 0."""
    rng = np.random.default_rng(0)
    estimate = gaussian(rng, sectors, SUBCARRIERS, users + victims, antennas)
    estimate *= 10 ** rng.uniform(-1, 2, (users + victims, 1))
    prices = rng.exponential(3, (sectors, victims)) * (rng.random((sectors, victims)) < 0.8)
    return estimate, estimate.conj() @ estimate.swapaxes(2, 3), prices


@SIZES
@pytest.mark.parametrize("factor", [1.0, 0.05])
@pytest.mark.parametrize("protects", [True, False])
def test_the_beams_are_those_of_the_formula(sectors, antennas, users, victims, factor, protects):
    estimate, gram, prices = sounding(sectors, antennas, users, victims)
    rng, members = np.random.default_rng(1), np.full((sectors * SUBBANDS, users), -1)
    for row, seats in enumerate(members):  # from all users down to none
        count = users - row % (users + 1)
        seats[:count] = rng.permutation(users)[:count]
    found = protection.directions(gram, estimate, prices if protects else None, members, factor)
    for (row, k), _ in np.ndenumerate(found[..., 0, 0]):
        (sector, subband), served = divmod(row, SUBBANDS), members[row][members[row] >= 0]
        joint = estimate[sector, subband * SUBCARRIERS // SUBBANDS + k].T
        assert not found[row, k, :, len(served) :].any()
        if len(served):
            wanted = network_twin.protecting(
                joint[:, served], joint[:, users:], prices[sector] * protects, factor * len(served)
            )
            assert_allclose(found[row, k, :, : len(served)], wanted, 1e-5, 1e-8)


@SIZES
def test_both_whitenings_are_those_of_the_formula(sectors, antennas, users, victims):
    estimate, gram, prices = sounding(sectors, antennas, users, victims)
    ridge = np.linspace(0.5, 8, sectors)
    whitened = protection.whitened_gram(gram, prices, ridge)
    matrices = protection.whitening(estimate[:, :, users:], prices[:, None], ridge[:, None])
    for sector, f in np.ndindex(sectors, SUBCARRIERS):
        own, others = np.split(estimate[sector, f].T, [users], axis=1)
        white = network_twin.whitening(others, prices[sector], ridge[sector]) @ own
        found = matrices[sector, f] @ own
        assert_allclose(whitened[sector, f], white.conj().T @ white, 1e-6, 1e-7)
        assert_allclose(found.conj().T @ found, white.conj().T @ white, 1e-6, 1e-7)


def test_a_high_price_puts_a_null_on_the_victim():
    estimate = gaussian(np.random.default_rng(0), 1, 1, 4, 8)
    gram, members = estimate.conj() @ estimate.swapaxes(2, 3), np.array([[0, 1]])
    beams = protection.directions(gram, estimate, np.array([[1e6, 0]]), members, 1.0)[0, 0]
    heard = np.abs(estimate[0, 0].conj() @ beams) ** 2
    assert heard[2].max() < 1e-10 * heard[3].min()
