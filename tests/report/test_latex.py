"""The LaTeX tables compile as they are."""

import shutil
import subprocess

import pytest

import lofi_gym
from lofi_gym.report import latex

NAMES = ["\u03b1-fair", "Müller \u2013 Łukasz ≥ 5 µs", "调度 🙂", 'Ω² "ǘ" e\u0301']


@pytest.fixture(scope="module")
def tables():
    options = {"channels": "geometric", "users": 6, "realizations": 3, "snr_db": (10, 30)}
    results = lofi_gym.evaluate(dict.fromkeys(NAMES, "sus"), **options)
    return latex.document(results) + latex.parameters_document(results)


def test_any_name_becomes_ascii(tables):
    assert tables.isascii()
    for wanted in r"$\alpha$-fair", r"M\"{u}ller -- {\L}ukasz $\geq$ 5", "U+8C03", r"\'{e}":
        assert wanted in tables


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_sets_them(tables, tmp_path):
    head = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{tables}\\end{{document}}\n", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-1000:]
