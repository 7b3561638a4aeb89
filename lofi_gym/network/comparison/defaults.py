"""What each preset's comparison holds unless it is told otherwise."""

from typing import Any

DROPS = 4
UNCOORDINATED = "pf"
"""The scheduler that gains refer to. It is always played."""
GAIN = "gain_over_pf"
_RULES = ("random", "pf", "reuse-3", "pf-protect", "pricing", "tuned", "wmmse", "oracle")
_BASELINE_AND_SCHEDULERS = {
    "network": ("tuned", _RULES),
    "network-ftp": ("tuned", _RULES),
}


def default_comparison(preset: str) -> dict[str, Any]:
    baseline, schedulers = _BASELINE_AND_SCHEDULERS[preset]
    return {
        "realizations": DROPS,
        "baseline": baseline,
        "schedulers": schedulers,
        "channels": "dense-urban-network-test",
    }
