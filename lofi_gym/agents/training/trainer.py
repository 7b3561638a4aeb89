"""What a problem supplies for training. The loop and the run folder are shared."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import nn

from lofi_gym.agents.training.run_folder import Progress
from lofi_gym.channels.sources import Source
from lofi_gym.phy.setup import fitted_sizes
from lofi_gym.policies.base import Policy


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


class Trainer(ABC):
    """One run's learning. Whatever can be refused is refused on construction.

    Attributes:
        measure: The name of what `validate` gives, where lower is better.
        rival: The fixed scheduler whose validation result is shown beside the agent's.
        more_rivals: Up to two more, for the learning curve.
        quantity: What `validate` gives, in words, for the curve's axis.
        fitted: Gives the settings that follow a source, and the notes on them.
    """

    measure: str
    rival: str
    optimizer: torch.optim.Optimizer
    more_rivals: tuple[str, ...] = ()
    quantity = ""
    fitted = staticmethod(fitted_sizes)

    def __init__(
        self, settings: Any, training: list[Source], held_out: list[Source], device: torch.device
    ) -> None:
        self.settings, self.device = settings, device
        self.training, self.held_out = training, held_out
        self.network = self.make_network(settings).to(device)
        self.optimizer = torch.optim.Adam(self.network.parameters(), eps=1e-5)

    @staticmethod
    @abstractmethod
    def make_network(settings: Any) -> nn.Module: ...

    @staticmethod
    @abstractmethod
    def make_agent(network: nn.Module, settings: Any, budget: int | None = None) -> Policy: ...

    @staticmethod
    def learned(settings: Any, progress: Progress | None = None) -> str:
        """How a checkpoint with some steps learned, or without `progress`, the whole run."""
        return settings.algo.upper()

    @staticmethod
    @abstractmethod
    def most_users(settings: Any) -> int:
        """The users that the held-out channels must be able to give."""

    @staticmethod
    @abstractmethod
    def comparison(settings: Any) -> dict[str, Any]:
        """Keywords of `evaluate` that set a finished run beside its rivals, on unseen channels."""

    @abstractmethod
    def begin(self, rng: np.random.Generator, logger: Logger) -> None:
        """Seed the environments and set up the validation."""

    @abstractmethod
    def learn(self, number: int, remaining: float) -> int:
        """Do round `number`, with the share `remaining` of the run ahead. Return its steps."""

    @abstractmethod
    def validate(self, scheduler: Policy | str) -> float:
        """The result of a policy, or of `rival`, on the held-out channels."""
