"""Learned schedulers. Only this package imports torch, and only once one of these is used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lofi_gym.agents.per_sector import PerSectorPolicy
    from lofi_gym.agents.per_user import PerUserPolicy
    from lofi_gym.agents.sb3.network_vec_env import MuMimoNetworkVecEnv
    from lofi_gym.agents.sb3.vec_env import MuMimoCellVecEnv, MuMimoSchedulingVecEnv
    from lofi_gym.agents.sb3_policy import GraphPolicy
    from lofi_gym.agents.training.loop import train

__all__ = [
    "GraphPolicy",
    "MuMimoCellVecEnv",
    "MuMimoNetworkVecEnv",
    "MuMimoSchedulingVecEnv",
    "PerSectorPolicy",
    "PerUserPolicy",
    "train",
]

_MODULES = {
    "GraphPolicy": "sb3_policy",
    "MuMimoCellVecEnv": "sb3.vec_env",
    "MuMimoNetworkVecEnv": "sb3.network_vec_env",
    "MuMimoSchedulingVecEnv": "sb3.vec_env",
    "PerSectorPolicy": "per_sector",
    "PerUserPolicy": "per_user",
    "train": "training.loop",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
