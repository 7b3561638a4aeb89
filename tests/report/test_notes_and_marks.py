"""Every output carries the notes, and marks what is not comparable."""

import warnings

import numpy as np
import pytest

import lofi_gym
from lofi_gym.report import charts

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = {"antennas": 8, "users": 8, "realizations": 40, "snr_db": (10, 20)}


def test_every_output_marks_another_objective_and_uncounted_work(tmp_path):
    names = ["exhaustive", "lofi++:4@BER", "opt", "lofi++:4", "ppo-ber"]
    results = lofi_gym.evaluate(names, **SMALL, out=tmp_path)
    assert [entry["objective"] for entry in results.summary] == [
        "sum-mse",
        "ber",
        "sum-mse",
        "min-sinr",
        "ber",
    ]
    asked_for_ber = lofi_gym.evaluate(["lofi++:4"], **SMALL, objective="ber")
    assert (
        results.row("lofi++:4@ber")["ber"]
        == asked_for_ber.rows[1]["ber"]
        != results.row("lofi++:4")["ber"]
    )
    for text in (
        results.all_tables(),
        *((tmp_path / name).read_text("utf-8") for name in ("tables.md", "report.html")),
    ):
        assert text.index("lofi++:4") < text.index("exhaustive@sum-mse")
        assert text.index("exhaustive@sum-mse") < text.index("ppo-ber@ber")
        assert "80+" in text and "8,000 gradients" in text
    assert "Exhaustive (for sum-mse)" in (tmp_path / "tables.tex").read_text("utf-8")
    assert "8,000 gradients" in (tmp_path / "summary.csv").read_text("utf-8")


def test_a_guess_is_carried_into_every_output(tmp_path, rng):
    np.save(tmp_path / "h.npy", rng.normal(size=(300, 8)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = lofi_gym.evaluate(
            ["sus"], channels=tmp_path / "h.npy", snr_db=20, out=tmp_path / "out"
        )
    assert [
        str(each.message) for each in caught if "Note" in each.category.__name__
    ] == results.notes
    assert list(np.load(tmp_path / "out" / "per_channel.npz")["notes"]) == results.notes
    tables = [f"{stem}.{kind}" for stem in ("tables", "parameters") for kind in ("md", "tex")]
    for name in "results.json", "report.html", "rows.csv", "summary.csv", *tables:
        text = (tmp_path / "out" / name).read_text("utf-8")
        for words in "was guessed", "unlikely to be channels", "Sizes follow":
            assert words in text, (name, words)


def test_a_search_of_its_own_is_not_shown_as_free():
    def searching(evaluator):
        return np.argsort(np.abs(evaluator.channel).sum(axis=0)) % 2

    options = {"channels": "geometric", "users": 6, "realizations": 20, "snr_db": 20}
    results = lofi_gym.evaluate([searching, "random", "sus", "exhaustive"], **options)
    (line,) = [line for line in str(results).splitlines() if "your own" in line]
    assert "not counted" in " ".join(str(results).split()) and " 0 " not in line
    assert results.row("searching")["uncounted"] and not results.row("sus")["uncounted"]
    assert "at most 0 evaluations" not in " ".join(str(results).split())
    drawn = charts.charts(results)
    assert "searching" not in [series.scheduler for series in drawn["gap_by_evaluations"].series]
    assert "not counted: searching" in drawn["gap_by_evaluations"].remark
    assert "searching" in [series.scheduler for series in drawn["gap_by_time"].series]


def test_a_search_of_its_own_is_not_shown_as_free_in_the_cell():
    def searching(observation):
        return np.arange(len(observation["queue"])) < 2

    options = {"preset": "cell", "channels": "geometric", "realizations": 2, "horizon": 5}
    results = lofi_gym.evaluate([searching, "pf"], **options)
    assert "not counted" in str(results) and "not counted" in results.all_tables()
    (series,) = charts.charts(results)["quality_by_evaluations"].series
    assert series.scheduler == "pf"
