import numpy as np
import pytest
import twins
from twins import gaussian, untimed

import lofi_gym
from lofi_gym.partition.comparison.crossing import snr_at_target

SMALL = {"antennas": 8, "users": 8, "realizations": 30, "snr_db": (5, 20, 35)}


def in_order(evaluator):
    return np.arange(evaluator.users) % evaluator.slots


def test_a_row_equals_a_plain_computation(rng):
    channels = gaussian(rng, 6, 4, 6)
    results = lofi_gym.evaluate(
        [in_order, "none"],
        channels=channels,
        axes="nbu",
        antennas=4,
        users=6,
        snr_db=8,
        repeats=20,
        estimator="perfect",
        power_control_db=None,
        modulation="qpsk",
    )
    noise = np.sum(np.abs(channels) ** 2, axis=(1, 2)) / (2 * 4) / 10**0.8
    cases = list(zip(channels, noise, strict=True))
    best = np.array([1 / twins.best_cost(h, n, 2, max) - 1 for h, n in cases])
    for name, schedule, airtime in ("in_order", np.arange(6) % 2, 0.5), ("none", np.zeros(6), 1):
        sinr = np.array([twins.sinr(h, schedule, n) for h, n in cases])
        rate, row = np.log2(1 + sinr), results.row(name)
        ber = np.mean(
            [twins.bit_error_rate(rng, h, h, schedule, n, 2, 2, 20_000) for h, n in cases]
        )
        assert row["ber"] == pytest.approx(ber, rel=0.04)
        assert row["min_sinr_db"] == pytest.approx(
            np.mean(10 * np.log10(sinr.min(axis=1))), abs=1e-5
        )
        assert row["sum_rate"] == pytest.approx(airtime * rate.sum(axis=1).mean())
        assert row["fairness"] == pytest.approx(
            np.mean(rate.sum(1) ** 2 / (6 * np.sum(rate**2, 1)))
        )
        gap = np.mean(10 * np.log10(best / sinr.min(axis=1)))
        assert row["gap_db"] == (None if name == "none" else pytest.approx(gap))


@pytest.mark.parametrize("protocol", ["physical", "paper"])
def test_counted_and_integrated_ber_agree(protocol):
    integrated, counted = (
        lofi_gym.evaluate(["greedy"], **SMALL | {"snr_db": 12}, protocol=protocol, symbols=n).row(
            "greedy"
        )
        for n in (None, 3000)
    )
    assert counted["ber"] != integrated["ber"] == pytest.approx(counted["ber"], rel=0.03)


def test_numbers_do_not_depend_on_the_other_schedulers_or_snrs():
    def careless(evaluator):
        evaluator.channel[:] = 0
        return np.random.permutation(in_order(evaluator))

    alone = lofi_gym.evaluate(["lofi:2", careless], **SMALL | {"snr_db": 20})
    together = lofi_gym.evaluate([careless, "anneal:20", "lofi:2", "exact"], **SMALL)
    for metric, values in alone.per_channel.items():
        np.testing.assert_array_equal(values[:, 0], together.per_channel[metric][[2, 0], 1])
    assert alone.row("lofi:2")["ber_ci"] == pytest.approx(
        together.row("lofi:2")["ber_ci"], rel=1e-12
    )


def test_equal_schedules_get_equal_numbers():
    results = lofi_gym.evaluate({"a": in_order, "b": lambda e: 1 - in_order(e)}, **SMALL)
    for values in results.per_channel.values():
        np.testing.assert_allclose(values[0], values[1], rtol=1e-6)


def test_the_configuration_repeats_the_run_and_the_seed_matters():
    first = lofi_gym.evaluate(["lofi++:1", "none"], **SMALL, seed=5)
    assert untimed(lofi_gym.evaluate(**first.config)) == untimed(first)
    assert untimed(lofi_gym.evaluate(**first.config | {"seed": 6})) != untimed(first)


@pytest.mark.parametrize("objective", ["sum-mse", "sum-rate", "ber", np.median])
def test_gaps_are_from_the_optimum_of_the_objective(objective):
    results = lofi_gym.evaluate(["exact", "random"], **SMALL, objective=objective)
    assert not results.per_channel["gap"][0].any()
    assert results.per_channel["gap"][1].min() >= 0 < results.row("random")["gap"]
    assert (results.row("random")["gap_db"] is None) == (objective in ("sum-rate", np.median))


def test_an_unproven_reference_is_marked():
    results = lofi_gym.evaluate(
        ["exact:5"], antennas=32, users=48, slots=4, realizations=2, snr_db=20
    )
    assert results.rows[0]["reference_proven"] == results.rows[0]["proven"] == 0
    assert "Gap*" in str(results) and "best known" in str(results)
    assert any("node limit" in note for note in results.notes)


def test_a_failing_scheduler_is_named_and_the_others_are_kept():
    def fragile(evaluator):
        assert np.abs(evaluator.channel).max() < 20, "too loud"
        return in_order(evaluator)

    def lopsided(evaluator):
        return np.zeros(8)

    with pytest.warns(UserWarning, match="fragile failed|lopsided failed"):
        results = lofi_gym.evaluate([fragile, "sus", lopsided], **SMALL)
    assert "too loud" in results.errors["fragile"] and "no partition" in results.errors["lopsided"]
    alone = lofi_gym.evaluate(["sus"], **SMALL)
    assert untimed(results) == untimed(alone)
    np.testing.assert_array_equal(results.per_channel["ber"], alone.per_channel["ber"])


@pytest.mark.parametrize("action", ["swap", "select"])
def test_any_object_with_predict_is_played(action):
    class Mine:
        budget = 3

        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            assert episode_start.all() == (state is None)
            return (
                observation["sinr_db"].argmin(1)
                if action == "swap"
                else -np.tanh(observation["sinr_db"])
            ), "on"

    results = lofi_gym.evaluate([Mine(), Mine()], **SMALL)
    assert results.schedulers == ["Mine", "Mine #2"]
    assert results.row("Mine")["evaluations"] == 3


@pytest.mark.parametrize(
    ("ber", "wanted"),
    [
        ([0.1, 0.001, 1e-4], 5.0),
        ([0.5, 0.1, 0.01], 20.0),
        ([0.3, 0.2, 0.011], np.inf),
        ([0.009, 0.001, 0.0], -np.inf),
        ([0.1, 0.02, 0.0], np.nan),
    ],
)
def test_the_crossing_is_log_linear_and_never_extrapolated(ber, wanted):
    np.testing.assert_allclose(snr_at_target([0, 10, 20], np.array(ber), 0.01), wanted)


def test_intervals_are_those_of_the_mean_over_channels():
    results = lofi_gym.evaluate(
        ["lofi++:4", "guided:8"], **SMALL | {"realizations": 200}, repeats=3
    )
    baseline, own = results.per_channel["min_sinr_db"][:, 1].mean(axis=1)
    row = results.row("guided:8", 20)
    for field, values in ("min_sinr_db", own), ("min_sinr_db_vs_baseline", own - baseline):
        half = 1.96 * values.std() / np.sqrt(200)
        assert row[field] == pytest.approx(values.mean(), abs=1e-4)
        assert row[f"{field}_ci"] == pytest.approx(
            [values.mean() - half, values.mean() + half], abs=0.25 * half
        )
        assert np.ptp(row[f"{field}_ci"]) == pytest.approx(2.05 * half, rel=0.07)  # 90%: 1.68
    first, second = results.summary
    assert first["snr_vs_baseline_db_ci"] == [0, 0]
    assert second["snr_vs_baseline_db"] == pytest.approx(
        second["snr_at_1pct_db"] - first["snr_at_1pct_db"]
    )
    assert np.ptp(second["snr_vs_baseline_db_ci"]) < np.ptp(second["snr_at_1pct_db_ci"])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"schedulers": ["sus", "sus"]}, "twice"),
        ({"schedulers": []}, "empty"),
        ({"preset": "x"}, "known: paper"),
        ({"schedulers": {"random": "sus"}}, "kept for"),
        ({"schedulers": {"a\nb": "sus"}}, "printable"),
        ({"snr": 3}, "unknown keyword"),
        ({"realizations": 10**7}, "past the limit"),
        ({"users": 512, "subcarriers": 1000}, "GiB"),
        ({"snr_db": range(10**18)}, "snr_db has more than the limit"),
        ({"symbols": 10**9, "realizations": 10**4}, "x symbols is"),
        ({"schedulers": ["anneal:10000000"], "realizations": 10**5}, "x evaluations is"),
        ({"schedules": True, "users": 512, "realizations": 10**5}, "kept schedules"),
        ({"jobs": 0}, "jobs"),
        ({"schedulers": ["exhaustive"], "users": 32}, "use exact"),
        ({"seed": -1}, "seed"),
        ({"channels": np.ones((3, 16, 16)), "axes": "nbu", "realizations": 4}, "only 3"),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        lofi_gym.evaluate(**keywords, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
