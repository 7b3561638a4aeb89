import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
# One of each family but `exact`, which the others are measured against.
SCHEDULERS = [
    "random",
    "lofi:2",
    "lofi++:2",
    "sus",
    "css",
    "greedy",
    "opt",
    "exhaustive",
    "guided:5",
    "guided+:5",
    "pairwise:3",
    "tabu:60",
    "anneal:20",
    "ppo",
    "ppo-ber:3",
    "ppo-v1:3",
]
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("LOFI_GYM_REFERENCE")
    if not folder:
        pytest.skip("LOFI_GYM_REFERENCE is not set, and the reference data may not be shipped")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def vectors(shared):
    return dict(np.load(shared / "reference" / "simulator_vectors.npz"))


@pytest.fixture(scope="session")
def expected(shared):
    return json.loads((shared / "reference" / "expected.json").read_text())


@pytest.fixture
def paper(shared, monkeypatch):
    """Makes the name `paper` resolve without a download."""
    monkeypatch.setenv("LOFI_GYM_DATA", str(shared / "channels"))


@pytest.fixture
def python(tmp_path):
    """Runs Python in a scratch folder. `start=True` returns the process without waiting."""

    def run(*arguments, start=False):
        command = [sys.executable, *map(str, arguments)]
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
        if start:
            # A shell's background job ignores Ctrl-C, and its children would inherit that.
            before = signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                return subprocess.Popen(
                    command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options
                )
            finally:
                signal.signal(signal.SIGINT, before)
        return subprocess.run(command, capture_output=True, timeout=600, check=False, **options)

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes seconds, and has tests of its own."""
    monkeypatch.setattr("lofi_gym.report.figures.write_all", lambda *arguments: [])


def noted(results, words):
    return any(words in note for note in results.notes)
