"""What our Stable-Baselines3 policies share: one network, which plays any number of users."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import torch
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.utils import obs_as_tensor
from torch import Tensor, nn

from lofi_gym.views.encodings import select

_REFUSED = {
    "net_arch": "its size is set by width",
    "features_extractor_class": "it reads the observation itself",
    "features_extractor_kwargs": "it reads the observation itself",
    "activation_fn": "its activations are fixed",
    "use_sde": "it has no state-dependent exploration",
    "squash_output": "its mean scores already lie in [-1, 1]",
}


class AnySizePolicy(MultiInputActorCriticPolicy):
    plays_any_size = True
    _problem: ClassVar[str]
    _marker: ClassVar[str]
    """A key that only its problem's observation has, with one number for each user."""

    def __init__(
        self,
        observation_space: Any,
        *arguments: Any,
        width: int,
        log_std_init: float | None,
        **keywords: Any,
    ) -> None:
        name = type(self).__name__
        for keyword, reason in _REFUSED.items():
            if keywords.get(keyword):
                raise ValueError(f"{name} does not take {keyword}: {reason}")
        if self._marker not in getattr(observation_space, "spaces", ()):
            raise ValueError(
                f"{name} needs the Dict observation of the {self._problem}'s environment; leave "
                "out wrappers that change it, or use MlpPolicy"
            )
        self._width, self._log_std_init = width, log_std_init
        super().__init__(observation_space, *arguments, **keywords)

    @abstractmethod
    def _network(self) -> nn.Module: ...

    @abstractmethod
    def _run(self, observation: Any) -> tuple[Distribution, Tensor]:
        """The distribution of the actions, and the values `(N, 1)`."""

    def _refuse_rescaled(self, is_rescaled: Tensor) -> None:
        if is_rescaled:
            raise ValueError(
                f"{type(self).__name__} needs the observation as the environment gives it, and "
                "this one has been rescaled. It scales its inputs itself: use "
                "VecNormalize(norm_obs=False)"
            )

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = self._network()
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
        single = np.ndim(observation[self._marker]) == 1
        batch = obs_as_tensor(select(observation, None if single else ...), self.device)
        self.set_training_mode(False)
        with torch.no_grad():
            action = self._run(batch)[0].get_actions(deterministic=deterministic).cpu().numpy()
        action = action.clip(-1, 1) if action.ndim > 1 else action
        return (action[0] if single else action), state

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
