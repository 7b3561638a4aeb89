"""This checkout against release 0.2.0: the default comparison, and the downlink environment.

Run it on an idle machine: `python benchmarks/commands.py [CHECKOUT_OF_0.2.0]`. It takes 10 to
25 minutes, since both compile from nothing. Without a path, it takes 0.2.0 from git's history.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
OLD_COMMIT = "bb0f29f"
FIRST_RUNS = 3
ROUNDS = 7
COPIES = (1, 64, 256)

# Prints the steps per second of one episode with its reset, after an episode that is not timed.
STEPPER = """
import sys, time, gymnasium, lofi_gym
name, copies = "lofi_gym/MuMimoCell-Downlink-v0", int(sys.argv[1])
env = gymnasium.make_vec(name, copies) if copies > 1 else gymnasium.make(name)
env.action_space.seed(0)
actions = [0.2 * env.action_space.sample() for _ in range(200)]
episodes = 1 if copies > 1 else 10
for count in 1, episodes:
    start = time.perf_counter()
    for seed in range(count):
        env.reset(seed=seed)
        for action in actions:
            kept = env.step(action)
print(episodes * copies * len(actions) / (time.perf_counter() - start))
"""


class Checkout:
    """Runs Python on one source tree, with a kernel cache of its own that begins empty."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self.source, self.scratch = source, scratch
        scratch.mkdir()

    def run(self, *arguments: object) -> str:
        paths = {"PYTHONPATH": str(self.source), "NUMBA_CACHE_DIR": str(self.scratch / "kernels")}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=self.scratch, env=os.environ | paths, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{self.source} failed:\n{done.stderr}")
        return done.stdout

    def comparison_seconds(self, *flags: str, compiled: bool = True) -> float:
        out = self.scratch / "results"
        shutil.rmtree(out, ignore_errors=True)  # or saved work would be reused
        if not compiled:
            shutil.rmtree(self.scratch / "kernels", ignore_errors=True)
        start = time.perf_counter()
        self.run(self.source / "evaluate.py", "--out", out, *flags)
        return time.perf_counter() - start

    def numbers(self) -> dict[tuple[str, float, str], float]:
        """Of the last comparison, without the agents: their weights differ between releases."""
        rows = json.loads((self.scratch / "results" / "results.json").read_bytes())["rows"]
        return {
            (row["scheduler"], row["snr_db"], field): row[field]
            for row in rows
            for field in ("ber", "min_sinr_db", "gap", "evaluations")
            if row[field] is not None and not row["scheduler"].startswith("ppo")
        }

    def steps_per_second(self, copies: int) -> float:
        return float(self.run("-c", STEPPER, copies))


def export_old(folder: Path) -> Path:
    archive = folder / "old.zip"
    subprocess.run(["git", "archive", "-o", str(archive), OLD_COMMIT], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder / "old-source")
    return folder / "old-source"


def print_row(work: str, unit: str, rounds: list[list[float]]) -> None:
    """Each round holds the old figure and then the new, which were measured in turn."""
    old, new = (median(figures) for figures in zip(*rounds, strict=True))
    ratios = [after / before for before, after in rounds]
    ratio = f"{median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f}"
    print(f"| {work} | {old:,.1f} {unit} | {new:,.1f} {unit} | {ratio} |", flush=True)


def print_agreement(old: dict[Any, float], new: dict[Any, float]) -> None:
    shared = old.keys() & new.keys()
    worst = max(abs(new[key] - old[key]) / max(abs(old[key]), 1e-12) for key in shared)
    print(
        f"\n{len(shared)} of the {len(old)} numbers are in both, and differ by at most {worst:.1g}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", nargs="?", type=Path, help="a checkout of release 0.2.0")
    given = parser.parse_args().old
    if given and not (given / "evaluate.py").is_file():
        parser.error(f"{given} is not a checkout: it has no evaluate.py")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        old = given.resolve() if given else export_old(folder)
        both = Checkout(old, folder / "old"), Checkout(ROOT, folder / "new")
        print("| Work | 0.2.0 | This checkout | New over old | Range |\n" + "| --- " * 5 + "|")
        for work, count, flags, compiled in (
            ("first run", FIRST_RUNS, (), False),
            ("later runs", ROUNDS, (), True),
            ("`--jobs 1`", ROUNDS, ("--jobs", "1"), True),
        ):
            rounds = [
                [tree.comparison_seconds(*flags, compiled=compiled) for tree in both]
                for _ in range(count)
            ]
            print_row(f"`python evaluate.py`, {work}", "s", rounds)
        for copies in COPIES:
            work = f"{copies} copies" if copies > 1 else "a single one"
            rounds = [[tree.steps_per_second(copies) for tree in both] for _ in range(ROUNDS)]
            print_row(f"`MuMimoCell-Downlink-v0`, {work}", "steps/s", rounds)
        print_agreement(*(tree.numbers() for tree in both))


if __name__ == "__main__":
    main()
