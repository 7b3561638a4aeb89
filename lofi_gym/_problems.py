"""The problems, reached by name, so that the shared code imports none of them.

A problem is a folder with the modules `schedulers`, `study` and `presentation`, and for training
the module `agents/<problem>/trainer.py`.
"""

import importlib
from typing import Any

from lofi_gym import _checks

DEFAULT = "partition"
PRESETS = {
    "paper": "partition",
    "cell": "cell",
    "deadlines": "cell",
    "downlink": "cell",
    "urban": "cell",
    "ftp": "cell",
    "xr": "cell",
    "network": "network",
    "network-ftp": "network",
}
NAMES = tuple(dict.fromkeys(PRESETS.values()))
_FOLDERS = {"schedulers": "scheduling", "study": "comparison", "presentation": "comparison"}


def of_preset(preset: str | None) -> tuple[str, str | None]:
    """The problem, and our spelling of the preset."""
    if preset is None:
        return DEFAULT, None
    preset = _checks.known("preset", preset, PRESETS)
    return PRESETS[preset], preset


def module(problem: str, name: str) -> Any:
    problem = _checks.known("problem", problem, NAMES)
    return importlib.import_module(f"lofi_gym.{problem}.{_FOLDERS[name]}.{name}")
