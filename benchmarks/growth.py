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
from lofi_gym.phy.link import LinkSettings, prepare
from ratios import vector_stepper
from timing import in_turns, print_table

import lofi_gym

ROOT = Path(__file__).parent.parent
SCHEDULERS = ["lofi++:4", "guided:8", "ppo", "anneal:1000", "exact"]


def by_users() -> None:
    rows, rng = [], np.random.default_rng(0)
    for users, count in (8, 100), (16, 100), (24, 100), (32, 40), (64, 4), (256, 2):
        raw = lofi_gym.load_channels("city").sample(rng, count, users, users)
        link = prepare(raw, 20, LinkSettings(users, users), rng)
        row = [str(users)]
        for name in SCHEDULERS:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                lofi_gym.solve(link.estimate[0, :, :4], link.noise[0], name)
                start = time.perf_counter()
                found = lofi_gym.solve(link.estimate, link.noise, name, seed=0)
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
    print_table(["Ten times the work", "Time"], rows)


def commands() -> None:
    command("--realizations 1")
    usual, many = (
        command(""),
        command("--snr 20 --schedulers lofi++:4 greedy --realizations 100000"),
    )
    with tempfile.TemporaryDirectory() as empty:
        cold = command("", NUMBA_CACHE_DIR=empty)
    runs = {
        "`python evaluate.py`": usual,
        "The same, compiling": cold,
        "100,000 realizations, one SNR, two schedulers": many,
    }
    rows = [[name, f"{seconds:.0f} s", f"{peak:.0f} MB"] for name, (seconds, peak) in runs.items()]
    print_table(["Command", "Time", "Peak memory"], rows)
