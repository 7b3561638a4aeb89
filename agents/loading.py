"""Schedulers from files: run folders, the shipped agents, and Stable-Baselines3 models."""

import copy
import importlib
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from lofi_gym import _plugins
from lofi_gym.policies.base import Policy

from . import run_folder
from .settings import of_problem

_SHIPPED = Path(__file__).parent / "shipped"
# Each algorithm is known by the module of its policy, or else by a setting that only it saves.
_ALGORITHMS = {
    "sb3_contrib.common.maskable": "sb3_contrib:MaskablePPO",
    "sb3_contrib.common.recurrent": "sb3_contrib:RecurrentPPO",
    "sb3_contrib.qrdqn": "sb3_contrib:QRDQN",
    "sb3_contrib.tqc": "sb3_contrib:TQC",
    "stable_baselines3.dqn": "stable_baselines3:DQN",
    "stable_baselines3.sac": "stable_baselines3:SAC",
    "stable_baselines3.td3": "stable_baselines3:TD3",
    "cg_max_steps": "sb3_contrib:TRPO",
    "n_epochs": "stable_baselines3:PPO",
    "gae_lambda": "stable_baselines3:A2C",
}


def load_agent(folder: Path, budget: int | None = None, network: Any = None) -> Policy:
    """The best checkpoint of a run folder. `network` is the user's, if it was trained with one."""
    run = run_folder.read(folder)
    settings, course = run.settings, of_problem(run.problem, "course").COURSE
    if _plugins.is_users(settings.policy):
        if network is None:
            raise ValueError(
                f"{folder} was trained with your own network {settings.policy}. Run folders never "
                "import code, so give it again, as policy= or --policy module:factory"
            )
        settings = replace(settings, policy=copy.deepcopy(network))
    with torch.random.fork_rng(devices=[]):  # leave the caller's random stream alone
        module = course.make_network(settings)
    run_folder.load_best(folder, module)
    agent = course.make_agent(module.eval(), run.settings, budget)
    agent.trained_on = tuple(run.channels)
    return agent


def load_shipped(name: str, budget: int | None = None) -> Policy:
    return load_agent(_SHIPPED / name, budget)


def load_stock(path: Path) -> Any:
    """A model that Stable-Baselines3 saved. This unpickles it, so the user must have asked."""
    path = path if path.exists() or path.suffix else path.with_suffix(".zip")
    if not path.is_file():
        raise ValueError(f"the model {path} does not exist")
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        policy = data["policy_class"].get("__module__", "")
        found = next(
            own for sign, own in _ALGORITHMS.items() if policy.startswith(sign) or sign in data
        )
        module, algorithm = found.split(":")
        with torch.random.fork_rng(devices=[]):
            small = {"buffer_size": 1, "n_steps": 2, "seed": None}  # it will not be trained on
            return getattr(importlib.import_module(module), algorithm).load(
                path, device="cpu", custom_objects=small
            )
    except Exception as error:
        raise ValueError(
            f"cannot load {path} as a Stable-Baselines3 model: {_plugins.describe(error)}"
        ) from error
