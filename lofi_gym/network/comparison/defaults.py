"""What each preset's comparison holds unless it is told otherwise."""

from typing import Any

DROPS = 4
UNCOORDINATED = "pf"
"""The scheduler that gains refer to. It is always played."""
GAIN = "gain_over_pf"
_RULES = ("random", "pf", "reuse-3", "pf-protect", "pricing", "tuned")


def default_comparison(preset: str) -> dict[str, Any]:
    return {
        "realizations": DROPS,
        "baseline": "tuned",
        "schedulers": (*_RULES, f"ppo-{preset}", "wmmse", "oracle"),
        "channels": "dense-urban-network-test",
    }
