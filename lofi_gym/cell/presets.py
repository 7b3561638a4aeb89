"""The cell's named scenarios, and the defaults that follow from a choice of traffic."""

from typing import Any

from lofi_gym import _checks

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
    "ftp": _DENSE_URBAN | {"users": 20, "neighbour_load": 0.5, "horizon": 3000, "traffic": "ftp"},
    "xr": _DENSE_URBAN | {"users": 12, "neighbour_load": 0.5, "horizon": 3400, "traffic": "xr"},
}
TRAFFIC: dict[str, dict[str, Any]] = {
    "full": {},
    "packets": {"load": 14.0, "packet_size": 6.0, "deadline": 6},
    "files": {"load": 8.0, "packet_size": 16.0},
    "ftp": {"load_mbps": 70.0, "file_mb": 0.5},
    "xr": {"bitrate_mbps": 8.0, "deadline": 20},
}
"""Each traffic model's settings, with their defaults."""


def preset_of(name: str | None) -> dict[str, Any]:
    return {} if name is None else PRESETS[_checks.known("preset of the cell", name, PRESETS)]
