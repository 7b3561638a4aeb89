"""Water-filling and WMMSE against a general optimizer, and the shared beam against a bound."""

import cell_twin
import numpy as np
import pytest
from scipy.optimize import minimize
from twins import gaussian

from lofi_gym.phy import beams


@pytest.mark.parametrize("enough", [30.0, 1e30])
def test_water_filling_reaches_the_optimum(rng, enough):
    gains, weights = 10 ** rng.uniform(-1, 2.5, (20, 5)), 10 ** rng.uniform(-1, 1, (20, 5))
    weights[:, 4] = 0
    found = beams.water_filling(gains, weights, enough)
    np.testing.assert_allclose(found.sum(axis=1), 1)
    assert not found[:, 4].any() and found[:, :4].min() > 0.0249
    for gain, weight, shares in zip(gains[:, :4], weights[:, :4], found[:, :4], strict=True):

        def loss(shares, gain=gain, weight=weight):
            return -weight @ np.log1p(np.minimum(gain * shares, enough))

        budget = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
        best = minimize(loss, np.full(4, 0.25), bounds=[(0.025, 1)] * 4, constraints=budget)
        assert loss(shares) <= best.fun + 1e-5


def test_wmmse_gains_most_of_what_an_optimizer_gains_over_rzf(rng):
    channels = 3 * gaussian(rng, 12, 4, 3)
    weights, noises = 10 ** rng.uniform(-0.3, 0.3, (2, 12, 3))
    found, rates = beams.wmmse(channels, weights, noises), []
    np.testing.assert_allclose(beams.powers(found).sum(axis=1), 1)
    for h, weight, noise, ours in zip(channels, weights, noises, found, strict=True):

        def loss(parts, h=h, weight=weight, noise=noise):
            w = parts.view(complex).reshape(4, 3) / np.linalg.norm(parts)
            return -weight @ np.log1p(cell_twin.beam_sinr(h, w, noise))

        start = cell_twin.rzf(h, 1 / 3).ravel().view(float)
        rates.append([-loss(start), -loss(ours.ravel().view(float)), -minimize(loss, start).fun])
    rzf, wmmse, optimum = np.transpose(rates)
    assert (wmmse > rzf).all() and (wmmse - rzf).sum() > 0.8 * (optimum - rzf).sum()


def test_no_shared_beam_collects_more_than_the_strongest_direction(rng):
    estimate = gaussian(rng, 1, 4, 6, 1)
    direction, others = beams.strongest_direction(estimate)[0, 0], gaussian(rng, 6, 2000)
    gains = [
        np.mean(np.abs(estimate[0, :, :, 0].conj() @ (w / np.linalg.norm(w, axis=0))) ** 2, axis=0)
        for w in (direction, others)
    ]
    assert gains[0] == pytest.approx(beams.powers(direction)) and gains[0] > gains[1].max()
