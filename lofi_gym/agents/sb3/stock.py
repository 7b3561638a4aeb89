"""Models that Stable-Baselines3 saved."""

import importlib
import json
import zipfile
from pathlib import Path
from typing import Any

import torch

from lofi_gym import _plugins

# Each algorithm is known by the module of its policy, or else by a setting that only it saves.
_ALGORITHMS = {
    "sb3_contrib.common.maskable": "sb3_contrib:MaskablePPO",
    "sb3_contrib.common.recurrent": "sb3_contrib:RecurrentPPO",
    "sb3_contrib.ars": "sb3_contrib:ARS",
    "sb3_contrib.crossq": "sb3_contrib:CrossQ",
    "sb3_contrib.qrdqn": "sb3_contrib:QRDQN",
    "sb3_contrib.tqc": "sb3_contrib:TQC",
    "stable_baselines3.dqn": "stable_baselines3:DQN",
    "stable_baselines3.sac": "stable_baselines3:SAC",
    "stable_baselines3.td3": "stable_baselines3:TD3",
    "cg_max_steps": "sb3_contrib:TRPO",
    "n_epochs": "stable_baselines3:PPO",
    "gae_lambda": "stable_baselines3:A2C",
}


def load_stock(path: Path) -> Any:
    """A model that Stable-Baselines3 saved. This unpickles it, so the user must have asked."""
    path = path if path.exists() or path.suffix else path.with_suffix(".zip")
    if not path.is_file():
        raise ValueError(f"the model {path} does not exist")
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        policy = data["policy_class"].get("__module__", "")
        signs = [sign for sign in _ALGORITHMS if policy.startswith(sign) or sign in data]
        if not signs:
            raise LookupError(
                f"its algorithm is not known from its policy in {policy}; load it yourself, and "
                "pass the model or a module:factory that returns it"
            )
        module, algorithm = _ALGORITHMS[signs[0]].split(":")
        with torch.random.fork_rng(devices=[]):
            # It will not be trained on. Off policy, n_steps is the length of a return, not a size.
            small = {"buffer_size": 1, "n_steps": 1 if "buffer_size" in data else 2, "seed": None}
            return getattr(importlib.import_module(module), algorithm).load(
                path, device="cpu", custom_objects=small
            )
    except Exception as error:
        raise ValueError(
            f"cannot load {path} as a Stable-Baselines3 model: {_plugins.describe(error)}"
        ) from error
