import csv
import json
import re
import shutil
from html.parser import HTMLParser

import pytest
from lofi_gym.evaluation.settings import PRESETS

import lofi_gym
from lofi_gym.cli.evaluate import main
from lofi_gym.report.styles import styles

NASTY = r'=1+1,"<script>x</script>|$\frac{$ 50% a_b&c'
FIGURES = [
    "ber",
    "lofi_by_k",
    "snr_by_evaluations",
    "gap_by_evaluations",
    "gap_by_time",
    "worst_sinr",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    names = {name: name for name in ("none", "sus", "lofi:1", "lofi++:4", "exhaustive")}
    lofi_gym.evaluate(
        names | {NASTY: "greedy", "_" + "long" * 30: "random"}, realizations=12, out=out
    )
    return out


def test_every_output_is_written_and_names_its_protocol(folder):
    for name in "results.json", "rows.csv", "summary.csv", "tables.md", "tables.tex", "report.html":
        assert "physical" in (folder / name).read_text(encoding="utf-8")
    for name in FIGURES:
        assert (folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    content = json.loads((folder / "results.json").read_text())
    assert content["format_version"] == 1
    assert len(content["rows"]) == 7 * 6
    assert content["summary"][0]["snr_at_1pct_db"] is None


def test_the_terminal_table_fits_and_is_plain(folder):
    results = lofi_gym.load_results(folder)
    text = str(results)
    assert max(map(len, text.splitlines())) <= 80
    assert "\x1b" not in text and NASTY in text
    assert re.search(r"none +not reached", text)
    assert re.search(rf"lofi\+\+:4 +{results.summary[3]['snr_at_1pct_db']:.1f} \[", text)


def test_names_stay_text(folder):
    with (folder / "rows.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows[30]["scheduler"] == "'" + NASTY
    assert float(rows[30]["ber_ci_high"]) == lofi_gym.load_results(folder).rows[30]["ber_ci"][1]

    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), texts.append
    parser.feed((folder / "report.html").read_text(encoding="utf-8"))
    assert NASTY in texts
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    assert [dict(given)["src"][:15] for tag, given in tags if tag == "img"] == [
        "data:image/png;"
    ] * 6

    latex = (folder / "tables.tex").read_text(encoding="utf-8")
    assert r"\textbar{}\$\textbackslash{}frac\{\$ 50\% a\_b\&c" in latex
    markdown = (folder / "tables.md").read_text(encoding="utf-8")
    first_table = markdown.split("\n\n")[2].splitlines()
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in first_table} == {7}


def test_redrawing_simulates_nothing(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.delattr("lofi_gym.evaluation.chunks._Bench")
    for name in "results.json", "per_channel.npz":
        shutil.copy(folder / name, tmp_path)
    assert main(["--redraw", str(tmp_path)]) == 0
    assert "SNR for 1% BER" in capsys.readouterr().out
    for name in "tables.tex", "rows.csv", "report.html", "figures/ber.png":
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def test_looks_differ_without_colour_and_stay_with_their_scheduler():
    names = [*PRESETS["paper"]["schedulers"], "mine", "yours"]
    looks = styles(names)
    assert len({(look["marker"], look["fillstyle"]) for look in looks.values()}) == len(names)
    for name, look in styles(["exact", "lofi:4", "ppo"]).items():
        assert look == looks[name]


@pytest.mark.parametrize("schedulers", [["none"], {"broken": lambda evaluator: 1 / 0}])
@pytest.mark.filterwarnings("ignore:scheduler broken")
def test_the_smallest_comparisons_can_be_drawn(tmp_path, schedulers):
    results = lofi_gym.evaluate(schedulers, realizations=1, snr_db=20, out=tmp_path)
    assert str(lofi_gym.load_results(tmp_path)) == str(results)
    assert all(row["ber_ci"] is None for row in results.rows)
