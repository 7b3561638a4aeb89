"""The terminal's one table, and the sentence that closes it."""

import copy
import re
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT

import lofi_gym
from lofi_gym.report import conclusion
from lofi_gym.report.record import only

OPTIONS = {"channels": "city-validation", "users": 8, "antennas": 8, "realizations": 60}


@pytest.fixture(scope="module")
def usual():
    return lofi_gym.evaluate(**OPTIONS)


def in_order(evaluator):
    return np.arange(evaluator.users) % 2


def test_the_usual_comparison_is_one_table_that_fits_a_screen(usual):
    lines = str(usual).splitlines()
    assert len(lines) <= 42 and max(map(len, lines)) <= 80  # the command adds three lines
    assert sum(line.startswith("---") for line in lines) == 1
    row, entry = usual.row("guided+:8@ber"), usual.summary[usual.schedulers.index("guided+:8@ber")]
    (cells,) = [re.split(" {2,}", line) for line in lines if line.startswith("guided+:8@ber  ")]
    wanted = [100 * row["ber"], entry["snr_at_1pct_db"], row["gap"], 8]
    assert list(map(float, cells[2:6])) == pytest.approx(wanted, abs=0.051)
    assert re.search("^ppo +network, PPO", str(usual), re.M)
    assert " ".join(lines).endswith(conclusion.sentence(usual))


def test_the_best_agent_meets_the_best_rule_of_its_cost_with_a_paired_interval(usual):
    snr = {entry["scheduler"]: entry["snr_at_1pct_db"] or np.inf for entry in usual.summary}
    agent = min((e["scheduler"] for e in usual.summary if e["learned"]), key=snr.get)
    cheap = [e for e in usual.summary if not e["learned"] and e["evaluations"] <= 8]
    rule = min((entry["scheduler"] for entry in cheap), key=snr.get)
    assert usual.about["paired"]["schedulers"] == [agent, rule] and snr["exhaustive"] < snr[rule]
    (entry,) = lofi_gym.evaluate([agent], baseline=rule, **OPTIONS).summary
    assert usual.about["paired"]["interval"] == pytest.approx(entry["snr_vs_baseline_db_ci"])
    assert f"{rule}, the best fixed rule here with at most 8 eval" in conclusion.sentence(usual)


@pytest.mark.parametrize(
    ("difference", "interval", "words"),
    [
        (-0.3, [-0.5, -0.004], r"beats .* by 0.300 dB \(95% interval 0.004 to 0.500\)"),
        (
            -0.3,
            [-0.7, 0.1],
            r"cannot be told apart .* is -0.30 dB \(95% interval -0.70 to \+0.10\)",
        ),
        (0.3, [0.1, None], r"loses to .* by 0.30 dB \(95% interval 0.10 to \?\)"),
        (-0.3, None, "has too few results"),
    ],
)
def test_the_verdict_follows_the_interval(usual, difference, interval, words):
    results = replace(usual, summary=copy.deepcopy(usual.summary), about=copy.deepcopy(usual.about))
    agent, rule = results.about["paired"]["schedulers"]
    for entry in results.summary:
        values = {agent: 10 + difference, rule: 10}
        entry["snr_at_target_db"] = values.get(entry["scheduler"], 30)
    results.about["paired"]["interval"] = interval
    assert re.search(words, conclusion.sentence(results))


def test_a_selection_without_its_paired_difference_claims_no_tie(usual):
    redrawn = conclusion.sentence(only(usual, ["lofi:4", "ppo"]))
    assert "no saved paired difference" in redrawn and "told apart" not in redrawn
    assert "(unpaired 95% interval" in conclusion.sentence(only(usual, ["random", "ppo"]))


def test_a_users_scheduler_is_the_subject_even_where_it_loses():
    results = lofi_gym.evaluate([in_order, "ppo", "guided:8"], **OPTIONS, snr_db=20)
    assert conclusion.sentence(results).startswith("Gap at 20 dB SNR: in_order loses to guided:8")
    assert re.search("in_order +your own", str(results))


def test_in_the_cell_more_throughput_and_fewer_misses_win():
    options = {"channels": "geometric", "realizations": 12, "horizon": 60}
    for preset in "cell", "deadlines":
        results = lofi_gym.evaluate(["max-rate", "random", "pf"], preset=preset, **options)
        sign = 1 if preset == "deadlines" else -1
        ranked = sorted(results.summary, key=lambda e: sign * e[results.about["objective"]])
        best, second, _ = (entry["scheduler"] for entry in ranked)
        assert re.search(f": {best} (beats|cannot be told apart from) {second},", str(results))


def test_an_agent_of_release_0_2_0_is_redrawn_as_imitation(tmp_path):
    stored = lofi_gym.load_results(ROOT / "tests" / "stored" / "results-v2")
    for entry in stored.rows + stored.summary:
        if entry["scheduler"] == "lofi++:2":
            entry |= {"scheduler": "ppo"} | ({"kind": "ppo"} if "kind" in entry else {})
    legend = [text.get_text() for text in stored.plot("ber").axes[0].get_legend().get_texts()]
    assert legend[0] == "ppo (imitation)" and "ppo (imitation)" in stored.all_tables()
    assert re.search("ppo +network, imitation", str(stored))
    assert "had learned by imitation" in stored.to_dataframe().attrs["notes"][-1]
