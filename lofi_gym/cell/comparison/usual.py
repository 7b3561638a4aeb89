"""What each preset's comparison holds unless it is told otherwise."""

from typing import Any

_FAIR = ("random", "round-robin", "max-rate", "pf", "pf-sus", "pf-correlation", "pf-lofi:4")
# The baseline is the strongest rule without a network, as measured on the validation pool.
_USUAL = {
    "cell": (200, "tuned", _FAIR),
    "deadlines": (
        100,
        "tuned",
        (*_FAIR, "max-weight", "m-lwdf", "edf", "srpt", "edf-srpt", "index"),
    ),
    "downlink": (50, "tuned", (*_FAIR, "max-weight", "m-lwdf", "srpt", "index")),
    "urban": (24, "tuned", _FAIR[:-1]),
    "ftp": (24, "tuned", ("random", "pf", "srpt", "index")),
    "xr": (24, "tuned", ("random", "m-lwdf", "edf", "index")),
}


def usual_comparison(preset: str) -> dict[str, Any]:
    drops, baseline, rules = _USUAL[preset]
    return {
        "realizations": drops,
        "baseline": baseline,
        "schedulers": (*rules, "tuned", f"ppo-{preset}", "oracle"),
        "channels": "dense-urban-test" if preset in ("urban", "ftp", "xr") else "city-sub6-test",
    }
