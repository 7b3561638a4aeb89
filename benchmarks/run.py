"""Measure the tables of docs/speed.md. Run it on an idle machine, where it takes a few minutes."""

import argparse
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parent.parent
USERS_ENVIRONMENT = dict(os.environ)
for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ[variable] = "1"  # before NumPy is loaded
sys.path += [str(ROOT), str(ROOT / "tools")]

import commands  # noqa: E402
import environments  # noqa: E402
import growth  # noqa: E402
import ratios  # noqa: E402
from blocks import filled  # noqa: E402

import lofi_gym  # noqa: E402


def versions() -> str:
    return (
        f"Measured with lofi-gym {lofi_gym.__version__}, Python {platform.python_version()}, "
        f"NumPy {version('numpy')} and numba {version('numba')}."
    )


PARTS = {
    "versions": versions,
    "partition": ratios.measure,
    "environments": environments.measure,
    "users": growth.measure,
    "commands": lambda: commands.measure(USERS_ENVIRONMENT),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the tables into the page")
    write = parser.parse_args().write
    measured = {}
    for name, measure in PARTS.items():
        measured[name] = measure()
        print(measured[name], end="\n\n", flush=True)
    if write:
        page = ROOT / "docs" / "speed.md"
        page.write_text(filled(page.read_text(encoding="utf-8"), measured), encoding="utf-8")
