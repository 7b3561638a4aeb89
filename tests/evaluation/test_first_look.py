"""The table that a long comparison shows while it runs."""

import pytest

import lofi_gym
from lofi_gym.evaluation import first_look

SHORT = {"preset": "deadlines", "channels": "city-sub6", "realizations": 4, "horizon": 30}


@pytest.mark.parametrize("progress, quiet, shown", [(True, 0, 1), (True, 1e9, 0), (False, 0, 0)])
def test_each_row_appears_once_with_its_final_value(progress, quiet, shown, monkeypatch, capsys):
    monkeypatch.setattr(first_look, "_QUIET_SECONDS", quiet)
    results = lofi_gym.evaluate(["random", "oracle"], progress=progress, **SHORT)
    lines = [" ".join(line.split()) for line in capsys.readouterr().err.splitlines()]
    assert sum(line.startswith("First results") for line in lines) == shown
    random, oracle = (100 * row["miss_rate"] for row in results.rows)
    assert lines.count(f"random {random:.2f}") == shown
    assert lines.count(f"oracle {oracle:.2f} genie-aided") == shown
    assert sum(line.startswith("random") for line in lines) == shown  # none at another load
