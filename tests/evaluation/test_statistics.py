"""Intervals over realizations, over groups of them, and over training seeds."""

import numpy as np
import pytest
import scipy.stats
from conftest import noted
from twins import gaussian

import lofi_gym
from lofi_gym.evaluation.statistics import Bootstrap

GEOMETRIC = {"antennas": 8, "users": 8, "realizations": 40, "channels": "geometric"}
CELL = {"preset": "deadlines", "channels": "geometric", "realizations": 4, "horizon": 40}


def test_intervals_cover_or_say_that_they_may_not(rng):
    results = lofi_gym.evaluate(
        ["lofi++:4"], channels="city", realizations=8000, snr_db=(20, 30), reference="off"
    )
    for snr, count, least in (
        (0, 300, 0.92),
        (0, 20, 0.9),
        (1, 300, 0.89),
        (1, 100, 0.85),
        (1, 20, 0.7),
    ):
        ber, bootstrap = (
            results.per_channel["ber"][0, snr, 0].astype(float),
            Bootstrap(np.arange(count)),
        )
        samples = rng.choice(ber, (400, count))
        low, high = np.array([bootstrap.mean("x", each)["x_ci"] for each in samples]).T
        covered = (low <= ber.mean()) & (ber.mean() <= high)
        warned = [bootstrap.carriers(each) < min(10, count / 3) for each in samples]
        assert least <= covered.mean() <= 0.99 and np.mean(covered | warned) >= 0.92, (snr, count)
    assert noted(
        lofi_gym.evaluate(["lofi++:4"], realizations=60, snr_db=35), "A few channels carry"
    )


def test_one_matrix_is_one_realization(rng):
    matrix = gaussian(rng, 16, 16)
    assert (
        lofi_gym.evaluate(["sus"], channels=matrix, axes="bu", snr_db=20).config["realizations"]
        == 1
    )
    results = lofi_gym.evaluate(["sus"], channels=matrix, axes="bu", snr_db=20, realizations=300)
    assert results.rows[0]["min_sinr_db_ci"] is None and noted(results, "few channels")


@pytest.mark.parametrize("order", ["nnbu", "shuffled"])
def test_subcarriers_of_one_channel_stay_together(rng, order):
    wide = lofi_gym.load_channels("city").sample(rng, 20, 16, 16, subcarriers=30, bandwidth_mhz=5)
    flat = wide.reshape(600, 16, 16)
    given = (wide, None, "nnbu") if order == "nnbu" else (rng.permutation(flat), None, "nbu")
    source, options = lofi_gym.load_channels(*given), {"snr_db": 20, "reference": "off"}
    whole, subset = (
        lofi_gym.evaluate(["sus"], channels=source, realizations=n, **options) for n in (600, 20)
    )
    assert whole.about["groups"] == subset.about["groups"] == 20 and noted(whole, "alike")
    by_channel = (
        whole.per_channel["min_sinr_db"]
        .ravel()[np.argsort(source.groups, kind="stable")]
        .reshape(20, 30)
        .mean(1)
    )
    assert np.ptp(whole.rows[0]["min_sinr_db_ci"]) > 4 * by_channel.std() / np.sqrt(20)
    training, validation = source.hold_out(16)
    assert len(validation.values) == 60 and not set(training._known) & set(validation._known)


@pytest.mark.parametrize(("name", "size"), [("city", 16), ("geometric", 4), ("rayleigh", 2)])
def test_independent_channels_are_not_grouped(rng, name, size):
    channels = lofi_gym.load_channels(name).sample(rng, 1500, size, size)
    assert len(set(lofi_gym.load_channels(channels, axes="nbu").groups)) > 1480


def test_training_seeds_make_one_row_whose_interval_covers_them():
    seeds, options = ["lofi:1", "lofi:2", "exact"], GEOMETRIC | {"snr_db": 20, "realizations": 300}
    apart, together = (lofi_gym.evaluate(each, **options) for each in (seeds, {"agent": seeds}))
    sinrs, row = [row["min_sinr_db"] for row in apart.rows], together.row("agent")
    assert row["min_sinr_db"] == pytest.approx(np.mean(sinrs)) and together.summary[0]["seeds"] == 3
    wanted = scipy.stats.t.interval(0.95, 2, np.mean(sinrs), scipy.stats.sem(sinrs))
    assert row["min_sinr_db_ci"] == pytest.approx(wanted, abs=0.05)
    assert row["min_sinr_db_ci"][0] < wanted[0]


@pytest.mark.parametrize(
    ("seeds", "options"),
    [
        (["sus", "lofi:1", "exact"], GEOMETRIC | {"snr_db": 20}),
        (["random", "edf", "max-rate"], CELL),
    ],
)
def test_every_figure_of_a_row_of_seeds_is_their_mean(seeds, options):
    apart, together = (lofi_gym.evaluate(rows, **options) for rows in (seeds, {"agent": seeds}))
    means = {field.removesuffix("_ci") for field, ends in together.rows[0].items() if ends}
    means &= set(together.per_channel)
    assert len(means) > 6
    for field in means:
        values = [row[field] for row in apart.rows]
        assert together.rows[0][field] == pytest.approx(np.mean(values), rel=1e-5), field
        wanted = apart.per_channel[field].mean(axis=0)
        np.testing.assert_allclose(together.per_channel[field][0], wanted, 1e-4, 1e-5)


def test_intervals_stay_within_what_a_figure_can_be():
    (row,) = lofi_gym.evaluate({"agent": ["edf", "max-rate"]}, **CELL).rows
    assert row["miss_rate_ci"][0] == 0 < row["miss_rate"]
    assert -1 <= row["miss_rate_vs_baseline_ci"][0] < row["miss_rate_vs_baseline_ci"][1] <= 1
    (row,) = lofi_gym.evaluate({"agent": ["exact", "random"]}, **GEOMETRIC, snr_db=20).rows
    assert row["ber_ci"][0] == row["gap_ci"][0] == row["gap_db_ci"][0] == 0
    assert row["fairness_ci"][1] <= 1


def test_a_share_without_spread_has_the_binomial_interval():
    bootstrap = Bootstrap(np.arange(48))
    for satisfied in 0, 10, 12:
        wanted = scipy.stats.binomtest(48 * satisfied, 48 * 12).proportion_ci()
        found = bootstrap.share("x", np.full(48, satisfied / 12), 12)["x_ci"]
        assert found == pytest.approx(list(wanted))
    low, high = bootstrap.share("x", np.r_[11 / 12, np.ones(47)], 12)["x_ci"]
    assert 0.985 < low < 575 / 576 < high < 1  # one user of 576; the binomial gives 0.9904


@pytest.mark.parametrize("share", [0.001, 0.005, 0.02, 0.998])
def test_the_interval_of_a_rare_share_covers(rng, share):
    bootstrap, samples = Bootstrap(np.arange(48)), rng.binomial(12, share, (300, 48)) / 12
    low, high = np.array([bootstrap.share("x", each, 12)["x_ci"] for each in samples]).T
    assert np.mean((low <= share) & (share <= high)) >= 0.93 and max(high - low) < 0.06


def test_no_share_of_the_cell_has_an_interval_without_width():
    (row,) = lofi_gym.evaluate(["edf"], **CELL, load=0.2, snr_db=30, deadline=30).rows
    assert row["satisfied"] == 1 and row["satisfied_ci"][0] < 0.99
    assert row["miss_rate"] == 0 < row["miss_rate_ci"][1]
    assert row["satisfied_vs_baseline_ci"][0] < 0 < row["satisfied_vs_baseline_ci"][1]
