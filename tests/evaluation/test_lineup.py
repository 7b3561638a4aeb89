"""From the names that a user gives to the rows of a comparison."""

import shutil

from conftest import ROOT

import lofi_gym

GEOMETRIC = {"antennas": 8, "users": 8, "realizations": 40, "channels": "geometric"}


def test_brackets_in_the_name_of_a_run_are_no_pattern(tmp_path):
    folder = shutil.copytree(ROOT / "agents" / "shipped" / "ppo", tmp_path / "run[1]")
    names = [f"{folder}{ending}" for ending in ("", ":3", "@ber")]
    rows = lofi_gym.evaluate(names, **GEOMETRIC, snr_db=20).rows
    assert sorted(row["evaluations"] for row in rows) == [3, 8, 8]
