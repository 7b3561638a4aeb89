"""What the outputs say of a genie, of the new keywords, and of a sweep over video users."""

import numpy as np
import pytest
from matplotlib.legend import Legend

import lofi_gym
from lofi_gym.cell.comparison.capacity import _capacity
from lofi_gym.cell.comparison.usual import usual_comparison
from lofi_gym.cell.presets import PRESETS
from lofi_gym.report import conclusion, formats, latex, record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"channels": "dense-urban", "warmup": 0, "realizations": 3, "subcarriers": 2, "subbands": 2}


def words(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize("preset", PRESETS)
def test_every_default_table_has_both_ends(preset):
    assert {"random", "oracle"} <= set(usual_comparison(preset)["schedulers"])


def test_a_genie_is_marked_everywhere_and_is_never_in_the_conclusion():
    def mine(observation):
        return np.zeros(10)

    mine.genie = True
    names = ["random", "pf", "oracle", mine]
    results = lofi_gym.evaluate(names, preset="urban", baseline="pf", horizon=60, **SHORT)
    assert [row["knows"] for row in results.summary] == ["estimates"] * 2 + ["truth"] * 2
    assert sorted(conclusion.duel(results).names) == ["pf", "random"]
    for text in results, results.all_tables(), formats.markdown(results), latex.document(results):
        assert "mine uses what no real scheduler knows" in words(text)
        assert words(text).count("genie-aided") >= 2
    figure = results.plot("user_throughput", style="paper")
    labels = [text.get_text() for text in figure.findobj(Legend)[0].get_texts()]
    assert labels == ["Random", "PF", "Oracle (genie-aided)", "mine (genie-aided)"]


def test_the_new_keywords_and_fields_are_shown():
    changed = {"tdd": "DDDSU", "csi_delay": 3, "neighbour_gain_db": 1, "file_mb": 0.01}
    wiener = lofi_gym.make_policy("pf", preset="ftp", predictor="wiener")
    results = lofi_gym.evaluate({"mine": wiener}, preset="ftp", horizon=60, **SHORT | changed)
    line, rows = record.setting_line(results), record.parameters(results)
    assert "TDD DDDSU" in line and "3 slots late" in line and "gain 1 dB" in line
    assert (rows["TDD pattern"], rows["Sounding delay"]) == ("DDDSU", "3 slots")
    assert "predictor=wiener" in rows["Schedulers' own stages"]
    assert any("neighbour_gain_db, tdd, csi_delay" in note for note in results.notes)
    row = next(line for line in str(results).splitlines() if line.startswith("mine"))
    assert f"{100 * results.row('mine')['utilization']:.0f}" in row.split()
    assert all(name in results.all_tables() for name in ("Median UPT", "95% UPT", "Utilization"))


def test_saturated_margins_get_a_note():
    def timid(observation):
        return np.stack([np.zeros(10), np.ones(10)])

    timid.action = "weights+margin"
    results = lofi_gym.evaluate([timid, "pf"], preset="urban", baseline="pf", horizon=10, **SHORT)
    assert [note[:13] for note in results.notes if "margins" in note] == ["timid (100%):"]


@pytest.mark.parametrize(
    ("satisfied", "capacity", "text"),
    [
        ({4: 1.0, 8: 0.9, 12: 0.89}, 8, None),
        ({4: 0.8, 8: 0.5}, None, "below 4"),
        ({4: 1.0, 8: 0.95}, 8, "8 or more"),
    ],
)
def test_the_capacity_is_the_most_users_with_nine_in_ten_satisfied(satisfied, capacity, text):
    assert _capacity(satisfied) == {"capacity": capacity, "capacity_text": text}


@pytest.mark.usefixtures("no_figures")
def test_a_sweep_over_video_users_reports_the_capacity(tmp_path):
    def idle(observation):
        return observation["queue"] < 0

    options = {"preset": "xr", "baseline": "edf", "horizon": 100, "bitrate_mbps": 5, **SHORT}
    lofi_gym.evaluate(["edf", idle], sweep={"users": [2, 48]}, out=tmp_path, **options)
    results = lofi_gym.load_results(tmp_path)
    assert [results.at(n).row("edf")["satisfied"] >= 0.9 for n in (2, 48)] == [True, False]
    assert {row["scheduler"]: row["capacity"] for row in results.rows} == {"edf": 2, "idle": None}
    assert any("do not bracket the capacity of idle (below 2)" in note for note in results.notes)
    for text in results, results.all_tables():
        assert "Capacity" in words(text) and "below 2" in words(text)
