"""Agreement with the authors' simulator, and with an independent implementation's curves."""

import numpy as np
import pytest
import twins

import lofi_gym
from lofi_gym.partition.comparison.crossing import snr_at_target
from lofi_gym.partition.model.link import prepare
from lofi_gym.partition.settings import Scenario


def test_power_control_and_noise(vectors, paper, rng):
    raw = lofi_gym.load_channels("paper").values
    link = prepare(raw, vectors["snr_db"], Scenario(), rng)
    np.testing.assert_allclose(link.channel[:, 0], vectors["channel"], rtol=1e-12)
    np.testing.assert_allclose(link.noise, vectors["noise"], rtol=1e-12)


def test_beaches(vectors):
    estimate = lofi_gym.beaches(vectors["pilot"], vectors["noise"] / 8, protocol="paper")
    np.testing.assert_allclose(estimate, vectors["estimate"], rtol=1e-12)


def test_sinr(vectors):
    sinr = lofi_gym.sinr(vectors["estimate"], np.arange(16) // 8, vectors["noise"])
    np.testing.assert_allclose(sinr, vectors["sinr"], rtol=1e-9)


@pytest.mark.parametrize("name", ["sus", "greedy", "exhaustive"])
def test_schedules(vectors, name):
    count = len(vectors[name])
    found = lofi_gym.solve(vectors["estimate"][:count], vectors["noise"][:count], name).schedule
    assert list(map(twins.partition, found)) == list(map(twins.partition, vectors[name]))


@pytest.mark.parametrize("protocol", ["paper", "physical"])
def test_curves(expected, paper, protocol):
    wanted = expected[protocol]
    results = lofi_gym.evaluate(
        list(wanted), preset="paper", protocol=protocol, snr_db=(15, 20, 25, 30), repeats=10
    )
    # expected.json is log-linear between the 5 dB points, so that rule is used here.
    curves = results.per_channel["ber"].mean(axis=(2, 3)).T
    crossing = dict(zip(wanted, snr_at_target((15, 20, 25, 30), curves, 0.01), strict=True))
    for name, theirs in wanted.items():
        assert crossing[name] == pytest.approx(theirs["snr_at_1pct_db"] or np.inf, abs=0.5), name
        assert results.row(name, 20)["gap_db"] == pytest.approx(theirs["gap_db_at_20"], abs=0.4)
        assert results.row(name, 15)["ber"] == pytest.approx(theirs["ber"][2], rel=0.06), name
    if protocol == "paper":
        assert 0.0015 <= results.row("lofi++:4", 25)["ber"] <= 0.0022
        assert (
            min(crossing[n] for n in ("sus", "css", "greedy", "random")) > crossing["lofi++:4"] + 3
        )


def test_opt_is_near_exhaustive(paper):
    results = lofi_gym.evaluate(["opt", "exhaustive"], preset="paper", snr_db=(15, 20), repeats=1)
    opt, exhaustive = (entry["snr_at_1pct_db"] for entry in results.summary)
    assert opt == pytest.approx(exhaustive, abs=0.5)
