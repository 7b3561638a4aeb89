"""The optimum that gaps are measured from."""

import numpy as np
import pytest
from conftest import noted

import lofi_gym


def test_the_reference_says_its_cost_and_can_be_skipped(caplog):
    calls = []

    def slow(sinr):
        calls.append(1)
        return sinr.min()

    options = {"objective": slow, "realizations": 3, "snr_db": 20}
    row = lofi_gym.evaluate(["lofi++:4"], **options, reference="off").rows[0]
    assert row["gap"] is row["gap_db"] is row["reference_proven"] is None
    assert len(calls) < 100 and "reference" not in caplog.text
    lofi_gym.evaluate(["lofi++:4"], **options)
    assert "about 6,435 schedules per decision" in caplog.text and len(calls) > 3 * 6435


@pytest.mark.parametrize(
    "objective", ["min-sinr", lofi_gym.Objective("own", lambda s: np.log10(s.mean(1)) * 10)]
)
def test_an_unproven_reference_is_at_least_as_good_as_a_long_search(objective):
    options = {
        "antennas": 24,
        "users": 48,
        "slots": 4,
        "realizations": 6,
        "snr_db": 20,
        "channels": "city",
    }
    results = lofi_gym.evaluate(["anneal:3000", "tabu:20"], **options, objective=objective)
    assert noted(results, "0% of the optima were proven")
    assert results.rows[0]["gap"] > 0 and (results.rows[1]["gap"] > 0)
