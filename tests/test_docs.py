"""The examples and the docs' code blocks run, and the docs' commands and links are valid."""

import argparse
import re
import runpy
import shlex

import pytest
from conftest import ROOT

from lofi_gym.cli import benchmark, common, evaluate, pool, raytrace, train

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = {m.__name__.split(".")[-1]: m for m in (benchmark, evaluate, pool, raytrace, train)}
every_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def blocks(page, language):
    """A block marked `python title=...` needs other software, and is not among them."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STEPS", "4000")  # the examples that train would take a minute


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_an_example_runs(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(r"\d\.\d+", capsys.readouterr().out)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_blocks_run(page, capsys):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
    assert capsys.readouterr().out


def test_the_commands_have_valid_flags(monkeypatch):
    class Parsed(Exception):
        pass

    def parse_only(self, arguments):
        assert not argparse.ArgumentParser.parse_known_intermixed_args(self, arguments)[1]
        raise Parsed

    monkeypatch.setattr(common.Parser, "parse_args", parse_only)
    monkeypatch.setattr(common.Parser, "parse_known_intermixed_args", parse_only)
    script = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    found = re.findall(rf"(?:python |lofi-)({'|'.join(COMMANDS)})(?:\.py)?\b([^\n#]*)", script)
    assert len(found) > 10
    for command, flags in found:
        with pytest.raises(Parsed):
            COMMANDS[command].main(shlex.split(flags))


@every_page
def test_links_lead_somewhere(page):
    links = r'(?:\]\(|src=")(?!https?:)([^)"]+)'
    for target in re.findall(links, page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], target


def test_the_tutorial_runs_in_a_real_kernel(tmp_path, monkeypatch):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4)
    # The package's own pause would hide the progress of work that is this quick.
    notebook.cells.insert(
        0,
        nbformat.v4.new_code_cell("import lofi_gym._progress as p; p._SECONDS_BETWEEN_UPDATES = 0"),
    )
    nbclient.NotebookClient(
        notebook, timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert sum("image/png" in each for each in shown) == 2
    assert any("<td>Ours</td>" in each.get("text/html", "") for each in shown)
    assert any(re.match("evaluating.*100%", each.get("text/plain", "")) for each in shown)
    assert (tmp_path / "ber.pdf").exists() and (
        tmp_path / "tutorial-results" / "tables.tex"
    ).exists()
