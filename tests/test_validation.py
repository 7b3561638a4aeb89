"""The command of docs/validation.md passes, skips and fails when it should."""

import shutil

import numpy as np
from conftest import ROOT

RUN = ROOT / "validation" / "run.py"


def test_it_says_what_it_skips(python, monkeypatch):
    monkeypatch.delenv("LOFI_GYM_REFERENCE", raising=False)
    done = python(RUN, "simulator", "curves")
    assert done.returncode == 0, done.stderr
    assert "LOFI_GYM_REFERENCE" in done.stdout and "Passed" not in done.stdout
    assert done.stdout.endswith("Skipped: simulator, curves\n")


def test_only_a_figure_that_differs_fails(python, monkeypatch, shared, vectors, tmp_path):
    for folder in "channels", "reference":
        (tmp_path / folder).mkdir()
    shutil.copy(shared / "channels" / "Channels_B_16_U_16_Ch_100.mat", tmp_path / "channels")
    wrong = vectors | {"sinr": vectors["sinr"] * 1.001}
    np.savez(tmp_path / "reference" / "simulator_vectors.npz", **wrong)
    monkeypatch.setenv("LOFI_GYM_REFERENCE", str(tmp_path))
    done = python(RUN, "simulator")
    assert done.returncode == 1, done.stderr
    failed = [line for line in done.stdout.splitlines() if line.endswith("FAILED |")]
    assert len(failed) == 1 and "sinr" in failed[0] and done.stdout.count("passed") == 6
