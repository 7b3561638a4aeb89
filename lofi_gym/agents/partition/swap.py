"""A graph network that gives each swap a logit, with one set of weights for any B, U and T.

Users are seated as a grid of T slots by S seats, so that "my slot" and "that slot" are dense
blocks and no work goes to pairs within a slot. Letters: N episodes, T slots, S seats,
P = T (T - 1) ordered pairs of slots (a, b), Q heads. User u sits in a, and v and w sit in b.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from lofi_gym.agents.partition.features import (
    INVALID,
    Tensors,
    bels,
    closeness,
    map_pairs,
    masked,
    user_snr,
)
from lofi_gym.partition.model.schedules import slot_sizes

_HEADS = 4
_LAYERS = 2
_USER_FEATURES = 17


class _Grid(NamedTuple):
    rank: Tensor  # (T S,) which user, counted in slot order, has each seat
    taken: Tensor  # (T, S) 0 for the empty seat of a smaller slot
    a: Tensor  # (P,) the first half has a < b, and the second half is its mirror image
    b: Tensor
    others: Tensor  # (T, P) averages over the pairs that start at each slot
    apart: Tensor  # (P / 2, T) 1 for the slots that a pair leaves alone
    real: Tensor  # (P, S, S) true where both seats are taken


@cache
def _grid(users: int, slots: int, device: torch.device) -> _Grid:
    sizes = slot_sizes(users, slots)
    taken = np.arange(sizes[0]) < sizes[:, None]
    low, high = np.triu_indices(slots, 1)
    a, b, every = np.concatenate([low, high]), np.concatenate([high, low]), np.arange(slots)
    others = (a == every[:, None]) / (slots - 1)
    apart = (every != low[:, None]) & (every != high[:, None])
    arrays = taken.cumsum() - 1, np.float32(taken), a, b, np.float32(others), np.float32(apart)
    real = taken[a, :, None] & taken[b, None, :]
    return _Grid(*(torch.as_tensor(array, device=device) for array in (*arrays, real)))


class _Seated(NamedTuple):
    grid: _Grid
    action: Tensor  # (N, P, S, S) one more than the action that swaps u and v, or 0
    features: Tensor  # (N, T, S, _USER_FEATURES)
    within: Tensor  # (N, T, 3, S, S) closeness inside each slot
    across: Tensor  # (N, P, 3, S, S) closeness of u and v
    tried: Tensor  # (N, P, S, S)
    badness: Tensor  # (N, T, S) bels by which a user's SINR is above the worst, negated
    urgency: Tensor  # (N, T, S) near 1 for the worst users and near 0 for the rest


def _seat(observation: Tensors) -> _Seated:
    count, users, slots = observation["schedule"].shape
    grid = _grid(users, slots, observation["schedule"].device)
    seats, taken = grid.taken.shape[1], grid.taken
    user = observation["schedule"].argmax(dim=2).argsort(dim=1, stable=True)[:, grid.rank]
    cell = (user[:, :, None] * users + user[:, None, :]).flatten(1)
    correlation = observation["correlation"].flatten(1).gather(1, cell)
    both_taken = taken.flatten().outer(taken.flatten())
    correlation = correlation.view(count, taken.numel(), -1) * both_taken

    snr = user_snr(observation)
    mean_level = bels(snr).mean(dim=1)[:, None, None]
    snr = snr.gather(1, user)
    edges = closeness(correlation, snr)
    edges = edges.view(count, 3, slots, seats, slots, seats).permute(0, 2, 4, 1, 3, 5)
    every = torch.arange(slots, device=user.device)
    within, across = edges[:, every, every], edges[:, grid.a, grid.b]

    by_slot = user.view(count, slots, seats)
    u, v = by_slot[:, grid.a, :, None], by_slot[:, grid.b, None, :]
    low, high = torch.minimum(u, v), torch.maximum(u, v)
    action = (low * (2 * users - low - 3) // 2 + high - 1).masked_fill(~grid.real, -1) + 1
    tried = nn.functional.pad(observation["tried"], (1, 0)).gather(1, action.flatten(1))
    tried = tried.view(action.shape)

    level = bels(snr).view(count, slots, seats)
    sinr = observation["sinr_db"].gather(1, user).view(count, slots, seats).clamp(min=-30) / 10
    badness = sinr.amin(dim=(1, 2), keepdim=True) - sinr
    urgency = torch.exp(4 * badness) * taken

    features = [
        badness,
        urgency,
        torch.exp(16 * badness),
        (badness + 1e3 * (taken - 1)).amax(dim=2, keepdim=True),
        sinr - 1,
        1 / (1 + 10**sinr),
        2 * (level - mean_level),
        mean_level.clamp(max=4) - 1.5,
        (level - sinr).clamp(max=5),
        within[:, :, 1].sum(dim=3),
        within[:, :, 2].sum(dim=3) / 2,
        within[:, :, 2].amax(dim=3) / 2,
        grid.others @ across[:, :, 1].sum(dim=3),
        grid.others @ across[:, :, 2].sum(dim=3) / 2,
        grid.others @ across[:, :, 2].amax(dim=3) / 2,
        (grid.others @ tried.sum(dim=3)).clamp(max=4) / 2,
        1 / observation["budget_left"].clamp(min=1)[:, None],
    ]
    stacked = torch.stack(torch.broadcast_tensors(*features), dim=3)
    return _Seated(grid, action, stacked, within, across, tried, badness, urgency)


class _MessageLayer(nn.Module):
    """Each user hears its slot mates, the users of other slots, and the worst users of all."""

    def __init__(self, width: int) -> None:
        super().__init__()
        half = -(-width // 2)
        self.speak = nn.Linear(width, half)
        self.hear = nn.Linear(width + 4 * half, width)
        self.hear_worst = nn.Linear(2 * width, width)
        self.out = nn.Linear(width, width)

    def forward(self, users: Tensor, seated: _Seated) -> Tensor:
        grid, said, shape = seated.grid, self.speak(users), (*users.shape[:3], -1)
        from_mates = _weights(seated.within) @ said
        from_others = _weights(seated.across) @ said.index_select(1, grid.b)
        from_others = grid.others @ from_others.flatten(2)
        heard = [users, from_mates.view(shape), from_others.view(shape)]
        worst = _of_the_worst(users, seated.urgency, dim=(2,))
        overall = _of_the_worst(users, seated.urgency, dim=(1, 2)).expand_as(worst)
        hidden = self.hear(torch.cat(heard, dim=3))
        hidden = hidden + self.hear_worst(torch.cat([worst, overall], dim=3))
        return users + self.out(hidden.relu())


def _weights(edges: Tensor) -> Tensor:
    """`(..., 3, S, S)` to `(..., 2 S, S)`: for each hearer, a row for each of two measures."""
    return 0.5 * edges[:, :, 1:].transpose(2, 3).flatten(2, 3)


def _of_the_worst(users: Tensor, urgency: Tensor, dim: tuple[int, ...]) -> Tensor:
    share = urgency / (urgency.sum(dim=dim, keepdim=True) + 1e-30)
    return (users * share[..., None]).sum(dim=dim, keepdim=True)


class _Forecast(nn.Module):
    """Q learned guesses at how bad the worst users are after u takes v's seat.

    The cost is Σ_w exp(p (b_w + Δ_w)), with the badness b and the closeness d. For a bystander w,
    Δ_w = ω_w + (1 + β_w) d_uw - (1 + σ_w) d_vw, and Δ_u = μ_u + (1 + γ_u) (Σ_new d - Σ_old d).
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.traits = nn.Linear(width, 5 * _HEADS)
        nn.init.normal_(self.traits.weight, std=0.01)
        nn.init.zeros_(self.traits.bias)
        self.mixing = nn.Parameter(torch.tensor([0.0, 0.2, 0.8]) + 0.2 * torch.randn(_HEADS, 3))
        self.log_sharpness = nn.Parameter(torch.linspace(-0.3, 0.9, _HEADS)[:, None])

    def forward(self, users: Tensor, seated: _Seated) -> tuple[Tensor, Tensor]:
        """Features of u moving `(N, P, 2 Q, S, S)`, and of the whole swap `(N, P / 2, Q, S, S)`."""
        grid, (count, slots, seats, _) = seated.grid, users.shape
        traits = self.traits(users).transpose(2, 3).reshape(count, slots, 5, _HEADS, seats)
        omega, mu, beta, sigma, gamma = traits.unbind(2)
        p = self.log_sharpness.exp()
        within, across = (
            map_pairs(self.mixing, seated.within),
            map_pairs(self.mixing, seated.across),
        )
        badness = 2.3 * seated.badness[:, :, None]

        def grow(exponent: Tensor) -> Tensor:
            return torch.exp(exponent.clamp(-20, 20))

        weight = grow(p * (badness + omega)) * grid.taken[:, None]
        harm = grow(across * (p * (1 + beta)).index_select(1, grid.b)[..., None, :])
        relief = grow(within * (-p * (1 + sigma))[..., None, :])
        relief = relief * (weight[..., None, :] * (1 - torch.eye(seats, device=users.device)))
        bystanders = harm @ relief.index_select(1, grid.b).transpose(3, 4)

        slope = p * (1 + gamma)
        alone = p * (badness + mu) - slope * within.sum(dim=4)
        slope, alone = slope.index_select(1, grid.a), alone.index_select(1, grid.a)
        mover = (alone + slope * across.sum(dim=4))[..., None] - slope[..., None] * across

        there, back = (bystanders + grow(mover)).chunk(2, dim=1)
        untouched = (grid.apart @ weight.sum(dim=3))[..., None, None]
        whole = torch.log(there + back.transpose(3, 4) + untouched + 1e-6)
        whole = whole - torch.log(weight.sum(dim=(1, 3)) + 1e-6)[:, None, :, None, None]
        terms = torch.cat([torch.log(bystanders + 1e-3), mover.clamp(-7, 20)], dim=2)
        return terms, whole


class SwapNetwork(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        pair_width = -(-width // 2)
        self.embed = nn.Sequential(nn.Linear(_USER_FEATURES, width), nn.ReLU())
        self.layers = nn.ModuleList(_MessageLayer(width) for _ in range(_LAYERS))
        self.norm = nn.LayerNorm(width)
        self.forecast = _Forecast(width)
        self.roles = nn.Linear(width, 2 * pair_width)
        self.move = nn.Linear(2 * _HEADS + 3, pair_width, bias=False)
        self.swap = nn.Linear(pair_width + _HEADS, pair_width)
        self.logit = nn.Linear(pair_width + _HEADS, 1, bias=False)
        nn.init.normal_(self.logit.weight, std=0.01)
        self.critic = nn.Sequential(
            nn.Linear(2 * width + pair_width + _HEADS, width), nn.ReLU(), nn.Linear(width, 1)
        )

    def forward(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        seated = _seat(observation)
        grid, (count, users) = seated.grid, observation["sinr_db"].shape
        hidden = self.embed(seated.features)
        for layer in self.layers:
            hidden = layer(hidden, seated)
        hidden = self.norm(hidden)

        terms, whole = self.forecast(hidden, seated)
        terms = torch.cat([0.3 * terms, seated.across[:, :, 1:], seated.tried[:, :, None]], dim=2)
        arriving, leaving = self.roles(hidden).transpose(2, 3).chunk(2, dim=2)
        move = map_pairs(self.move.weight, terms) + arriving.index_select(1, grid.a)[..., None]
        move = move.add_(leaving.index_select(1, grid.b)[..., None, :]).relu_()
        there, back = move.chunk(2, dim=1)
        pair = torch.cat([there + back.transpose(3, 4), whole], dim=2)
        pair = map_pairs(self.swap.weight, pair).add_(self.swap.bias[:, None, None]).relu_()
        pair = torch.cat([pair, whole], dim=2)

        action = seated.action[:, : there.shape[1]].flatten(1)
        logits = map_pairs(3 * self.logit.weight, pair).flatten(1).masked_fill(action == 0, INVALID)
        spread = logits.new_zeros(count, 1 + users * (users - 1) // 2).scatter(1, action, logits)

        chance = logits.detach().softmax(dim=1).view_as(pair[:, :, :1])
        favourite = (pair.detach() * chance).sum(dim=(1, 3, 4))
        mean = (hidden * grid.taken[..., None]).sum(dim=(1, 2)) / users
        worst = _of_the_worst(hidden, seated.urgency, dim=(1, 2)).flatten(1)
        value = self.critic(torch.cat([mean, worst, favourite], dim=1))
        return masked(spread[:, 1:], observation), value
