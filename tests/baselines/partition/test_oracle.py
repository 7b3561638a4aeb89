"""The partition's oracle is the schedule that gaps are measured from."""

import numpy as np
import pytest
from twins import gaussian

import lofi_gym
from lofi_gym.partition.comparison import measures

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = {"antennas": 6, "users": 8, "realizations": 12, "channels": "geometric", "snr_db": 20}


def test_it_finds_the_optimum(rng):
    channel = gaussian(rng, 5, 6, 8)
    oracle, exact = (lofi_gym.solve(channel, 0.01, name, seed=0) for name in ("oracle", "exact"))
    np.testing.assert_allclose(oracle.sinr.min(axis=1), exact.sinr.min(axis=1))
    assert oracle.proven.all() and (oracle.evaluations == exact.evaluations).all()


def test_a_comparison_searches_once_for_the_oracle_and_the_gaps(monkeypatch):
    calls, search = [], measures.best_known
    monkeypatch.setattr(measures, "best_known", lambda *a: calls.append(1) or search(*a))
    results = lofi_gym.evaluate(["exact", "oracle", "random"], **SMALL)
    assert len(calls) == 1 and not results.per_channel["gap"][1].any()
    assert results.row("oracle")["ber"] == pytest.approx(results.row("exact")["ber"], rel=0.05)
    sentence = str(results).split("\n\n")[-1]
    assert "oracle" not in sentence and "exact beats random" in sentence
    assert "oracle uses what no real scheduler knows" in " ".join(str(results).split())
