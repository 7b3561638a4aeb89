"""The report's main figure and its switches, and the table of parameters."""

import os
import re
import shutil
import subprocess

import pytest

import lofi_gym
from lofi_gym.report import charts, figures, formats, latex, page

NAMES = "none random sus css greedy lofi:4 lofi++:4 pairwise:8 guided:8 exact".split()
# Counts the visible curves, before and after a click on the first switch that is off.
CLICK = """<script>
const visible = () => [...document.querySelectorAll('[id^="curve-"][id$="-0"]')]
    .filter(curve => getComputedStyle(curve).display != 'none').length;
const before = visible();
document.querySelector('input:not(:checked)').click();
document.title = `curves ${before} ${visible()}`;
</script>"""


@pytest.fixture(scope="module")
def results():
    options = {"channels": "geometric", "users": 6, "antennas": 6, "realizations": 20}
    return lofi_gym.evaluate(NAMES, **options, snr_db=(10, 20), modulation="64qam")


@pytest.fixture(scope="module")
def report(results, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        ber = {"ber": charts.charts(results)["ber"]}
        patch.setattr(charts, "charts", lambda record: ber)
        folder = tmp_path_factory.mktemp("figures")
        return page.html(results, figures.write_all(results, folder, "screen"))


def test_it_opens_with_eight_curves_and_offers_the_others(results, report):
    assert report.index("<svg") < report.index("<table")
    assert report.count('type="checkbox"') == len(NAMES) and report.count(" checked>") == 8
    assert len(results.plot("ber").axes[0].get_legend().get_texts()) == 8
    assert len(results.plot("ber", NAMES).axes[0].get_legend().get_texts()) == len(NAMES)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_switch_shows_its_curve_in_a_browser(report, tmp_path):
    (tmp_path / "report.html").write_text(report + CLICK, "utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --dump-dom"
    ).split()
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND"]  # it must look up no host
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    url = (tmp_path / "report.html").as_uri()
    command = ["chromium", *flags, f"--user-data-dir={tmp_path}/profile", url]
    done = subprocess.run(command, capture_output=True, timeout=120, check=True)
    assert b"<title>curves 8 9</title>" in done.stdout


def test_markers_of_one_cost_stand_at_that_cost(results):
    axes = results.plot("gap_by_evaluations").axes[0]
    at_eight = [line for line in axes.lines if list(line.get_xdata()) == [8]]
    pixels = sorted(line.get_transform().transform(line.get_xydata())[0, 0] for line in at_eight)
    assert pixels == pytest.approx([axes.transData.transform((8, 0))[0]] * 4)


def test_the_parameters_are_a_table_in_each_format(results, report):
    results.about["channel_parameters"] = {"Carrier frequency": "4 GHz"}
    assert re.search("Modulation</td><td[^>]*>64-QAM", report)
    for row in ("Modulation", "64-QAM, uncoded"), ("Users", "6"), ("Carrier frequency", "4 GHz"):
        assert "| {} | {} |".format(*row) in formats.parameters_markdown(results)
        assert r"{} & {} \\".format(*row) in latex.parameters_document(results)
