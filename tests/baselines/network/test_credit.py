"""The credit of a sector's action, on small networks whose right answer is known."""

import numpy as np
import pytest
from small_networks import small

from lofi_gym.baselines.network import credit, exploration, fitting
from lofi_gym.network.environment.actions import Parts
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model import initial
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.presets import PRESETS
from lofi_gym.network.scheduling import runner
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.phy import mcs
from lofi_gym.policies.registry import resolve

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def case(**keywords):
    return initial.with_source(Scenario, keywords, PRESETS["network"])[:2]


def episodes(rules=None, **keywords):
    scenario, source = case(**keywords)
    state = initial.InitialState.draw(scenario, source, np.random.default_rng(0))
    return NetworkEpisodes(scenario, Rules(**rules or {}), NetworkRadio(scenario, [state]))


def zeros(sectors=3, users=4, victims=5):
    return Parts(*(np.zeros((sectors, size)) for size in (users, users, 1, victims)))


def test_what_each_sector_causes_is_what_goes_when_it_falls_silent():
    network = episodes(warmup=0, horizon=2, users=2, victims=4)  # a pool, so some links are far
    grants = network.decide(np.zeros((21, 11)), "coordinate")
    reception = network.radio.receive(0, grants)
    caused = network.radio.by_sector(reception, grants)
    for sector in 0, 13:
        beams = grants.beams * (np.arange(63) // 3 != sector)[:, None, None, None]
        without = network.radio.receive(0, grants._replace(beams=beams)).outside
        np.testing.assert_allclose(caused[:, :, sector] + without, reception.outside, rtol=1e-9)
    assert (caused > 0).sum(axis=2).max() > 7


@pytest.mark.parametrize("sinr_db", [0, 7, 15, 22])
def test_the_smooth_link_is_near_the_mean_of_the_real_one(sinr_db):
    for error_db in -4, 0, 1, 4:
        believed = sinr_db + error_db + np.linspace(-1.5, 1.5, 61)
        schemes = [mcs.choose(value) for value in believed]
        real = [
            mcs.RATES[scheme] * (1 - mcs.block_error_rate(scheme, value - error_db))
            for scheme, value in zip(schemes, believed, strict=True)
        ]
        smooth = credit._rate(believed) * credit._success(believed, believed - error_db)
        # A scheme adds 0.3. The fit is rough only where about half of the blocks fail.
        assert smooth.mean() == pytest.approx(np.mean(real), abs=0.4 if error_db == 1 else 0.2)


def test_only_the_sector_that_differs_is_credited_and_with_all_that_it_changes(monkeypatch):
    monkeypatch.setattr(credit, "_FOLLOWED", 0)
    noise = zeros()
    noise.protection[1] = 0.02
    totals = []
    for sign in 1, -1:
        network = episodes(**small())
        worth = credit._worth(network).ravel()
        action = zeros()._replace(protection=sign * noise.protection)
        outcome = credit._outcome(network, action)
        network.serve(outcome.grants)
        sinr_db = 10 * np.log10(network.link._processes[0].sinr.ravel() + 1e-9)
        believed_db, band = outcome.believed_db.ravel(), outcome.grants.width.ravel() / 2
        rates = band * credit._rate(believed_db) * credit._success(believed_db, sinr_db)
        totals.append(worth @ rates)
    found = credit.play_both(episodes(**small()), zeros(), noise)
    assert abs(totals[0] - totals[1]) > 1e-3
    np.testing.assert_allclose(found.protection[:, 0], [0, totals[0] - totals[1], 0], atol=1e-6)
    assert not found.margin.any()


def test_the_believed_sinr_gives_the_scheme_that_the_link_chooses():
    network, action = episodes(**small()), zeros()
    action.margin[:] = np.linspace(-0.5, 0.5, 12).reshape(3, 4)
    outcome = credit._outcome(network, action)
    network.serve(outcome.grants)
    is_served = outcome.grants.width > 0
    believed = outcome.believed_db.reshape(3, 4)[is_served]
    wanted = [mcs.choose(value) + mcs.FIRST_INDEX for value in believed]
    assert network.info["mcs"][is_served].tolist() == wanted and len(set(wanted)) > 2


@pytest.mark.parametrize(("margin", "sign"), [(-0.4, 1), (0.9, -1)])
def test_more_margin_pays_where_blocks_fail_and_costs_where_none_does(margin, sign):
    keywords = small(estimator="perfect", robust_prediction=False, snr_db=10)
    keywords["channels"] = keywords["channels"] * (
        np.arange(3)[:, None, None] == np.arange(12) // 4
    )
    mean, noise = zeros(), zeros()
    mean.margin[:], noise.margin[:] = margin, 0.05
    found = credit.play_both(episodes({"backoff_db": 0}, **keywords), mean, noise)
    assert sign * found.margin.sum() > 0.05


def test_fitting_mends_a_margin_that_is_far_too_large():
    rule, rng = resolve("tuned", "network"), np.random.default_rng(0)
    scenario, source = case(**small())
    rule.set_up(scenario, 3)
    rule.trial = {key: 0.0 for key in rule.parameters if "." in key} | {"margin.one": 0.6}
    radio = NetworkRadio(scenario, [initial.InitialState.draw(scenario, source, rng)])
    before = runner.play(rule, scenario, radio, rng).values["throughput"]
    rollouts = exploration.Rollouts([(scenario, source)], Rules(**rule.rules), rng)
    rule.trial = fitting.fit(rule, rollouts, 3000, rng, rounds=30)
    assert runner.play(rule, scenario, radio, rng).values["throughput"] > 1.05 * before
