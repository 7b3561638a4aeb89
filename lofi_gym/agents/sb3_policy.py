"""The partition's network as a Stable-Baselines3 policy. Saved models name this module."""

from typing import Any

from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from torch import Tensor, nn

from lofi_gym.agents.partition.networks import graph_network
from lofi_gym.agents.sb3.any_size import AnySizePolicy
from lofi_gym.agents.training.settings import Training


class GraphPolicy(AnySizePolicy):
    """A graph network for the partition, for `PPO(GraphPolicy, env)` or `A2C`. It plays any size.

    It masks invalid swaps itself. Of `policy_kwargs` it takes `width`, the optimizer's keywords,
    and under select `log_std_init`.
    """

    _problem, _marker = "partition", "sinr_db"

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        *arguments: Any,
        width: int = Training.width,
        log_std_init: float | None = None,
        **keywords: Any,
    ) -> None:
        if log_std_init is not None and isinstance(action_space, spaces.Discrete):
            raise ValueError("GraphPolicy takes log_std_init only under action='select'")
        keywords |= {"width": width, "log_std_init": log_std_init}
        super().__init__(observation_space, action_space, *arguments, **keywords)

    def _network(self) -> nn.Module:
        action = "swap" if isinstance(self.action_space, spaces.Discrete) else "select"
        return graph_network(action, self._width)

    def _run(self, observation: Any) -> tuple[Distribution, Tensor]:
        one_hot, correlation = observation["schedule"], observation["correlation"]
        self._refuse_rescaled((one_hot * (1 - one_hot)).any() or (correlation < 0).any())
        output, value = self.network({key: entry.float() for key, entry in observation.items()})
        if isinstance(self.action_space, spaces.Discrete):
            return self.action_dist.proba_distribution(output), value
        return self.action_dist.proba_distribution(output, self.network.log_std), value
