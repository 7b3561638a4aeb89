"""The network's named scenarios."""

from collections.abc import Mapping
from typing import Any

from lofi_gym import _checks
from lofi_gym.cell import presets as cell

_NETWORK = {
    name: value for name, value in cell.PRESETS["urban"].items() if not name.startswith("neighbour")
} | {"channels": "dense-urban-network", "subcarriers": 3, "subbands": 3}
PRESETS: dict[str, dict[str, Any]] = {
    "network": _NETWORK,
    "network-ftp": _NETWORK | {"traffic": "ftp", "load_mbps": 45.0, "horizon": 1600},
}


def preset_keywords(name: str | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's keywords, without those that lose their meaning under the `overrides`."""
    name = _checks.known("preset of the network", name or "network", PRESETS)
    return cell.still_meant(PRESETS[name], overrides)
