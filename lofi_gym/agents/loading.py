"""Schedulers from files: run folders and the shipped agents."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from lofi_gym import _plugins
from lofi_gym.agents.training import run_folder
from lofi_gym.agents.training.settings import of_problem
from lofi_gym.policies.base import Policy

_SHIPPED = Path(__file__).parent / "shipped"


def load_agent(folder: Path, budget: int | None = None, network: Any = None) -> Policy:
    """The best checkpoint of a run folder. `network` is the user's, if it was trained with one."""
    run = run_folder.read(folder)
    settings, trainer = run.settings, of_problem(run.problem, "trainer").TRAINER
    if _plugins.is_users(settings.policy):
        if network is None:
            raise ValueError(
                f"{folder} was trained with your own network {settings.policy}. Run folders never "
                "import code, so give it again, as policy= or --policy module:factory"
            )
        settings = replace(settings, policy=copy.deepcopy(network))
    with torch.random.fork_rng(devices=[]):  # leave the caller's random stream alone
        module = trainer.make_network(settings)
    progress = run_folder.load_best(folder, module)
    agent = trainer.make_agent(module.eval(), run.settings, budget)
    agent.trained_on = tuple(run.channels)
    agent.learned = trainer.learned(run.settings, progress) if progress.steps else "untrained"
    agent.training_steps = run.settings.steps if progress.steps else 0
    agent.runs_user_code = _plugins.is_users(run.settings.policy)
    return agent


def load_shipped(name: str, budget: int | None = None) -> Policy:
    return load_agent(_SHIPPED / name, budget)
