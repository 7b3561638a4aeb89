"""The search for the rules' parameters."""

from types import SimpleNamespace

import numpy as np
import pytest

from lofi_gym.baselines.cell import tuning
from lofi_gym.baselines.cell.rule import tuned_parameters


def descended(losses_of):
    trials = SimpleNamespace(losses=lambda policy, parameters: losses_of(parameters["backoff_db"]))
    found = tuning._descend(trials, SimpleNamespace(name=""), {"backoff_db": 0}, ["backoff_db"])
    return found["backoff_db"]


def test_the_descent_follows_a_gain_that_all_drops_share():
    assert descended(lambda backoff_db: np.array([1, 50, 9]) + (backoff_db - 3) ** 2) == 3


def test_the_descent_ignores_a_gain_within_its_error():
    assert descended(lambda backoff_db: 100 + abs(backoff_db) * np.array([-9, 8, -9, 8])) == 0


@pytest.mark.parametrize("varied", ["backoff_db", "coefficients"])
def test_a_search_changes_only_what_it_varies(varied, monkeypatch):
    monkeypatch.setitem(tuning._EFFORT, "xr", (4, 0, 30))
    monkeypatch.setattr(tuning, "_GENERATIONS", 1)
    monkeypatch.setattr(tuning, "_like", lambda rule, scenario: {})
    stored, found = tuned_parameters()["xr"]["tuned"], tuning.tune("xr", ["tuned"], [varied])
    assert list(found) == ["tuned"]
    free = {"coefficients", "margins"} if varied == "coefficients" else {varied}
    assert {name for name in stored if found["tuned"][name] != stored[name]} <= free
