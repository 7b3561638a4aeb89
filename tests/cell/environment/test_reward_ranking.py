"""The return of the newest urban id ranks policies as its headline does. That of -v0 did not."""

import runpy

from conftest import ROOT

SCRIPT = runpy.run_path(str(ROOT / "benchmarks" / "rewards.py"))
Player = SCRIPT["Player"]
PLAYERS = [
    Player("pf"),
    Player("random"),
    Player("max-rate"),
    Player("random", rules={"layer_cap": 1}),
    *(Player("pf", rules={"layer_cap": cap}) for cap in (1, 2)),
]
SHORT = {"warmup": 50, "horizon": 200, "subcarriers": 1, "subbands": 1}


def test_the_return_ranks_policies_as_the_geometric_mean_does():
    correlation = SCRIPT["rank_correlation"]
    assert correlation("urban", PLAYERS, **SHORT) >= 0.95
    assert correlation("urban", PLAYERS, **SHORT, geomean_reward="average") < 0.95
