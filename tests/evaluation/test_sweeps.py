"""Everyday questions: sweeps, other targets and baselines, training seeds, and typing habits."""

import shutil

import numpy as np
import pytest
import scipy.stats
import twins
from conftest import ROOT
from twins import gaussian, untimed

import lofi_gym
from lofi_gym.cli import evaluate, train, values

SMALL = {"antennas": 8, "users": 8, "realizations": 40, "channels": "geometric"}


@pytest.fixture
def scratch(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)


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
    results = lofi_gym.evaluate(["ppo", "guided"], sweep={"budget": [2, 5]}, snr_db=20, **SMALL)
    assert [row["evaluations"] for row in results.rows] == [2, 2, 5, 5]
    results = lofi_gym.evaluate(sweep={"users": [6, 20]}, snr_db=20, realizations=2)
    assert results.at(6).schedulers == results.at(20).schedulers and "ppo" in results.schedulers


def test_another_target_and_baseline():
    results = lofi_gym.evaluate(
        {"mine": "exact", "theirs": "sus"}, baseline="theirs", target_ber=0.05, **SMALL
    )
    mine, theirs = results.summary
    assert mine["snr_at_1pct_db"] is None and "SNR for 5% BER" in str(results)
    assert mine["snr_vs_baseline_db"] == pytest.approx(
        mine["snr_at_target_db"] - theirs["snr_at_target_db"]
    )
    around = np.floor(mine["snr_at_target_db"]) + np.arange(2)
    before, after = (
        row["ber"] for row in lofi_gym.evaluate(["exact"], snr_db=around, **SMALL).rows
    )
    assert before > 0.05 >= after


def test_training_seeds_make_one_row_whose_interval_covers_them():
    seeds, options = ["lofi:1", "lofi:2", "exact"], SMALL | {"snr_db": 20, "realizations": 300}
    apart, together = (lofi_gym.evaluate(each, **options) for each in (seeds, {"agent": seeds}))
    gaps, row = [row["gap"] for row in apart.rows], together.row("agent")
    assert row["gap"] == pytest.approx(np.mean(gaps)) and together.summary[0]["seeds"] == 3
    wanted = scipy.stats.t.interval(0.95, 2, np.mean(gaps), scipy.stats.sem(gaps))
    assert row["gap_ci"] == pytest.approx(wanted, abs=0.05) and row["gap_ci"][0] < wanted[0]


def test_the_kept_schedules_are_the_ones_that_were_scored(rng):
    channels = gaussian(rng, 5, 4, 6)
    options = {"estimator": "perfect", "power_control_db": None, "snr_db": 10, "schedules": True}
    results = lofi_gym.evaluate(["lofi:2"], channels=channels, axes="nbu", **options)
    for h, schedule, sinr_db in zip(
        channels,
        *(results.per_channel[k][0, 0, 0] for k in ("schedule", "min_sinr_db")),
        strict=True,
    ):
        assert 10 ** (sinr_db / 10) == pytest.approx(
            twins.sinr(h, schedule, np.linalg.norm(h) ** 2 / 80).min(), rel=1e-5
        )


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("0:5:15", [0, 5, 10, 15]),
        ("-10:5:1", [-10, -5, 0]),
        ("0,5, 10", [0, 5, 10]),
        ("1:3,9", [1, 2, 3, 9]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_lists_of_numbers(text, wanted):
    assert values.numbers(text) == wanted


def test_habits_on_the_command_line(scratch, tmp_path, capsys):
    for seed in "01":
        assert (
            train.main(
                f"--algo PPO --users 6 --steps 2e2 --validation 5 --width 4 --seed {seed}".split()
            )
            == 0
        )
    flags = "--snr -10:20:30 --modulation 64QAM --users 6 --realizations 1e1 --channels Geometric"
    assert evaluate.main([*flags.split(), "--schedulers", "LoFi++:4,SUS", "PPO=runs/ppo-*"]) == 0
    (folder,) = tmp_path.glob("results/*")
    results = lofi_gym.load_results(folder)
    assert results.schedulers == ["lofi++:4", "sus", "PPO"] and results.summary[2]["seeds"] == 2
    assert (results.config["snr_db"], results.config["modulation"]) == ([-10, 10, 30], "64qam")
    assert folder.name.startswith("partition_Geometric_modulation-64QAM")
    both = lofi_gym.evaluate({"a": "runs/ppo-?", "b": "runs/ppo-[2-9]:3"}, users=6, realizations=2)
    assert [entry["seeds"] for entry in both.summary] == [2, 1]
    capsys.readouterr()
    assert evaluate.main(["--list"]) == 0
    assert {"tabu:N", "pf-lofi:K", "city-sub6", "umi", "deadlines"} <= set(
        capsys.readouterr().out.split()
    )
    with pytest.raises(SystemExit):
        train.main(["--version"])
    assert capsys.readouterr().out == f"lofi-gym {lofi_gym.__version__}\n"


def test_training_for_the_cell_ends_with_a_comparison_that_can_be_repeated(scratch, capsys):
    assert (
        train.main(
            "--preset deadlines --users 6 --horizon 20 --steps 300 --validation 3 "
            "--speed-kmh 5".split()
        )
        == 0
    )
    said = capsys.readouterr().out
    command = said.splitlines()[-1].split()
    assert evaluate.main(command[1 + (command[0] == "python") :]) == 0
    table = said[said.index("Missed packets") : said.index("The cost of")]
    assert "runs/ppo-deadlines-1" in table and table in capsys.readouterr().out


def test_brackets_in_the_name_of_a_run_are_no_pattern(tmp_path):
    folder = shutil.copytree(ROOT / "agents" / "shipped" / "ppo", tmp_path / "run[1]")
    names = [f"{folder}{ending}" for ending in ("", ":3", "@ber")]
    rows = lofi_gym.evaluate(names, **SMALL, snr_db=20).rows
    assert sorted(row["evaluations"] for row in rows) == [3, 8, 8]
