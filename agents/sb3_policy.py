"""Our networks as a Stable-Baselines3 policy."""

from typing import Any

from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from .networks import graph_network
from .settings import TrainSettings


class GraphPolicy(MultiInputActorCriticPolicy):
    """The equivariant policy of the shipped agents, for `PPO(GraphPolicy, env)` or `A2C`.

    It masks invalid swaps itself. `policy_kwargs={"width": 64}` makes it wider.
    """

    def __init__(self, *arguments: Any, width: int = TrainSettings.width, **keywords: Any) -> None:
        self._width = width
        super().__init__(*arguments, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        action = "swap" if isinstance(self.action_space, spaces.Discrete) else "select"
        self.network: nn.Module = graph_network(action, self._width)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self._width}

    def _run(self, observation: Any) -> tuple[Distribution, Tensor]:
        output, value = self.network({key: part.float() for key, part in observation.items()})
        if isinstance(self.action_space, spaces.Discrete):
            return self.action_dist.proba_distribution(output), value
        return self.action_dist.proba_distribution(output, self.network.log_std), value

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution, value = self._run(obs)
        action = distribution.get_actions(deterministic=deterministic)
        return action, value, distribution.log_prob(action)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution, value = self._run(obs)
        return value, distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any) -> Distribution:
        return self._run(obs)[0]

    def predict_values(self, obs: Any) -> Tensor:
        return self._run(obs)[1]
