"""An observation rearranged as a grid of T slots by S seats, with the worst user's slot first."""

from typing import NamedTuple

import torch
from torch import Tensor

from lofi_gym.agents.partition.features import Tensors, user_snr


class Seats(NamedTuple):
    """User u sits in the first slot, and v in one of the R = T - 1 others. Empty seats hold 0."""

    user: Tensor  # (N, T, S) who has the seat; any user for an empty one
    beams: Tensor  # (N, T, S, B) the power in each DFT beam
    taken: Tensor  # (N, T, S) 1, or 0 for the empty seat of a smaller slot
    snr: Tensor  # (N, T, S)
    sinr_db: Tensor  # (N, T, S)
    within: Tensor  # (N, T, S, S) |ρ|² of slot mates
    errors: Tensor  # (N, T, S, S) the squared correlation of their errors
    across: Tensor  # (N, R, S, S) |ρ|² of u and v
    tried: Tensor  # (N, R, S, S)
    action: Tensor  # (N, R, S, S) one more than the action that swaps u and v


def seat(observation: Tensors) -> Seats:
    count, users, _ = observation["schedule"].shape
    user, taken = _users_by_seat(observation["schedule"], observation["sinr_db"])
    episode = torch.arange(count, device=user.device)[:, None, None]
    u, v = user[:, :1, :, None], user[:, 1:, None, :]
    is_swap = taken[:, :1, :, None] * taken[:, 1:, None, :]
    low, high = torch.minimum(u, v), torch.maximum(u, v)
    action = (low * (2 * users - low - 3) // 2 + high) * is_swap
    are_mates = taken[..., None] * taken[:, :, None]
    are_mates.diagonal(dim1=2, dim2=3).zero_()
    mates = user[..., None] * users + user[:, :, None]

    def pick(values: Tensor, index: Tensor) -> Tensor:
        return values.flatten(1).gather(1, index.flatten(1)).view(index.shape)

    return Seats(
        user=user,
        beams=_beam_powers(observation["channel"])[episode, user] * taken[..., None],
        taken=taken.float(),
        snr=pick(user_snr(observation), user) * taken,
        sinr_db=pick(observation["sinr_db"], user) * taken,
        within=pick(observation["correlation"], mates).square() * are_mates,
        errors=pick(observation["error_correlation"], mates).square() * are_mates,
        across=pick(observation["correlation"], u * users + v).square() * is_swap,
        tried=pick(torch.nn.functional.pad(observation["tried"], (1, 0)), action),
        action=action,
    )


def _users_by_seat(one_hot: Tensor, sinr_db: Tensor) -> tuple[Tensor, Tensor]:
    """Who has each seat `(N, T, S)`, and whether anyone has."""
    (_, users, slots), slot = one_hot.shape, one_hot.argmax(dim=2)
    slot = (slot - slot.gather(1, sinr_db.argmin(dim=1, keepdim=True))) % slots
    sizes = torch.nn.functional.one_hot(slot, slots).sum(dim=1)[..., None]
    place = torch.arange(-(-users // slots), device=slot.device)
    rank = (sizes.cumsum(dim=1) - sizes + place).clamp(max=users - 1)
    return slot.argsort(dim=1, stable=True).gather(1, rank.flatten(1)).view_as(rank), place < sizes


def _beam_powers(channel: Tensor) -> Tensor:
    """`(N, U, B)`, averaged over the subcarriers."""
    beams = torch.fft.fft(torch.complex(*channel.unbind(-3)), dim=-2, norm="ortho")
    power = beams.real.square() + beams.imag.square()
    return (power if power.dim() == 3 else power.mean(dim=1)).transpose(1, 2)
