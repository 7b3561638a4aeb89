import csv
import html
import re
import shlex

import numpy as np
import pytest
from conftest import ROOT
from made_up_entries import made_up
from markdown_it import MarkdownIt
from PIL import Image

from lofi_gym.cli import benchmark as command
from lofi_gym.suite import comparison, figure, formats, leaderboard, outputs, running
from lofi_gym.suite.playing import Play
from lofi_gym.suite.tasks import TASKS

NAMES = [
    "<script>alert(1)</script> &amp; <b>",
    "[a](http://x.invalid) ![b](c) [d][e] www.x.invalid",
    "a | b \\| `c` *d* _e_ ~~f~~ ++g++ ==h== :smile:",
    "x {: onclick=alert(1) }",
    '--8<-- "pyproject.toml"',
    "::: lofi_gym.evaluate",
    "$x^2$ \\(y\\) $\\broken{$ \\input{z} 50%",
    "=1+1",
    "_hidden [bold red]x[/] [/y]",
    "1. # Ünï 调度 --- ...",
    "1.",
]


def run(*arguments):
    return command.main(list(map(str, arguments)))


def whole(score):
    return dict.fromkeys(TASKS, score)


def saved(folder, *entries):
    for number, entry in enumerate(entries):
        entry.save(folder / f"{number}.json")
    return sorted(folder.glob("*.json"))


def test_the_leaderboard_is_up_to_date():
    entries = leaderboard.load_leaderboard(ROOT / "leaderboard")
    fix, picture = (
        "run: lofi-benchmark --leaderboard leaderboard",
        ROOT / "docs" / leaderboard.FIGURE,
    )
    assert (ROOT / "docs" / leaderboard.PAGE).read_text("utf-8") == leaderboard.page(entries), fix
    assert picture.exists() == bool(entries), fix
    if entries:
        with Image.open(picture) as image:
            assert image.info["Description"] == figure.described(entries), fix


def test_only_complete_entries_are_ranked(tmp_path):
    skipping = {task: 99 for task in TASKS if task != "xr"}
    failing = made_up("Failing", whole(98) | {"xr": "it failed"})
    entries = made_up("Skipping", skipping), failing, made_up("Low", whole(20))
    saved(tmp_path, *entries, made_up("High", whole(60), knows="all estimates"))
    assert run("--leaderboard", tmp_path, "--out", tmp_path / "docs") == 0
    page = (tmp_path / "docs" / leaderboard.PAGE).read_text("utf-8")
    assert re.findall(r"^\| (\d?) \| (\w+) \| (.*?) \| (.*?) \|", page, re.M) == [
        ("1", "High", "60.0 [60.0, 60.0]", "60.0 c"),
        ("2", "Low", "20.0 [20.0, 20.0]", "20.0"),
        ("", "Failing", "no score", "98.0"),
        ("", "Skipping", "no score", "99.0"),
    ]
    assert "| Low | High | IQM | -40.0 [-40.0, -40.0] |" in page
    assert "| Skipping | High | IQM" not in page
    with Image.open(tmp_path / "docs" / leaderboard.FIGURE) as image:
        shown = leaderboard.load_leaderboard(tmp_path)
        assert image.info["Description"] == figure.described(shown)
        assert image.info["Description"] != figure.described(shown | {"Low": entries[0]})


@pytest.mark.parametrize(
    ("name", "scores", "fields", "message"),
    [
        ("B", {"urban": 50}, {"split": "validation"}, "validation split"),
        ("B", {"urban": 100}, {"is_oracle": True}, "it is the oracle"),
        ("B", {"urban": [50, 50, 10]}, {}, "copies of each other"),
        ("the  BEST", {"urban": 50}, {}, "two entries are named"),
    ],
)
def test_what_the_leaderboard_refuses(tmp_path, capsys, name, scores, fields, message):
    saved(tmp_path, made_up("The best", {"urban": 10}), made_up(name, scores, **fields))
    assert run("--leaderboard", tmp_path, "--out", tmp_path / "docs") == 2
    assert message in capsys.readouterr().err and not (tmp_path / "docs").exists()


def test_a_profile_by_hand():
    entry = made_up("A", {"urban": [10, 30], "ftp": 70, "xr": "it failed"})
    shares = comparison.profile(
        entry, ["urban", "ftp", "xr", "network"], np.array([-50, 20, 50, 80])
    )
    assert shares == pytest.approx([4 / 8, 3 / 8, 2 / 8, 0])


def test_comparing_writes_scores_and_paired_differences(tmp_path, capsys):
    first, second = made_up("A", {"urban": 20, "xr": 40}), made_up("A", {"urban": 50, "xr": 30})
    paths, out = saved(tmp_path, first, second), tmp_path / "out"
    assert run("--compare", *paths, "--out", out) == 0
    printed = capsys.readouterr().out
    assert re.search(r"A #2 +A +urban +\+30.0 \[\+30.0, \+30.0\]", printed)
    with (out / "differences.csv").open(encoding="utf-8") as file:
        found = {row["task"]: float(row["difference"]) for row in csv.DictReader(file)}
    assert found == pytest.approx({"urban": 30, "xr": -10, "partial_iqm": 10})
    (out / "scores.md").write_text("mine")
    assert run("--compare", *paths, "--out", out) == 2
    assert (out / "scores.md").read_text() == "mine"


def test_splits_are_not_compared(tmp_path, capsys):
    paths = saved(tmp_path, made_up("A", {"xr": 1}), made_up("B", {"xr": 1}, "validation"))
    assert run("--compare", *paths) == 2
    assert "A has test, and B has validation" in capsys.readouterr().err


def hostile(name):
    texts = {"description": name, "scheduler": name, "kind": f"agent, {name}", "notes": [name]}
    return made_up(name, {"urban": 50, "xr": name}, **texts)


def by_python_markdown(text):
    markdown = pytest.importorskip("markdown")
    pytest.importorskip("pymdownx")
    more = "snippets arithmatex magiclink emoji keys mark tilde caret smartsymbols".split()
    return markdown.markdown(text, extensions=["extra", "smarty", *(f"pymdownx.{n}" for n in more)])


@pytest.mark.parametrize(
    "render", [MarkdownIt("js-default", {"html": True}).render, by_python_markdown]
)
@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_on_the_page(render, name):
    text = leaderboard.page({name: hostile(name)})
    page, plain = render(text), render(leaderboard.page({"Plain": hostile("Plain")}))
    assert re.findall("<[^>]*>", page) == re.findall("<[^>]*>", plain)
    assert html.unescape(page) == html.unescape(plain).replace("Plain", name)
    assert ":::" not in text  # mkdocstrings would import what follows


def test_names_stay_text_in_the_other_outputs(tmp_path):
    entries = {name: hostile(name) for name in NAMES}
    outputs.write(entries, tmp_path)  # Matplotlib would fail on the broken formula
    with (tmp_path / "scores.csv").open(encoding="utf-8") as file:
        names = {row["entry"] for row in csv.DictReader(file)}
    assert names == {f"'{name}" if name[0] in "=-" else name for name in NAMES}
    tex = (tmp_path / "scores.tex").read_text("utf-8")
    assert tex.isascii() and r"\input" not in tex and r"\textbackslash{}input\{z\} 50\%" in tex
    for name in NAMES:
        assert name in formats.terminal(formats.Table("", ["Entry"], [[name]], 1, ""))


def test_the_manuals_commands_have_valid_flags():
    pages = [ROOT / "README.md", ROOT / "docs" / "benchmark.md", ROOT / "leaderboard" / "make.sh"]
    text = "".join(page.read_text("utf-8") for page in pages).replace("\\\n", "")
    found = re.findall(r"^ *(?:lofi-benchmark|benchmark) ([^\n#]*)", text, re.M)
    assert len(found) > 5
    for flags in found:
        parsed = command._parser().parse_intermixed_args(shlex.split(flags))
        assert not parsed.schedulers or command._seeds_by_task(parsed.schedulers)


@pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
def test_our_entries_can_enter_every_task_and_our_agents_state_their_steps():
    script = (ROOT / "leaderboard" / "make.sh").read_text("utf-8").replace("\\\n", "")
    kinds = []
    for flags in re.findall(r"^benchmark (?!--)(.*)", script, re.M):
        words = shlex.split(flags.replace('"$@"', ""))
        seeds = command._seeds_by_task(command._parser().parse_intermixed_args(words).schedulers)
        assert list(seeds) == list(TASKS)
        for task, listed in seeds.items():
            play = Play(task, "test", listed)
            row = running._described(play)
            running._check_before(play, row, "test")
            kinds.append(row["kind"].partition(",")[0])
            assert bool(row["training_steps"]) == (kinds[-1] == "agent"), (task, listed)
    assert (kinds.count("agent"), kinds.count("rule")) == (len(TASKS), 2 * len(TASKS))
