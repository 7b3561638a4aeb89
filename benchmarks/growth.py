"""How cost grows with users, realizations and environments, and what the commands take."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from ratios import vector_stepper
from timing import estimates, in_turns, print_table

import lofi_gym

ROOT = Path(__file__).parent.parent
SCHEDULERS = ["lofi++:4", "pairwise:8", "imitation", "tabu:100", "exact"]
CELL_PRESETS = ("cell", "deadlines", "downlink", "urban", "ftp", "xr")


def by_users() -> None:
    rows = []
    for users, count in (8, 100), (16, 100), (24, 100), (32, 40), (64, 4), (128, 2):
        channels, noise = estimates(count, users, users, 2)
        row = [str(users)]
        for name in SCHEDULERS:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                lofi_gym.solve(channels[0, :, :4], noise[0], name)
                start = time.perf_counter()
                found = lofi_gym.solve(channels, noise, name, seed=0)
            row.append(f"{1e3 * (time.perf_counter() - start) / count:.3g}")
        rows.append([*row, f"{found.proven.sum()} of {count}"])
    print_table(["B = U", *(f"`{name}`, ms" for name in SCHEDULERS), "Proven"], rows)


def command(flags: str, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of `evaluate.py`."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, ROOT / "evaluate.py", *flags.split(), "--out", out],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"evaluate.py {flags} failed; run it to see why")
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def by_amount() -> None:
    small, large = in_turns(vector_stepper(1024, 2), vector_stepper(10_240, 2), rounds=9)
    rows = [["1,024 to 10,240 environments", f"{np.median(large / small):.1f}x"]]
    run = partial(lofi_gym.evaluate, ["lofi++:4"], snr_db=20)
    small, large = in_turns(
        partial(run, realizations=1000), partial(run, realizations=10_000), rounds=3
    )
    rows.append(["1,000 to 10,000 realizations", f"{np.median(large / small):.1f}x"])
    for name in "lofi++:4", "imitation", "exact":
        bands = (estimates(30, 16, 16, 2, subcarriers) for subcarriers in (8, 80))
        solve = partial(lofi_gym.solve, scheduler=name, wideband=True)
        small, large = in_turns(*(partial(solve, *band) for band in bands), rounds=5)
        rows.append([f"8 to 80 subcarriers, `{name}`", f"{np.median(large / small):.1f}x"])
    cell = partial(lofi_gym.evaluate, ["pf"], preset="cell", channels="city-sub6")
    for label, more in {
        "200 to 2,000 slots": {"horizon": 2000},
        "50 to 500 drops": {"realizations": 500},
    }.items():
        small, large = in_turns(
            partial(cell, realizations=50), partial(cell, **{"realizations": 50} | more), rounds=3
        )
        rows.append([f"The cell, {label}", f"{np.median(large / small):.1f}x"])
    print_table(["Ten times the work", "Time"], rows)


def commands() -> None:
    for preset in "", *(f"--preset {name}" for name in CELL_PRESETS):  # compile the kernels
        command(f"{preset} --realizations 1")
    usual, many = (
        command(""),
        command("--snr 20 --schedulers lofi++:4 greedy --realizations 100000"),
    )
    with tempfile.TemporaryDirectory() as empty:
        cold = command("", NUMBA_CACHE_DIR=empty)
    runs = {
        "`python evaluate.py`": usual,
        "The same, compiling": cold,
        **{f"`--preset {name}`": command(f"--preset {name}") for name in CELL_PRESETS},
        "100,000 realizations, one SNR, two schedulers": many,
    }
    rows = [[name, f"{seconds:.0f} s", f"{peak:.0f} MB"] for name, (seconds, peak) in runs.items()]
    print_table(["Command", "Time", "Peak memory"], rows)
