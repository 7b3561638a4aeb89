"""From the names that a user gives to the rows of a comparison."""

import json
import shutil

from conftest import ROOT

import lofi_gym

GEOMETRIC = {"antennas": 8, "users": 8, "realizations": 40, "channels": "geometric"}


def test_brackets_in_the_name_of_a_run_are_no_pattern(tmp_path):
    folder = shutil.copytree(ROOT / "lofi_gym" / "agents" / "shipped" / "ppo", tmp_path / "run[1]")
    names = [f"{folder}{ending}" for ending in ("", ":3", "@ber")]
    rows = lofi_gym.evaluate(names, **GEOMETRIC, snr_db=20).rows
    assert sorted(row["evaluations"] for row in rows) == [3, 8, 8]


def test_seeds_that_differ_in_more_than_the_seed_are_noted(tmp_path):
    def run(name, **changes):
        folder = shutil.copytree(ROOT / "tests" / "stored" / "run-v2", tmp_path / name)
        config = json.loads((folder / "config.json").read_text())
        config["settings"] |= changes
        (folder / "config.json").write_text(json.dumps(config))
        return folder

    first, second = run("a", seed=1, objective="min-sinr"), run("b", seed=2, objective="min-sinr")
    rows = {
        "Seeds": [first, second],
        "Mixed": [first, run("c", seed=3, objective="sum-rate")],
        "Copies": [first, first],
        "Rules": ["sus", "css"],
    }
    notes = " ".join(lofi_gym.evaluate(rows, **GEOMETRIC, snr_db=20).notes)
    assert "Seeds" not in notes and "Runs of Copies share a training seed" in notes
    assert "Mixed is averaged as training seeds, but" in notes
    assert "differ in objective (min-sinr, sum-rate)." in notes and "kind (sus, css)" in notes
