"""What each preset's comparison holds unless it is told otherwise."""

from typing import Any, NamedTuple

from lofi_gym.cell.settings import Scenario
from lofi_gym.cell.settings.traffic import MAX_LOAD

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
_SLOW_CURVE = 8, ("random", "tuned")


def usual_comparison(preset: str) -> dict[str, Any]:
    drops, baseline, rules = _USUAL[preset]
    return {
        "realizations": drops,
        "baseline": baseline,
        "schedulers": (*rules, "tuned", f"ppo-{preset}", "oracle"),
        "channels": "dense-urban-test" if preset in ("urban", "ftp", "xr") else "city-sub6-test",
    }


class Curve(NamedTuple):
    """A figure that is also measured at other values of a setting, on the first drops."""

    name: str
    field: str
    setting: str
    values: tuple[float, ...]
    most_drops: int = 50
    default_rows: tuple[str, ...] | None = None
    """Where it is slow, the rows that it has in a preset's own comparison."""


def curve_of(scenario: Scenario, most_users: int) -> Curve | None:
    """Its first value is the scenario's own."""
    if scenario.traffic == "xr":
        counts = (round(factor * scenario.users) for factor in (1, 1 / 3, 2 / 3, 3 / 2))
        users = tuple(dict.fromkeys(count for count in counts if 2 <= count <= most_users))
        return Curve("satisfied_by_users", "satisfied", "users", users, *_SLOW_CURVE)
    if scenario.load_mbps:
        loads = _times(scenario.load_mbps, 1, 0.4, 0.7, 1.4)
        return Curve("upt_by_load", "upt_mbps", "load_mbps", loads, *_SLOW_CURVE)
    if scenario.deadline and scenario.load:
        return Curve(
            "misses_by_load", "miss_rate", "load", _times(scenario.load, 1, 0.7, 0.85, 1.15)
        )
    return None


def _times(load: float, *factors: float) -> tuple[float, ...]:
    return tuple(factor * load for factor in factors if factor * load <= MAX_LOAD)
