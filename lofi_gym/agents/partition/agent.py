"""A trained network as a scheduler."""

import numpy as np
import torch
from torch import nn

from lofi_gym.agents.partition.features import as_tensors
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.agents.training.trainer import torch_threads
from lofi_gym.partition.model.objectives import OBJECTIVES, get_objective
from lofi_gym.partition.scheduling.policies import Case, PartitionPolicy
from lofi_gym.partition.settings import check_budget
from lofi_gym.views.simulator import Observation

_PAIRS_AT_A_TIME = 2**15


class Agent(PartitionPolicy):
    """A network as a scheduler. A built-in objective of its training picks the best schedule."""

    def __init__(
        self, network: nn.Module, settings: TrainSettings, budget: int | None = None
    ) -> None:
        super().__init__()
        self.network, self.action = network, settings.action
        self.start, self.revert = str(settings.start), bool(settings.revert)
        self.covariance = settings.covariance
        self.budget = check_budget(settings.budget if budget is None else budget, self.action)
        # The forecast network scores only the worst slot's swaps, so more of them fit the cache.
        self._pairs = _PAIRS_AT_A_TIME * (4 if settings.forecasts else 1)
        self._only_size = (
            (*settings.grid.shape, settings.slots) if settings.policy == "mlp" else None
        )
        # A user's objective is stored by name only: importing it would run code from the folder.
        if settings.objective in OBJECTIVES:
            self.own_objective = get_objective(settings.objective, settings.modulation)

    def prepare(self, case: Case) -> None:
        if self._only_size not in (None, case[:4]):
            raise ValueError(
                f"{self.name} is an mlp for subcarriers, antennas, users and slots "
                f"{self._only_size}, and cannot play {case[:4]}; the other networks play any size"
            )

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        count, users, _ = observation["schedule"].shape
        self.prepare(self.observed_case(observation))
        observation = self.checked_observation(observation, self.own_objective)
        device, size = next(self.network.parameters()).device, max(self._pairs // users**2, 1)
        outputs = []
        # On one thread, sums come in one order, and so do the actions on any number of cores.
        with torch.no_grad(), torch_threads(1):
            for first in range(0, count, size):
                batch = as_tensors(observation, device, slice(first, first + size))
                outputs.append(self.network(batch)[0].cpu().numpy())
        output = np.concatenate(outputs)
        if not np.isfinite(output).all():
            raise ValueError(f"the network of {self.name} gave NaN or infinity")
        if self.action == "swap":
            noise = 0 if deterministic else self._rng.gumbel(size=output.shape)
            return (output + noise).argmax(axis=1)
        if not deterministic:
            spread = self.network.get_parameter("log_std").exp().item()
            output = output + self._rng.normal(0, spread, output.shape)
        return output.clip(-1, 1).astype(np.float32)
