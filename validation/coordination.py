"""The network's figures in the manual that no single command gives.

Run `python validation/coordination.py [PART ...]`. All parts take about 15 minutes on one core.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

sys.path += [str(Path(__file__).parent.parent)]

import lofi_gym

POOL = {"channels": "dense-urban-network-validation", "baseline": "pf"}


def _show(title: str, results: Any, *fields: str) -> None:
    for row in results.rows:
        values = []
        for field in fields:
            ends = row.get(f"{field}_ci")
            values.append(f"{field} {row[field]:.4g}")
            if ends and None not in ends:
                values.append(f"[{ends[0]:.4g}, {ends[1]:.4g}]")
        print(title, row["scheduler"], *values, flush=True)


def cell() -> None:
    """Uncoordinated pf in the network, and in one cell with drawn neighbours."""
    fields = "spectral_efficiency", "geomean_mbps", "p5_spectral_efficiency"
    _show("network", lofi_gym.evaluate(["random", "pf"], preset="network", **POOL), *fields)
    band = {"subcarriers": 3, "subbands": 3, "channels": "dense-urban-validation"}
    alone = lofi_gym.evaluate(["pf"], preset="urban", realizations=168, baseline="pf", **band)
    _show("cell", alone, *fields)


def loads() -> None:
    """Files at the loads that keep uncoordinated sectors about 20% and 50% in use."""
    for load_mbps in 16, 32:
        results = lofi_gym.evaluate(
            ["pf", "tuned"], preset="network-ftp", load_mbps=load_mbps, realizations=3, **POOL
        )
        _show(f"{load_mbps} Mbit/s", results, "upt_mbps", "upt_p5_mbps", "utilization")


def transfer() -> None:
    """The agent at sizes that it never saw, and at three times the horizon."""
    for changes in {"sites": 19}, {"users": 15}, {"horizon": 3000}:
        results = lofi_gym.evaluate(
            ["ppo-network", "tuned", "pf"], preset="network", realizations=2, **changes, **POOL
        )
        _show(str(changes), results, "geomean_mbps")


PARTS = {"cell": cell, "loads": loads, "transfer": transfer}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
