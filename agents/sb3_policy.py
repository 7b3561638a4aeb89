"""Our networks as a Stable-Baselines3 policy."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.utils import obs_as_tensor
from torch import Tensor, nn

from lofi_gym.views.encodings import select

from .partition.networks import graph_network
from .settings import Training

_REFUSED = {
    "net_arch": "its size is set by width",
    "features_extractor_class": "it reads the observation itself",
    "features_extractor_kwargs": "it reads the observation itself",
    "activation_fn": "its activations are fixed",
    "use_sde": "it has no state-dependent exploration",
    "squash_output": "its mean scores already lie in [-1, 1]",
}


class GraphPolicy(MultiInputActorCriticPolicy):
    """A graph network for the partition, for `PPO(GraphPolicy, env)` or `A2C`. It plays any size.

    It masks invalid swaps itself. Of `policy_kwargs` it takes `width`, the optimizer's keywords,
    and under select `log_std_init`.
    """

    plays_any_size = True

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        *arguments: Any,
        width: int = Training.width,
        log_std_init: float | None = None,
        **keywords: Any,
    ) -> None:
        for name, reason in _REFUSED.items():
            if keywords.get(name):
                raise ValueError(f"GraphPolicy does not take {name}: {reason}")
        if "sinr_db" not in getattr(observation_space, "spaces", ()):
            raise ValueError(
                "GraphPolicy needs the Dict observation of the partition's environment; leave out "
                "wrappers that change it, or use MlpPolicy"
            )
        if log_std_init is not None and isinstance(action_space, spaces.Discrete):
            raise ValueError("GraphPolicy takes log_std_init only under action='select'")
        self._width, self._log_std_init = width, log_std_init
        super().__init__(observation_space, action_space, *arguments, **keywords)

    def _build(self, lr_schedule: Schedule) -> None:
        action = "swap" if isinstance(self.action_space, spaces.Discrete) else "select"
        self.network: nn.Module = graph_network(action, self._width)
        if self._log_std_init is not None:
            nn.init.constant_(self.network.get_parameter("log_std"), self._log_std_init)
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        inherited = super()._get_constructor_parameters()
        kept = {name: value for name, value in inherited.items() if name not in _REFUSED}
        return kept | {"width": self._width, "log_std_init": self._log_std_init}

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, Any]:
        """As Stable-Baselines3's, but for an observation of any size."""
        single = np.ndim(observation["sinr_db"]) == 1
        batch = obs_as_tensor(select(observation, None if single else ...), self.device)
        self.set_training_mode(False)
        with torch.no_grad():
            action = self._run(batch)[0].get_actions(deterministic=deterministic).cpu().numpy()
        action = action.clip(-1, 1) if action.ndim == 2 else action
        return (action[0] if single else action), state

    def _run(self, observation: Any) -> tuple[Distribution, Tensor]:
        one_hot = observation["schedule"]
        if (one_hot * (1 - one_hot)).any() or (observation["correlation"] < 0).any():
            raise ValueError(
                "GraphPolicy needs the observation as the environment gives it, and this one has "
                "been rescaled. It scales its inputs itself: use VecNormalize(norm_obs=False)"
            )
        output, value = self.network({key: entry.float() for key, entry in observation.items()})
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
