"""The cell's named scenarios, and which of them some settings are nearest to."""

from collections.abc import Mapping
from typing import Any

from lofi_gym import _checks
from lofi_gym.cell.settings import Scenario
from lofi_gym.cell.settings.traffic import TrafficSettings

# Dense Urban eMBB, configuration A, of ITU-R M.2412, as one sector sees it.
_DENSE_URBAN = {
    "channels": "dense-urban",
    "direction": "downlink",
    "antennas": 32,
    "antenna_rows": 4,
    "layers": 8,
    "subcarriers": 13,
    "subbands": 13,
    "link": "mcs",
    "speed_kmh": (3.0, 30.0),
    "power_dbm": 44.0,
    "overhead": 0.25,
    "feedback_delay": 4,
    "harq": 4,
    "robust_prediction": True,
    "continuing": True,
    "geomean_reward": "running",
    "doppler": "ray",
    "neighbour_gain_db": 3.5,
    "warmup": 400,
    "window": 200,
}
PRESETS: dict[str, dict[str, Any]] = {
    "cell": {},
    "deadlines": {"layers": 12, "traffic": "packets", "link": "mcs"},
    "downlink": {
        "direction": "downlink",
        "antennas": 64,
        "antenna_rows": 4,
        "users": 64,
        "layers": 16,
        "subcarriers": 4,
        "traffic": "files",
        "link": "mcs",
    },
    "urban": _DENSE_URBAN | {"users": 10, "neighbour_load": 1.0, "horizon": 1000},
    # At this load the cell uses about half of its resources, as its neighbours do.
    "ftp": _DENSE_URBAN
    | {"users": 20, "neighbour_load": 0.5, "horizon": 3000, "traffic": "ftp", "load_mbps": 35.0},
    # At half of the resources no frame is late. This is the lowest rate that tells rules apart.
    "xr": _DENSE_URBAN
    | {"users": 12, "neighbour_load": 0.5, "horizon": 3400, "traffic": "xr", "bitrate_mbps": 6.0},
}
RELEASED_URBAN = {
    "neighbour_gain_db": 0.0,
    "doppler": "cluster",
    "geomean_reward": None,
    "load_mbps": None,
    "bitrate_mbps": None,
}
"""Over a dense-urban preset, these give its `-v0` id. None is the setting's own default."""


def preset_keywords(name: str | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    name = _checks.known("preset of the cell", name or "cell", PRESETS)
    return still_meant(PRESETS[name], overrides)


def still_meant(preset: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's keywords, without those that lose their meaning under the `overrides`."""
    keywords = dict(preset)
    if "power_dbm" in overrides and overrides["power_dbm"] is None:
        keywords.pop("neighbour_load", None)
    if str(overrides.get("traffic", keywords.get("traffic"))).lower() != keywords.get("traffic"):
        for setting in _checks.fields_of(TrafficSettings).keys() - {"traffic"}:
            keywords.pop(setting, None)
    return keywords


def nearest_preset(scenario: Scenario) -> str:
    """The preset of the scenario's `tuning` whose traffic is of the same kind."""
    is_urban = scenario.tuning == "urban"
    if not scenario.has_queues:
        return "urban" if is_urban else "cell"
    if scenario.deadline:
        return "xr" if is_urban else "deadlines"
    return "ftp" if is_urban else "downlink"


def matching_preset(scenario: Scenario) -> str | None:
    """The nearest preset, if its tuning applies: its direction and link must fit."""
    nearest = nearest_preset(scenario)
    names = "direction", "link"
    keywords = _checks.fields_of(Scenario) | PRESETS[nearest]
    return nearest if all(getattr(scenario, name) == keywords[name] for name in names) else None
