"""Learned schedulers. Only this package imports torch, and only once one of these is used."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .per_user import PerUserPolicy
    from .sb3_policy import GraphPolicy
    from .training import train
    from .vec_env import MuMimoCellVecEnv, MuMimoSchedulingVecEnv

__all__ = ["GraphPolicy", "MuMimoCellVecEnv", "MuMimoSchedulingVecEnv", "PerUserPolicy", "train"]

_MODULES = {
    "GraphPolicy": "sb3_policy",
    "MuMimoCellVecEnv": "vec_env",
    "MuMimoSchedulingVecEnv": "vec_env",
    "PerUserPolicy": "per_user",
    "train": "training",
}

if __name__ == "agents":  # see lofi_gym/_checkout.py
    sys.modules[__name__] = importlib.import_module("lofi_gym.agents")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
