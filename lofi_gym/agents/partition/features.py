"""Inputs that several networks share. All are free of the order of users and of the size."""

import numpy as np
import torch
from torch import Tensor

from lofi_gym.partition.environment.episodes import Episodes
from lofi_gym.partition.model.objectives import BerDb
from lofi_gym.views.simulator import Observation

Tensors = dict[str, Tensor]
INVALID = -1e9
"""The logit of a swap within one slot."""
KNOWN = -1e4
"""Added to a swap whose result has been seen: it is chosen only when no other is left."""


def as_tensors(
    observation: Observation, device: torch.device, rows: slice = slice(None)
) -> Tensors:
    return {
        key: torch.tensor(values[rows], dtype=torch.float32, device=device)
        for key, values in observation.items()
    }


def user_snr(observation: Tensors) -> Tensor:
    """|ĥ_u|² / noise, `(N, U)`, averaged over the subcarriers."""
    power = observation["channel"].square().sum(dim=(-3, -2))
    return power if power.dim() == 2 else power.mean(dim=1)


def bels(power: Tensor) -> Tensor:
    return torch.log10(power + 1e-3)


def closeness(correlation: Tensor, snr: Tensor) -> Tensor:
    """Three measures `(N, 3, U, U)` of how alike two users are, zero on the diagonal.

    They are |ρ|, |ρ|², and -log(1 - |ρ|²) with |ρ|² lessened where noise hides the likeness.
    """
    correlation = correlation * (1 - torch.eye(snr.shape[1], device=snr.device))
    power, clear = correlation.square(), snr / (1 + snr)
    hidden = power * clear[:, :, None] * clear[:, None, :]
    return torch.stack([correlation, power, -torch.log(1.0001 - hidden) + 1e-4], dim=1)


def map_pairs(weight: Tensor, pairs: Tensor) -> Tensor:
    """A linear layer on the third axis of `(N, P, C, S, S)`, which spares moving that axis last."""
    flat = pairs.flatten(3).flatten(0, 1)
    mapped = torch.bmm(weight.expand(len(flat), -1, -1), flat)
    return mapped.view(*pairs.shape[:2], -1, *pairs.shape[3:])


def masked(logits: Tensor, observation: Tensors) -> Tensor:
    """Rule out invalid and known swaps among the logits `(N, pairs)`."""
    slot = observation["schedule"].argmax(dim=2)
    first, second = torch.triu_indices(slot.shape[1], slot.shape[1], 1, device=slot.device)
    logits = logits + KNOWN * (observation["tried"] == 1)
    return logits.masked_fill(slot[:, first] == slot[:, second], INVALID)


def importance(episodes: Episodes) -> np.ndarray:
    """Shares `(N,)` that sum to 1. A mean BER is decided by the channels with the most errors."""
    score = episodes.state.best_score
    is_ber = isinstance(episodes.rules.objective.function, BerDb)
    share = 10 ** (-score / 10) if is_ber else np.ones(len(score))
    return share / share.sum()
