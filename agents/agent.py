"""A trained network as a scheduler."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from torch import nn

from lofi_gym.partition.episodes import Observation
from lofi_gym.partition.objectives import OBJECTIVES, Objective, get_objective
from lofi_gym.partition.settings import check_budget
from lofi_gym.policies.base import Policy

from . import run_folder
from .networks import make_network
from .settings import TrainSettings

_SHIPPED = Path(__file__).parent / "shipped"
_PAIRS_AT_A_TIME = 2**16


@contextmanager
def torch_threads(threads: int) -> Iterator[None]:
    """Also flush denormals, which a confident policy is full of and which slow a CPU severely."""
    before, flushed = torch.get_num_threads(), bool(torch.tensor(1e-30) * 1e-10 == 0)
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_num_threads(before)
        torch.set_flush_denormal(flushed)


class Agent(Policy):
    """It keeps the best schedule by the objective that it was trained for, if that is ours."""

    revert = True

    def __init__(
        self, network: nn.Module, settings: TrainSettings, budget: int | None = None
    ) -> None:
        super().__init__()
        self.network, self.settings, self.action = network, settings, settings.action
        self.budget = check_budget(settings.budget if budget is None else budget, self.action)
        # A user's objective is stored by name only: importing it would run code from the folder.
        if settings.objective in OBJECTIVES:
            self._own_objective = get_objective(settings.objective, settings.modulation)

    def _check(self, antennas: int, users: int, slots: int, objective: Objective) -> None:
        trained = self.settings.antennas, self.settings.users, self.settings.slots
        if self.settings.policy == "mlp" and trained != (antennas, users, slots):
            raise ValueError(
                f"{self.name} is an mlp for antennas, users and slots {trained}, and cannot play "
                f"{(antennas, users, slots)}; a graph policy plays any size"
            )

    def _act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        count, users, slots = observation["schedule"].shape
        self._check(observation["channel"].shape[2], users, slots, self._asked_objective)
        if self.action == "swap" and not observation["evaluations"].all():
            raise ValueError(f"{self.name} swaps users; make the environment with action='swap'")
        device, size = next(self.network.parameters()).device, max(_PAIRS_AT_A_TIME // users**2, 1)
        outputs = []
        # On one thread, sums come in one order, and so do the actions on any number of cores.
        with torch.no_grad(), torch_threads(1):
            for first in range(0, count, size):
                batch = {
                    key: torch.tensor(
                        part[first : first + size], dtype=torch.float32, device=device
                    )
                    for key, part in observation.items()
                }
                outputs.append(self.network(batch)[0].cpu().numpy())
        output = np.concatenate(outputs)
        if not np.isfinite(output).all():
            raise ValueError(f"the network of {self.name} gave NaN or infinity")
        if self.action == "swap":
            return (
                output if deterministic else output + self._rng.gumbel(size=output.shape)
            ).argmax(1)
        if not deterministic:
            spread = self.network.get_parameter("log_std").exp().item()
            output = output + self._rng.normal(0, spread, output.shape)
        return output.clip(-1, 1).astype(np.float32)


def load_agent(folder: Path, budget: int | None = None) -> Agent:
    """The best checkpoint of a run folder."""
    settings = run_folder.read_settings(folder)
    with torch.random.fork_rng(devices=[]):  # leave the caller's random stream alone
        network = make_network(settings)
    run_folder.load_best(folder, network)
    return Agent(network, settings, budget)


def shipped_ppo(budget: int | None = None) -> Agent:
    return load_agent(_SHIPPED / "ppo", budget)


def shipped_ppo_ber(budget: int | None = None) -> Agent:
    return load_agent(_SHIPPED / "ppo-ber", budget)
