import csv
import json
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
import scipy.io

import lofi_gym
from lofi_gym.cli.evaluate import main
from lofi_gym.report import styles

NASTY = r'=1+1,"<script>x</script>|$\frac{$ 50% a_b&c'
FIGURES = [
    "ber",
    "lofi_by_k",
    "snr_by_evaluations",
    "gap_by_evaluations",
    "gap_by_time",
    "snr_by_time",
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
    assert content["format_version"] == 4
    assert len(content["rows"]) == 7 * 6
    assert content["summary"][0]["snr_at_1pct_db"] is None


def test_the_terminal_table_fits_and_is_plain(folder):
    results = lofi_gym.load_results(folder)
    text = results.all_tables()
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
    assert any(text.startswith(NASTY) for text in texts)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    sources = [dict(given)["src"][:14] for tag, given in tags if tag == "img"]
    assert sources == ["data:image/svg"] * 7 + ["data:image/png"] * 6

    latex = (folder / "tables.tex").read_text(encoding="utf-8")
    assert r"\textbar{}\$\textbackslash{}frac\{\$ 50\% a\_b\&c" in latex
    markdown = (folder / "tables.md").read_text(encoding="utf-8")
    first_table = markdown.split("\n\n")[1].splitlines()
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in first_table} == {8}


def test_redrawing_simulates_nothing(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.delattr("lofi_gym.evaluation.chunks.Job.outcomes")
    for name in "results.json", "per_channel.npz":
        shutil.copy(folder / name, tmp_path)
    assert main(["--redraw", str(tmp_path)]) == 0
    assert "SNR for 1% BER" in capsys.readouterr().out
    for name in "tables.tex", "rows.csv", "report.html", "figures/ber.png":
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def test_looks_differ_without_colour_and_stay_with_a_renamed_scheduler():
    def looks(schedulers):
        return styles.looks(lofi_gym.evaluate(schedulers, users=6, realizations=1, snr_db=20))

    names = [
        "lofi:1",
        "lofi:4",
        *(f"lofi++:{k}" for k in range(1, 6)),
        "lofi++:4@ber",
        "sus",
        "ppo",
        "ppo:2",
        "exact",
        "tabu:3",
    ]
    every = looks([*names, lambda evaluator: evaluator.random_schedule()])
    assert len({(look["marker"], look["fillstyle"]) for look in every.values()}) == len(names) + 1
    renamed = looks({"Optimum": "exact", "Theirs": "lofi:4"})
    assert (renamed["Optimum"], renamed["Theirs"]) == (every["exact"], every["lofi:4"])


def legend_of(figure):
    legend = figure.legends[0] if figure.legends else figure.axes[0].get_legend()
    return [text.get_text() for text in legend.get_texts()]


def test_legends_have_the_names_of_the_tables_and_show_a_family_once():
    results = lofi_gym.evaluate(["sus", "lofi++:1", "lofi++:4", "opt"], users=6, realizations=9)

    def legend(kind, style):
        return " | ".join(legend_of(results.plot(kind, style=style))).replace("\n", " ")

    assert legend("ber", "screen") == "sus | lofi++:1 | lofi++:4 | opt@sum-mse"
    assert all(f"\n{name} " in str(results) for name in legend("ber", "screen").split(" | "))
    assert "LoFi++ (K=4)" in legend("ber", "paper")  # as in the LaTeX tables
    by_cost = {style: legend("gap_by_evaluations", style) for style in ("screen", "paper")}
    assert by_cost["screen"] == "sus | lofi++:1, lofi++:4 | opt@sum-mse + 8,000 gradients"
    assert by_cost["paper"] == "SUS | LoFi++ | Optimization (for sum-mse) + 8,000 gradients"


def test_a_figure_draws_the_rows_on_the_users_own_axes(folder):
    from matplotlib.figure import Figure

    results, ax = lofi_gym.load_results(folder), Figure().subplots()
    assert results.plot("ber", schedulers=["sus"], ax=ax) is ax.figure
    wanted = [(row["snr_db"], row["ber"]) for row in results.rows if row["scheduler"] == "sus"]
    assert list(map(tuple, ax.lines[0].get_xydata())) == wanted
    with pytest.raises(ValueError, match="nothing to show in lofi_by_k"):
        results.plot("lofi_by_k", ["sus"])


def test_the_paper_style_fits_an_ieee_column(folder, tmp_path):
    flags = ["--redraw", str(folder), "--out", str(tmp_path), "--style", "paper"]
    assert main([*flags, "--schedulers", "SUS,exhaustive"]) == 0
    pdf = (tmp_path / "figures" / "ber.pdf").read_bytes()
    assert (
        re.search(rb"/MediaBox \[ 0 0 251.0", pdf) and b"/FontFile2" in pdf and b"/Type3" not in pdf
    )
    assert not (tmp_path / "figures" / "lofi_by_k.pdf").exists()
    assert "LoFi" not in (tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert len(lofi_gym.load_results(tmp_path).schedulers) == 7
    figure = lofi_gym.load_results(folder).plot("ber", ["sus"], style="paper")
    assert figure.axes[0].xaxis.label.get_fontsize() == 8
    assert not figure.axes[0].get_title() and not figure.texts


def test_latex_needs_no_editing(folder):
    latex = (folder / "tables.tex").read_text(encoding="utf-8")
    assert (
        latex.isascii() and r"\textmu{}s" in latex and r"$\times$" in latex and r"\pm" not in latex
    )
    first, second, *_ = latex.split(r"\end{table")
    assert re.search(r"LoFi\+\+ \(K=4\) & \$\d\.\d\d\$ & \{.*?\} & -- &", first)
    assert "Gap:" in first and "Gap:" not in second and "SNR:" in second


def test_a_dataframe_a_notebook_and_matlab_get_the_rows(folder):
    results = lofi_gym.load_results(folder)
    frame, mat = (
        results.to_dataframe(),
        scipy.io.loadmat(folder / "results.mat", simplify_cells=True),
    )
    for columns in frame, mat["rows"]:
        assert list(columns["ber"]) == [row["ber"] for row in results.rows]
        assert list(columns["ber_ci_high"]) == [row["ber_ci"][1] for row in results.rows]
        assert list(columns["scheduler"]) == [row["scheduler"] for row in results.rows]
    assert list(np.ravel(mat["notes"])) == results.notes != []
    np.testing.assert_array_equal(mat["per_channel"]["ber"], results.per_channel["ber"][:, :, 0])
    assert f"<td>{results.row('sus')['gap']:.2f} [" in results._repr_html_()


@pytest.mark.parametrize("schedulers", [["none"], {"broken": lambda evaluator: 1 / 0}])
@pytest.mark.filterwarnings("ignore:scheduler broken")
def test_the_smallest_comparisons_can_be_drawn(tmp_path, schedulers):
    results = lofi_gym.evaluate(schedulers, realizations=1, snr_db=20, out=tmp_path)
    assert str(lofi_gym.load_results(tmp_path)) == str(results)
    assert all(row["ber_ci"] is None for row in results.rows)


@pytest.mark.parametrize(
    ("snr_db", "said"), [((20,), "and the cost"), ((0, 20), "and the mean cost over all SNRs")]
)
def test_the_title_says_at_which_snrs_the_cost_was_taken(snr_db, said):
    results = lofi_gym.evaluate(["exact"], snr_db=snr_db, realizations=20)
    mean = sum(row["evaluations"] for row in results.rows) / len(snr_db)
    assert said in results.all_tables() and f"{mean:,.1f}" in results.all_tables()


def test_the_points_of_a_family_stand_at_their_own_costs():
    names = ["lofi:1", "lofi:2", "lofi++:1", "lofi++:2", "guided:4"]
    results = lofi_gym.evaluate(names, channels="geometric", snr_db=20, realizations=4)
    axes = results.plot("gap_by_evaluations").axes[0]
    marked = [line for line in axes.lines if line.get_marker() not in (None, "None", "")]
    assert len(marked) == 3
    for line in marked:
        drawn = line.get_transform().transform(line.get_xydata())
        np.testing.assert_allclose(drawn, axes.transData.transform(line.get_xydata()))
