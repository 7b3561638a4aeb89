"""The tools behind the site. `.ci/run` builds the site itself."""

import importlib
import re

import gymnasium
import pytest
from conftest import ROOT
from made_up_entries import made_up

from lofi_gym.suite.tasks import TASKS


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tools")
    return importlib.import_module


def test_the_scores_and_spaces_are_up_to_date(tool):
    pages = tool("task_pages").pages()
    stale = [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text]
    assert len(pages) == 1 + len(TASKS) and not stale, "run: python tools/task_pages.py"


def test_the_readme_shows_the_best_of_each_kind_with_its_name_as_text(tool):
    rows = []
    for score, kind, name in [
        (40, "rule", "weak"),
        (60, "rule", "<b>|strong"),
        (50, "agent, PPO", "ours"),
        (55, "own model", "theirs"),
        (90, "own code", "unknown"),
    ]:
        (row,) = made_up(name, {"urban": score}, "validation", kind=kind, scheduler=name).rows
        rows.append(row | {"entry": f"entry of {name}"})
    rows.append(rows[0] | {"score": None, "kind": None})
    lines = tool("task_pages").overview(rows).splitlines()
    (urban,) = (line.split(" | ") for line in lines if line.startswith("| [`urban`]"))
    assert urban[1:3] == ["60.0 (&#60;b&#62;&#124;strong)", "55.0 (entry of theirs)"]
    assert sum("No entry | No entry" in line for line in lines) == len(TASKS) - 1
    unchecked = rows[3] | {"task": "partition-16", "metric": "min_sinr_db", "uncounted": "a search"}
    assert "(entry of theirs, budget unchecked)" in tool("task_pages").overview([unchecked])


@pytest.mark.parametrize("task", TASKS)
def test_a_tasks_id_has_the_settings_of_the_task(tool, task):
    keywords = gymnasium.spec(f"lofi_gym/{tool('animations').SCENES[task].id}").kwargs
    if TASKS[task].preset:
        assert keywords == {"preset": TASKS[task].preset}
    else:
        defaults = {"antennas": 16, "users": 16, "slots": 2, "budget": 8, "snr_db": 20}
        assert defaults | keywords == TASKS[task].settings


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.html", '<script src="https://other.invalid/a.js"></script>'),
        ("a.html", '<link rel="preconnect" href="//other.invalid">'),
        ("a.html", '<img srcset="a.png 1x,https://other.invalid/b.png 2x">'),
        ("a.html", '<p style="background: url(http://other.invalid/a.png)">'),
        ("a.html", '<style>@import "https://other.invalid/a.css";</style>'),
        ("a.css", "@font-face {src: url('https://other.invalid/a.woff')}"),
    ],
)
def test_the_check_finds_what_a_site_would_load_from_outside(tool, tmp_path, name, content):
    check = tool("check_site")
    policy = f'<meta http-equiv="Content-Security-Policy" content="{check.POLICY}">'
    harmless = '<a href="https://other.invalid">a link</a><img src="../a.png">'
    (tmp_path / "index.html").write_text(policy + harmless)
    assert not list(check.outside_requests(tmp_path))
    (tmp_path / name).write_text(policy + content)
    (fault,) = check.outside_requests(tmp_path)
    assert re.search(rf"{name} loads \S*//other\.invalid", fault)


def test_the_check_asks_for_the_policy_and_for_every_public_name(tool, tmp_path):
    check = tool("check_site")
    (tmp_path / "reference").mkdir()
    (tmp_path / "reference" / "api.html").write_text('<h3 id="lofi_gym.evaluate">')
    (fault,) = check.outside_requests(tmp_path)
    assert "lacks the Content Security Policy" in fault
    missing = {fault.split()[-1] for fault in check.undocumented(tmp_path)}
    assert {"lofi_gym.solve", "lofi_gym.agents.train"} <= missing
    assert "lofi_gym.evaluate" not in missing
