import copy
import json
import shutil

import pytest
from conftest import ROOT
from made_up_entries import made_up

from lofi_gym import load_entry
from lofi_gym.cli.benchmark import main
from lofi_gym.suite import reference
from lofi_gym.suite.tasks import TASKS

STORED = ROOT / "tests" / "stored" / "entry-v1.json"


@pytest.fixture
def path(tmp_path):
    scores = {"partition-16": [40, 60], "ftp": 30, "xr": "it failed"}
    made_up("Mine", scores).save(tmp_path / "entry.json")
    return tmp_path / "entry.json"


def change(path, place, value):
    content = holder = json.loads(path.read_text())
    *parents, last = place
    for key in parents:
        holder = holder[key]
    holder[last] = value
    path.write_text(json.dumps(content))


def test_an_entry_of_format_1_opens():
    entry, content = load_entry(STORED), json.loads(STORED.read_text())
    assert [row["score"] for row in entry.rows] == pytest.approx(
        [row["score"] for row in content["rows"]]
    )
    assert entry.about["split"] == "validation" and entry.scores.shape == (2, 3)
    assert "xr has no score" in repr(entry)


def test_an_entry_comes_back_as_it_was_saved(tmp_path):
    entry = made_up("Mine", dict(zip(TASKS, range(10, 90, 10), strict=True)))
    entry.save(tmp_path / "entry.json")
    loaded = load_entry(tmp_path)
    assert (loaded.about, loaded.rows, loaded.summary) == (entry.about, entry.rows, entry.summary)
    assert loaded.summary["iqm"] == pytest.approx(45)


def test_leaving_out_the_worst_task_gives_no_score_for_the_suite():
    scores = dict.fromkeys(TASKS, 50)
    del scores["xr"]
    entry = made_up("Mine", scores)
    assert entry.summary["iqm"] is None and entry.summary["partial_iqm"] == pytest.approx(50)
    assert "No score for the suite, because there is none on xr" in repr(entry)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["format_version"], 2, "upgrade lofi-gym"),
        (["suite_version"], 99, "no values of version 99"),
        (["suite_version"], "../1", "whole number"),
        (["split"], "validation", "its drops give"),
        (["name"], "\x1b]0;x\x07", "printable text"),
        (["name"], "a\u202eb", "printable text"),
        (["name"], " ", "name is empty"),
        (["name"], "x" * 61, "at most 60"),
        (["summary", "iqm"], 99, "gives iqm as 99, and its drops give None"),
        (["summary"], None, "summary must be an object"),
        (["rows", 0, "trained_on"], ["city-test"], "it was trained on city-test"),
        (["rows"], [], "at least one task"),
        (["rows", 1, "task"], "partition-16", "no task twice"),
        (["rows", 0, "score"], 50.01, "gives the score on partition-16 as 50.01"),
        (["rows", 2, "score"], 90, "gives the score on xr as 90"),
        (["rows", 1, "value"], 60, "gives the value on ftp"),
        (["rows", 1, "runs", 0, "drops", 0], 500, "its drops give"),
        (["rows", 1, "runs", 0, "drops", 0], float("nan"), "must be from"),
        (["rows", 1, "runs", 0, "drops"], [50.0], "each of the task's 24 drops"),
        (["rows", 1, "runs", 0, "weights"], [0] * 24, "no drop has any weight"),
        (["rows", 1, "runs"], [], "neither runs nor an error"),
        (["rows", 0, "most_evaluations"], 9, "the budget is 8"),
        (["rows", 1, "knows"], "truth", "true channel"),
        (["rows", 1, "kind"], "Rule", "kind must be 'rule'"),
        (["rows", 1, "kind"], " agent, PPO", "kind must be 'rule'"),
        (["description"], "a\xa0b", r"got 'a\\xa0b'"),
    ],
)
def test_a_changed_entry_is_refused(path, place, value, message):
    change(path, place, value)
    with pytest.raises(ValueError, match=message) as error:
        load_entry(path)
    assert str(error.value).isprintable() and path.name in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_entry_opens_after_an_editor_saved_it(path, encoding):
    change(path, ["name"], "Müller 调度")
    wanted = load_entry(path)
    text = json.dumps(json.loads(path.read_text()), indent=4, sort_keys=True, ensure_ascii=False)
    path.write_text(text, encoding, newline="\r\n")
    assert (load_entry(path).name, load_entry(path).rows) == ("Müller 调度", wanted.rows)


def test_a_stated_interval_is_never_shown(path):
    wanted = load_entry(path).rows[0]["score_ci"]
    change(path, ["rows", 0, "score_ci"], [49.9, 50.1])
    assert load_entry(path).rows[0]["score_ci"] == wanted


def places(value, here=()):
    inside = value.items() if isinstance(value, dict) else enumerate(value[:1])
    for key, item in inside:
        yield (*here, key)
        if isinstance(item, dict | list):
            yield from places(item, (*here, key))


def test_any_field_of_any_type_opens_or_gets_a_clear_error(tmp_path):
    path = tmp_path / "entry.json"
    made_up("Mine", {"network-ftp": 30}, notes=["a"], trained_on=["b"]).save(path)
    whole, refusals = path.read_text(), 0
    for place in places(json.loads(whole)):
        for value in None, True, -1, 10**400, float("inf"), "\n", [], [[1]], {"a": 1}:
            path.write_text(whole)
            change(path, place, copy.deepcopy(value))
            try:
                assert "\n\n\n" not in repr(load_entry(path))
            except ValueError as error:
                assert str(path) in str(error)
                refusals += 1
    assert refusals > 200


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"\xff\x00", b"[" * 10**5, b'{"format_version": 1}']
)
def test_a_file_that_is_no_entry(tmp_path, capsys, content):
    (tmp_path / "x.json").write_bytes(content)
    assert main(["--compare", str(tmp_path / "x.json")]) == 2
    assert "x.json is " in capsys.readouterr().err


def test_results_of_evaluate_are_no_entry():
    with pytest.raises(ValueError, match="is no entry"):
        load_entry(ROOT / "tests" / "stored" / "results-v3" / "results.json")


def test_saving_loses_no_other_file(path, tmp_path):
    before = path.read_text()
    for other in made_up("Other", {"ftp": 1, "partition-16": 1}), made_up("Mine", {"ftp": 1}):
        with pytest.raises(ValueError, match="holds an entry"):
            other.save(path)
    assert path.read_text() == before
    made_up("Mine", {"ftp": 1, "partition-16": 1}).save(path)
    assert load_entry(path).rows[0]["score"] == pytest.approx(1)
    (tmp_path / "notes.json").write_text("mine")
    with pytest.raises(ValueError, match="is no entry"):
        load_entry(path).save(tmp_path / "notes.json")


def test_an_entry_of_an_earlier_suite_opens_and_is_compared_with_no_other(
    path, tmp_path, monkeypatch, capsys
):
    folder = shutil.copytree(reference.FOLDER, tmp_path / "references")
    shutil.copy(folder / "v1-test.json", folder / "v2-test.json")
    monkeypatch.setattr(reference, "FOLDER", folder)
    monkeypatch.setattr("lofi_gym.suite.entry.VERSION", 2)
    newer = shutil.copy(path, tmp_path / "newer.json")
    change(newer, ["suite_version"], 2)
    assert "leaderboard: it is of version 1" in load_entry(path).notes[0]
    assert main(["--compare", str(path), str(newer)]) == 2
    assert "unless they have one suite_version" in capsys.readouterr().err
