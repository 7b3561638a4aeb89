"""A Stable-Baselines3 policy for a sector of the network, with weights that its users share."""

from typing import Any

import torch
from stable_baselines3.common.distributions import DiagGaussianDistribution, Distribution
from torch import Tensor, nn

from lofi_gym import _checks
from lofi_gym.agents.sb3.any_size import AnySizePolicy

_USER_INPUTS, _VICTIM_INPUTS, _MAX_WIDTH = 10, 7, 4096
_OUTPUT_SCALE = 0.2


def _inputs(observation: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """`(N, U, inputs)` and `(N, victims, inputs)`, each of about unit size."""
    zeros, age = torch.zeros_like(observation["queue"]), observation["estimate_age"] / 3 - 1.5
    mean = observation["mean_throughput"] + 0.1
    users = [
        observation["snr_db"] / 7 - 2.5,
        observation["interference_db"].mean(dim=1) / 3 + 2,
        observation["backoff_db"] / 2,
        observation.get("feedback", zeros),
        torch.log(1.002 - observation.get("estimate_quality", zeros + 1)) / 1.5 + 3,
        age + zeros,
        torch.log(observation["throughput"] + 0.02),
        torch.log(mean),
        torch.log1p(observation.get("unconfirmed", zeros) / mean) - 1.5,
        torch.log1p(observation["packet_size"]) / 3,
    ]
    victims = [
        observation["victim_snr_db"].clamp(min=-15) / 4 - 2,
        observation["victim_interference_db"].mean(dim=1) / 3 + 2,
        torch.log(1.002 - observation["victim_steadiness"]) / 1.5 + 2,
        age.expand_as(observation["victim_queue"]),
        torch.log(observation["victim_throughput"] + 0.02),
        12 * observation["victim_power"].mean(dim=1) - 1,
        torch.log1p(observation["victim_queue"]) / 2 - 2,
    ]
    return torch.stack(users, dim=2).float().clamp(-6, 6), torch.stack(victims, dim=2).float()


class _Network(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.of_user = nn.Sequential(nn.Linear(_USER_INPUTS, width), nn.Tanh(), nn.Linear(width, 2))
        self.of_victim = nn.Sequential(
            nn.Linear(_VICTIM_INPUTS, width), nn.Tanh(), nn.Linear(width, 1)
        )
        for parameter in *self.of_user[-1].parameters(), *self.of_victim[-1].parameters():
            nn.init.zeros_(parameter)  # it starts with the action zero
        self.user_encoder = nn.Sequential(nn.Linear(_USER_INPUTS, width), nn.ReLU())
        self.victim_encoder = nn.Sequential(nn.Linear(_VICTIM_INPUTS, width), nn.ReLU())
        self.critic = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        self.log_std = nn.Parameter(torch.zeros(4))
        """For each of the four parts of the action."""

    def forward(self, users: Tensor, victims: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """`(N, U, 2)`: priority and margin; `(N, victims)`: protection; and the values."""
        pooled = self.user_encoder(users).mean(dim=1), self.victim_encoder(victims).mean(dim=1)
        return (
            torch.tanh(_OUTPUT_SCALE * self.of_user(users)),
            torch.tanh(_OUTPUT_SCALE * self.of_victim(victims)[..., 0]),
            self.critic(torch.cat(pooled, dim=1)),
        )


class PerSectorPolicy(AnySizePolicy):
    """A policy for the network's action `coordinate`, for `PPO(PerSectorPolicy, env)` or `A2C`.

    `env` is a `MuMimoNetworkVecEnv`. One small network gives each user its priority and its margin,
    and another gives each victim its protection. So it plays any number of users and victims. It
    always sends at full power, and does not protect a victim without data. Untrained, it plays the
    action zero. Of `policy_kwargs` it takes `width`, `log_std_init` and the optimizer's keywords.
    """

    _problem, _marker = "network", "victim_throughput"

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        *arguments: Any,
        width: int = 16,
        log_std_init: float = -2.0,
        **keywords: Any,
    ) -> None:
        if self._marker in getattr(observation_space, "spaces", ()):
            *whole, subbands, users = observation_space["interference_db"].shape
            length = 2 * users + subbands + observation_space[self._marker].shape[-1]
            if whole or action_space.shape != (length,):
                raise ValueError(
                    f"PerSectorPolicy plays one sector under action='coordinate', and cannot "
                    f"answer in {action_space}; use a MuMimoNetworkVecEnv with its default action"
                )
        width = _checks.integer("width", width, 1, _MAX_WIDTH)
        keywords |= {"width": width, "log_std_init": log_std_init}
        super().__init__(observation_space, action_space, *arguments, **keywords)

    def _network(self) -> nn.Module:
        return _Network(self._width)

    def _run(self, observation: Any) -> tuple[Distribution, Tensor]:
        self._refuse_rescaled(
            (observation["throughput"] < 0).any() or (observation["queue"] < 0).any()
        )
        of_users, protection, value = self.network(*_inputs(observation))
        parts = [
            of_users[..., 0],
            of_users[..., 1],
            torch.ones_like(observation["interference_db"][..., 0]),
            torch.where(observation["victim_queue"] > 0, protection, -1),
        ]
        sizes = torch.tensor([part.shape[1] for part in parts], device=value.device)
        log_std = self.network.get_parameter("log_std").repeat_interleave(sizes)
        distribution = DiagGaussianDistribution(len(log_std))
        return distribution.proba_distribution(torch.cat(parts, dim=1), log_std), value
