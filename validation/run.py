"""Repeat the checks of docs/validation.md. The exit status is 1 if a figure is out of range."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

sys.path += [str(Path(__file__).parent.parent)]

import block_errors
import calibration
import efficiency
import network
import partition
import prediction
import response
from figures import Skipped

CHECKS = {
    "simulator": partition.simulator,
    "curves": partition.curves,
    "paper": partition.statements,
    "calibration": calibration.large_scale,
    "calibration-urban": calibration.dense_urban,
    "response": response.check,
    "prediction": prediction.check,
    "network": network.check,
    "network-geometry": network.geometry,
    "block-errors": block_errors.check,
    "efficiency": efficiency.check,
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", help=f"any of {', '.join(CHECKS)} (default: all)")
    names = parser.parse_args(argv).checks or list(CHECKS)
    if unknown := set(names) - set(CHECKS):
        parser.error(f"unknown check {min(unknown)!r}; known: {', '.join(CHECKS)}")
    outcomes: dict[str, list[str]] = {"Passed": [], "Skipped": [], "FAILED": []}
    for name in names:
        print(f"## {name}: {CHECKS[name].__doc__}\n", flush=True)
        try:
            figures = list(CHECKS[name]())
        except Skipped as reason:
            print(f"Skipped: {reason}\n")
            outcomes["Skipped"].append(name)
            continue
        print("| Figure | Ours | Outside | Allowed | Result |\n|---|--:|--:|--:|---|")
        print(*(figure.row() for figure in figures), "", sep="\n")
        outcomes["FAILED" if any(figure.failed for figure in figures) else "Passed"].append(name)
    for outcome, checks in outcomes.items():
        if checks:
            print(f"{outcome}: {', '.join(checks)}")
    return int(bool(outcomes["FAILED"]))


if __name__ == "__main__":
    raise SystemExit(main())
