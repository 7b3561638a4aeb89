"""A sweep is the comparison at each of its values."""

import itertools

import numpy as np
import pytest
from twins import untimed

import lofi_gym
from lofi_gym.cli.evaluate import main
from lofi_gym.report import record

GEOMETRIC = {"antennas": 8, "users": 8, "realizations": 40, "channels": "geometric"}


def test_a_sweep_is_the_comparison_at_each_value(tmp_path):
    options = {"antennas": 8, "realizations": 12, "snr_db": (10, 20, 30), "schedules": True}
    lofi_gym.evaluate(["sus", "exact"], sweep={"users": [8, 4]}, **options, out=tmp_path)
    results = lofi_gym.load_results(tmp_path)
    assert [row["users"] for row in results.rows] == [4] * 6 + [8] * 6
    for users in 4, 8:
        alone, part = lofi_gym.evaluate(["sus", "exact"], users=users, **options), results.at(users)
        assert untimed(part) == [
            {"scheduler": e["scheduler"], "users": users} | e for e in untimed(alone)
        ]
        np.testing.assert_array_equal(part.per_channel["schedule"], alone.per_channel["schedule"])
    assert untimed(lofi_gym.evaluate(**results.config)) == untimed(results)
    line = results.plot("gap_by_users").axes[0].lines[0].get_xydata().tolist()
    assert line == [[users, results.at(users).row("sus")["gap"]] for users in (4, 8)]
    assert (tmp_path / "figures" / "gap_by_users.pdf").exists()
    assert "(4, 8) users" in " ".join(str(results).split())


def test_a_sweep_of_the_budget_and_of_the_usual_schedulers():
    results = lofi_gym.evaluate(["ppo", "guided"], sweep={"budget": [2, 5]}, snr_db=20, **GEOMETRIC)
    assert [row["evaluations"] for row in results.rows] == [2, 2, 5, 5]
    results = lofi_gym.evaluate(sweep={"users": [6, 20]}, snr_db=20, realizations=2)
    assert results.at(6).schedulers == results.at(20).schedulers and "ppo" in results.schedulers


@pytest.mark.parametrize("values", [range(10**18), itertools.count(), np.arange(101)])
def test_a_huge_sweep_is_refused_without_being_read(values):
    with pytest.raises(ValueError, match="sweep of seed has more than the limit of 100 values"):
        lofi_gym.evaluate(["sus"], sweep={"seed": values})


def test_a_sweep_takes_names_in_the_order_given(tmp_path, no_figures):
    flags = "--sweep estimator=perfect,ls --schedulers sus lofi:2 --snr 10 --users 6 --jobs 1"
    more = ["--channels", "geometric", "--realizations", "9", "--out", str(tmp_path)]
    assert main([*flags.split(), *more]) == 0
    results = lofi_gym.load_results(tmp_path)
    alone = lofi_gym.evaluate(**results.at("ls").config)
    assert alone.config["estimator"] == "ls"
    assert results.at("ls").row("sus")["ber"] == alone.row("sus")["ber"]
    axes = results.plot("ber_by_estimator").axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["perfect", "ls"]
    assert axes.lines[0].get_ydata()[1] == pytest.approx(100 * alone.row("sus")["ber"])


def test_several_snrs_in_the_cell_are_a_sweep():
    options = {"preset": "cell", "channels": "geometric", "realizations": 2, "horizon": 10}
    results = lofi_gym.evaluate(["pf"], snr_db=[0, 10, 20], **options)
    assert [row["snr_db"] for row in results.rows] == [0, 10, 20]
    assert untimed(results.at(10)) == untimed(lofi_gym.evaluate(["pf"], snr_db=10, **options))


def test_a_sweep_of_layers_keeps_the_layers_that_were_used(tmp_path):
    options = {"preset": "deadlines", "channels": "geometric", "realizations": 3, "horizon": 10}
    lofi_gym.evaluate(["edf"], sweep={"layers": [2, 16]}, **options, out=tmp_path)
    results, alone = (
        lofi_gym.load_results(tmp_path),
        lofi_gym.evaluate(["edf"], layers=16, **options),
    )
    assert [row["layers"] for row in results.rows] == [2, 16]
    assert results.rows[1]["mean_layers"] == alone.rows[0]["layers"] < 10
    assert untimed(results.at(16)) == untimed(alone)


def test_a_sweep_shows_the_metric_that_its_sentence_judges():
    """The gap alone would make perfect knowledge look worse: its optimum is another one."""
    options = {"sweep": {"estimator": ["ls", "perfect"]}, **GEOMETRIC}
    results = lofi_gym.evaluate(["lofi++:4", "guided:8"], **options)
    (line,) = [line for line in str(results).splitlines() if line.startswith("guided:8  ")]
    wanted = [entry["snr_at_1pct_db"] for entry in results.summary[1::2]]
    assert list(map(float, line.split()[-2:])) == pytest.approx(wanted, abs=0.051)
    said = " ".join(str(lofi_gym.evaluate(["lofi++:4"], snr_db=20, **options)).split())
    assert "below the optimum. Each value has its own optimum" in said


def test_a_sweep_of_an_snr_that_has_no_effect_is_refused():
    with pytest.raises(ValueError, match="sweep power_dbm"):
        lofi_gym.evaluate(["pf"], preset="urban", snr_db=[0, 10], realizations=1, horizon=1)


BRIEF_CELL = {"preset": "cell", "channels": "geometric", "realizations": 1, "horizon": 2}
BRIEF_PARTITION = {"channels": "geometric", "users": 4, "realizations": 2, "snr_db": 10}


@pytest.mark.parametrize(
    ("options", "sweep", "in_table", "in_line"),
    [
        (BRIEF_CELL, {"link": ["shannon", "mcs"]}, "block errors | MCS 2", "link (shannon, mcs)"),
        (BRIEF_CELL, {"direction": ["uplink", "downlink"]}, "receiver | Downlink", "(uplink, d"),
        (BRIEF_CELL, {"speed_kmh": [3, 30]}, "Speed: (3, 30) km/h", "; (3, 30) km/h"),
        (BRIEF_CELL, {"subcarriers": [1, 2]}, "1 subcarrier | ", "(- | 2 subcarriers in"),
        (
            BRIEF_CELL | {"overhead": 0.1},
            {"bandwidth_mhz": [10, 20]},
            "(24, 51) resource blocks",
            "Cell, uplink",
        ),
        (BRIEF_PARTITION, {"receiver": ["lmmse", "zf"]}, "MMSE | Zero", "receiver (lmmse, zf)"),
        (BRIEF_PARTITION, {"symbols": [9, None]}, "slot | Integrated over", "4 users"),
    ],
)
def test_a_sweeps_parameters_hold_at_each_value(options, sweep, in_table, in_line):
    results = lofi_gym.evaluate(["random"], baseline="random", sweep=sweep, **options)
    assert in_table in " ".join(map(": ".join, record.parameters(results).items()))
    assert in_line in record.setting_line(results)


def test_a_sweep_takes_functions_and_tells_those_of_one_name_apart(tmp_path, no_figures):
    def shrinking(factor):
        def shrink(pilots, variance):
            return factor * pilots

        return shrink

    estimators = ["ls", shrinking(1.0), shrinking(0.1)]
    lofi_gym.evaluate(["sus"], sweep={"estimator": estimators}, **BRIEF_PARTITION, out=tmp_path)
    results = lofi_gym.load_results(tmp_path)
    assert [row["estimator"] for row in results.rows] == ["ls", "<shrink>", "<shrink> #3"]
    for row, estimator in zip(results.rows, estimators, strict=True):
        alone = lofi_gym.evaluate(["sus"], estimator=estimator, **BRIEF_PARTITION)
        assert row["ber"] == alone.rows[0]["ber"]
