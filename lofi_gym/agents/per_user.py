"""A Stable-Baselines3 policy for the cell, with one small network that all users share."""

from typing import Any

import torch
from stable_baselines3.common.distributions import DiagGaussianDistribution, Distribution
from torch import Tensor, nn

from lofi_gym import _checks
from lofi_gym.agents.sb3.any_size import AnySizePolicy

_INPUTS = 9
_MAX_WIDTH = 4096


def user_inputs(observation: dict[str, Tensor]) -> Tensor:
    """`(N, U, inputs)`, each of about unit size. None depends on the horizon or counts users."""
    sinr = 10 ** ((observation["snr_db"] - observation["backoff_db"]) / 10)
    log_rate = torch.log(torch.log2(1 + sinr) + 0.05)  # bit/s/Hz if the user were served alone
    log_size = torch.log(observation["packet_size"] + 0.5)
    log_throughput = torch.log(observation["throughput"] + 0.01)
    time_left = observation["time_left"]
    log_time_left = torch.log(time_left.clamp(min=1))
    # Above 0, the oldest packet would be late even at that rate.
    lateness = torch.where(time_left > 0, log_size - log_time_left - log_rate, -3)
    inputs = [
        log_rate - 1,
        log_throughput - log_throughput.mean(dim=1, keepdim=True),
        torch.log1p(observation["queue"]) / 2 - 1,
        log_size / 2 - 1,
        log_time_left - 1,
        torch.log1p(observation["packet_age"]) - 1,
        torch.tanh(lateness + 0.7) * 2,
        observation["backoff_db"] / 5,
        2 * (observation.get("estimate_quality", torch.ones_like(sinr)) - 1),
    ]
    return torch.stack(inputs, dim=2).float()


class _Network(nn.Module):
    """An actor that gives each user `rows` scores, and a critic that averages over the users."""

    def __init__(self, width: int, rows: int) -> None:
        super().__init__()
        self.actor = nn.Sequential(
            nn.Linear(_INPUTS, width),
            nn.Tanh(),
            nn.Linear(width, width),
            nn.Tanh(),
            nn.Linear(width, rows),
        )
        for parameter in self.actor[-1].parameters():  # it starts with equal weights
            nn.init.zeros_(parameter)
        self.encoder = nn.Sequential(nn.Linear(_INPUTS, width), nn.ReLU())
        self.critic = nn.Sequential(nn.Linear(width, width), nn.Tanh(), nn.Linear(width, 1))
        self.log_std = nn.Parameter(torch.zeros(rows, 1))

    def forward(self, inputs: Tensor, waiting: Tensor) -> tuple[Tensor, Tensor]:
        """The mean scores `(N, rows, U)`, which are -1 for an empty queue, and the values."""
        rows = inputs[waiting]
        scores = inputs.new_full((*waiting.shape, len(self.log_std)), -1)
        scores[waiting] = torch.tanh(self.actor(rows))
        encoded = self.encoder(rows) * 4 / waiting.shape[1]
        pooled = encoded.new_zeros(len(inputs), encoded.shape[1])
        return scores.mT, self.critic(pooled.index_add(0, waiting.nonzero()[:, 0], encoded))


class _WaitingUsers(DiagGaussianDistribution):
    """Only users with a queue count. The others' scores do nothing, and would only add noise."""

    def __init__(self, mean: Tensor, log_std: Tensor, waiting: Tensor) -> None:
        super().__init__(mean[0].numel())
        self.distribution = torch.distributions.Normal(mean, log_std.exp(), validate_args=False)
        self._waiting = waiting

    def log_prob(self, actions: Tensor) -> Tensor:
        by_user = self.distribution.log_prob(actions.reshape(self.distribution.mean.shape))
        return (by_user * self._waiting).flatten(1).sum(dim=1)

    def entropy(self) -> Tensor:
        return (self.distribution.entropy() * self._waiting).flatten(1).sum(dim=1)

    def sample(self) -> Tensor:
        return torch.where(self._waiting, self.distribution.rsample(), self.distribution.mean)


class PerUserPolicy(AnySizePolicy):
    """A policy for the cell, for `PPO(PerUserPolicy, env)` or `A2C`. It plays any number of users.

    One small network turns each user's rate, throughput, queue, deadline and back-off into that
    user's score, and under `weights+margin` its margin too. Of `policy_kwargs` it takes `width`,
    `log_std_init` and the optimizer's keywords. The default deviation of 0.1 changes a user's
    weight by a factor of two.

    The inputs are the user's single-user rate, throughput, queue, back-off and estimate quality,
    and its oldest packet's size, age, time left and lateness. A user with an empty queue gets -1,
    and does not count in the gradient. The actions `weights`, `weights+margin` and `select` are
    supported. It scales its own inputs, so use `VecNormalize` only with `norm_obs=False`.
    """

    _problem, _marker = "cell", "throughput"

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        *arguments: Any,
        width: int = 32,
        log_std_init: float = -2.3,
        **keywords: Any,
    ) -> None:
        if not action_space.shape and self._marker in getattr(observation_space, "spaces", ()):
            raise ValueError(
                f"PerUserPolicy gives each user a score, and cannot answer in {action_space}; "
                "use action='weights', 'weights+margin' or 'select'"
            )
        width = _checks.integer("width", width, 1, _MAX_WIDTH)
        keywords |= {"width": width, "log_std_init": log_std_init}
        super().__init__(observation_space, action_space, *arguments, **keywords)

    def _network(self) -> nn.Module:
        shape = self.action_space.shape or ()
        return _Network(self._width, shape[0] if len(shape) == 2 else 1)

    def _run(self, observation: Any) -> tuple[Distribution, Tensor]:
        self._refuse_rescaled(
            (observation["throughput"] < 0).any() or (observation["queue"] < 0).any()
        )
        waiting, log_std = observation["queue"] > 0, self.network.get_parameter("log_std")
        mean, value = self.network(user_inputs(observation), waiting)
        if len(self.action_space.shape or ()) == 1:
            return _WaitingUsers(mean[:, 0], log_std[0], waiting), value
        return _WaitingUsers(mean, log_std, waiting[:, None]), value
