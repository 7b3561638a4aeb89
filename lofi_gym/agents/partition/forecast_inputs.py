"""What the forecast network reads from an observation. Nothing here is learned.

Shapes: N episodes, T slots, R = T - 1, S seats. `Seats` says who u and v are.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from lofi_gym.agents.partition.features import Tensors
from lofi_gym.agents.partition.seating import Seats

USER_FEATURES = 22
MOVE_FEATURES = 2


class Losses(NamedTuple):
    """Losses of log(1 + SINR). ρ is the correlation of two users, and κ that of their errors."""

    badness: Tensor  # (N, T, S) b: the worst user's log(1 + SINR) less this user's, so b ≤ 0
    within: Tensor  # (N, T, S, S) L = -log(1 - |ρ|²) of slot mates, lessened by noise
    across: Tensor  # (N, R, S, S) L of u and v
    relief: Tensor  # (N, T, S, S) r = -log(1 - |κ|²): exactly what one gains if the other leaves


class Rooms(NamedTuple):
    """A user's room is log(1 + Σ_b p_b / (1 + c P_b)), for c = 1 and for c = 0.1.

    p_b is its power in DFT beam b, and P_b that of its slot mates.
    """

    now: Tensor  # (N, T, 2, S)
    there: Tensor  # (N, R, 2, S, S) its change for u, in the seat of v
    back: Tensor  # (N, R, 2, S, S) its change for v, in the seat of u


def _rate(seats: Seats) -> Tensor:
    return nn.functional.softplus(seats.sinr_db * 0.2303)  # log(1 + SINR)


def _loss(power: Tensor) -> Tensor:
    return -torch.log(1.0001 - power) + 1e-4


def losses_of(seats: Seats) -> Losses:
    rate, clear = _rate(seats), seats.snr / (1 + seats.snr)
    worst = (rate + 1e3 * (1 - seats.taken)).amin(dim=(1, 2), keepdim=True)
    within = seats.within * clear[..., None] * clear[..., None, :]
    across = seats.across * clear[:, :1, :, None] * clear[:, 1:, None, :]
    return Losses((worst - rate).clamp(max=0), _loss(within), _loss(across), _loss(seats.errors))


def rooms_of(seats: Seats) -> Rooms:
    power, c = seats.beams[:, :, None], seats.beams.new_tensor([1.0, 0.1])[:, None, None]
    free = 1 / (1 + c * (power.sum(dim=3, keepdim=True) - power).clamp(min=0))
    now = torch.log1p((power * free).sum(dim=4))
    there = torch.log1p(power[:, :1] @ free[:, 1:].transpose(3, 4)) - now[:, :1, ..., None]
    back = torch.log1p(free[:, :1] @ power[:, 1:].transpose(3, 4)) - now[:, 1:, :, None]
    return Rooms(now, there, back)


def user_features(seats: Seats, losses: Losses, rooms: Rooms, budget_left: Tensor) -> Tensor:
    """`(N, T, S, USER_FEATURES)`, each scaled to about 1. Stored weights rely on their order."""
    (badness, within, across, relief), taken = losses, seats.taken
    rate, alone = _rate(seats), torch.log1p(seats.snr)
    mean_alone = (alone * taken).sum(dim=(1, 2), keepdim=True) / taken.sum((1, 2), keepdim=True)
    sums = across.sum(dim=3).mean(dim=1, keepdim=True), across.sum(dim=2)
    peaks = across.amax(dim=3).amin(dim=1, keepdim=True), across.amax(dim=2)
    features = {
        "badness": badness / 2,
        "is near the worst": torch.exp(2 * badness) * taken,
        "is the worst": torch.exp(8 * badness),
        "badness of its slot": (badness + 1e3 * (taken - 1)).amax(dim=2, keepdim=True),
        "rate": rate.clamp(max=10) / 2 - 1,
        "mean squared error": torch.exp(-rate),
        "rate alone, over the mean": alone - mean_alone,
        "mean rate alone": mean_alone.clamp(max=10) / 2 - 2,
        "rate lost to its slot": (alone - rate).clamp(max=10) / 2,
        "squared correlations in its slot": seats.within.sum(dim=3),
        "sum of L in its slot": within.sum(dim=3) / 2,
        "largest L in its slot": within.amax(dim=3) / 2,
        "sum of r": relief.sum(dim=3).log1p(),
        "largest r": relief.amax(dim=3) / 2,
        "sum of L after a move": torch.cat(sums, dim=1) / 2,
        "largest L after a move": torch.cat(peaks, dim=1) / 2,
        "room, c = 1": rooms.now[:, :, 0] / 2,
        "room, c = 0.1": rooms.now[:, :, 1] / 2,
        "room over the rate, c = 1": (rooms.now[:, :, 0] - rate) / 2,
        "room over the rate, c = 0.1": (rooms.now[:, :, 1] - rate) / 2,
        "is in the worst slot": torch.eye(rate.shape[1], 1, device=rate.device),
        "1 / evaluations left": 1 / budget_left.clamp(min=1)[:, None],
    }
    return torch.stack(torch.broadcast_tensors(*features.values()), dim=3)


def move_features(seats: Seats, observation: Tensors) -> Tensor:
    """How lately each user moved, `(N, T, S, MOVE_FEATURES)`: its swaps' `tried`, summed.

    `tried` halves with each move, so the fourth root is given too, which shows older moves. One
    swap's own `tried` is not enough: three different swaps of three users can lead in a circle.
    """
    tried, users = observation["tried"], observation["schedule"].shape[1]
    first, second = torch.triu_indices(users, users, 1, device=tried.device)
    moved = tried.new_zeros(len(tried), users)
    moved = moved.index_add_(1, first, tried).index_add_(1, second, tried)
    moved = moved.gather(1, seats.user.flatten(1)).view_as(seats.user) * seats.taken
    return torch.stack([moved, moved**0.25], dim=3)
