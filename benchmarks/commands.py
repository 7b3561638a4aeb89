"""The time of `evaluate.py` on an idle machine: python benchmarks/commands.py PRESET ..."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def seconds(environment: Mapping[str, str], *flags: str) -> float:
    with tempfile.TemporaryDirectory() as out:  # a new folder, or saved work would be reused
        command = [sys.executable, str(ROOT / "evaluate.py"), *flags, "--out", out]
        start = time.perf_counter()
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"evaluate.py failed:\n{done.stderr}")
    return time.perf_counter() - start


def measure(environment: Mapping[str, str]) -> str:
    """The default comparison, with a cache of kernels that begins empty."""
    with tempfile.TemporaryDirectory() as kernels:
        first, *later = (seconds({**environment, "NUMBA_CACHE_DIR": kernels}) for _ in range(4))
    return (
        "| Command | Time |\n|---|--:|\n"
        f"| `python evaluate.py`, the first run | {first:.0f} s |\n"
        f"| Later runs | {sorted(later)[1]:.0f} s |"
    )


if __name__ == "__main__":
    for preset in sys.argv[1:] or sys.exit(__doc__):
        seconds(os.environ, "--preset", preset, "--realizations", "1")  # compiles the kernels
        print(f"--preset {preset}: {seconds(os.environ, '--preset', preset):.0f} s", flush=True)
