"""What each preset's comparison holds unless it is told otherwise."""

from typing import Any

DROPS = 4
UNCOORDINATED = "pf"
"""The scheduler that gains refer to. It is always played."""
GAIN = "gain_over_pf"
_BASELINE_AND_SCHEDULERS = {
    "network": ("pf", ("round-robin", "pf")),
    "network-ftp": ("pf", ("pf", "srpt")),
}


def default_comparison(preset: str) -> dict[str, Any]:
    baseline, schedulers = _BASELINE_AND_SCHEDULERS[preset]
    return {
        "realizations": DROPS,
        "baseline": baseline,
        "schedulers": schedulers,
        "channels": "dense-urban-network-test",
    }
