"""The radio alone: the link budget, the neighbours, and how far an estimate is trusted."""

import numpy as np
import pytest

from lofi_gym.cell.model.budget import Budget
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.knowledge import Knowledge
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.channels import open_source
from lofi_gym.channels.drops import Gains


def test_the_link_budget_by_hand():
    """44 dBm - 120 dB against -174 + 72.6 + 7 dBm of noise; 23 dBm on 312 tones, in 24s."""
    scenario = Scenario(**PRESETS["urban"] | {"neighbour_load": 0})
    gains = Gains(np.full((1, 2), 1e-12), np.ones((1, 2, 6)), np.ones((1, 2)))
    budget = Budget(scenario, gains, np.ones(1, np.uint64))
    np.testing.assert_allclose(budget.info["coupling_loss_db"], 120)
    np.testing.assert_allclose(budget.info["geometry_db"], 18.36, atol=0.01)
    wanted_db = (-174 + 44.77 + 5) - (23 - 24.94) - 13.80
    assert 10 * np.log10(budget.pilot_variance) == pytest.approx(wanted_db, abs=0.02)


@pytest.mark.parametrize("load", [0.3, 1])
def test_a_neighbour_is_on_with_its_load_at_a_gamma_power(load):
    scenario = Scenario(**PRESETS["urban"] | {"neighbour_load": load, "neighbour_gain_db": 0})
    gains = Gains(np.ones((400, 2)), np.tile(np.eye(6)[2], (400, 2, 1)), np.full((400, 2), 0.5))
    budget = Budget(scenario, gains, np.arange(400, dtype=np.uint64))
    total = budget.disturbance(7, np.tile([0, 1], (400 * 13, 1)))
    power = total[total > 0.5 * load + 1e-6] - 0.5 * load
    assert len(power) / total.size == pytest.approx(load, abs=0.015)
    assert (power.mean(), power.var()) == pytest.approx((1, 1 / 4), abs=0.025)
    assert total.mean() == pytest.approx(budget.floor.mean(), rel=0.03)
    assert abs(np.corrcoef(total[::13, 0], total[1::13, 0])[0, 1]) < 0.15


def test_the_quality_of_an_estimate_follows_what_it_really_delivers(rng):
    scenario, source = Scenario(**PRESETS["urban"]), open_source("dense-urban")
    radio = Radio(scenario, [InitialState.draw(scenario, source, rng) for _ in range(8)])
    known, real, believed = Knowledge(scenario, Rules(), scenario.timetable, radio), [], []
    for slot in range(0, 200, 10):
        known.advance(slot)
        channel, estimate = radio.channel(slot + 7, radio._everyone), known.estimate.swapaxes(2, 3)
        gain = np.abs(np.sum(channel.conj() * estimate, axis=2)) ** 2
        real.append(gain.sum(axis=1) / (np.sum(np.abs(estimate) ** 2, axis=2) ** 2).sum(axis=1))
        believed.append(known.trust(slot + 7)[0])
    real, believed = np.mean(real[5:], axis=0), np.mean(believed[5:], axis=0)
    assert real.min() < 0.6 and np.abs(real - believed).mean() < 0.5 * np.abs(real - 1).mean()
