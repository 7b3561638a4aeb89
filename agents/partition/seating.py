"""An observation rearranged as a grid of T slots by S seats, with the worst user's slot first."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from lofi_gym._jit import kernel

from .features import Tensors, user_snr

_ARRAYS = ("sinr_db", "schedule", "correlation", "error_correlation", "tried")


class Seats(NamedTuple):
    """User u sits in the first slot, and v in one of the R = T - 1 others. Empty seats hold 0."""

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
    arrays = [user_snr(observation), *(observation[key] for key in _ARRAYS)]
    seated = _seat(*(np.ascontiguousarray(array.detach().cpu().numpy()) for array in arrays))
    user, taken, *rest = (torch.from_numpy(array).to(arrays[0].device) for array in seated)
    beams = _beam_powers(observation["channel"])[torch.arange(len(user))[:, None, None], user]
    return Seats(beams * taken[..., None], taken, *rest)


def _beam_powers(channel: Tensor) -> Tensor:
    """`(N, U, B)`, averaged over the subcarriers."""
    beams = torch.fft.fft(torch.complex(*channel.unbind(-3)), dim=-2, norm="ortho")
    power = beams.real.square() + beams.imag.square()
    return (power if power.dim() == 3 else power.mean(dim=1)).transpose(1, 2)


@kernel
def _seat(
    snr: np.ndarray,
    sinr_db: np.ndarray,
    one_hot: np.ndarray,
    correlation: np.ndarray,
    errors: np.ndarray,
    tried: np.ndarray,
) -> tuple[np.ndarray, ...]:
    count, users, slots = one_hot.shape
    size = -(-users // slots)
    taken, seat_snr, seat_sinr_db = np.zeros((3, count, slots, size), np.float32)
    within, seat_errors = np.zeros((2, count, slots, size, size), np.float32)
    across, seat_tried = np.zeros((2, count, slots - 1, size, size), np.float32)
    action = np.zeros((count, slots - 1, size, size), np.int64)
    user, held = np.zeros((count, slots, size), np.int64), np.empty(slots, np.int64)
    for n in range(count):
        seated = user[n].view(np.uint64)
        worst, held[:] = np.argmax(one_hot[n, np.argmin(sinr_db[n])]), 0
        for u in range(users):
            t = (np.argmax(one_hot[n, u]) - worst) % slots
            k = min(held[t], size - 1)
            seated[t, k], held[t] = u, k + 1
            taken[n, t, k], seat_snr[n, t, k], seat_sinr_db[n, t, k] = 1, snr[n, u], sinr_db[n, u]
        for t in range(slots):
            for i in range(held[t]):
                for j in range(held[t]):
                    within[n, t, i, j] = correlation[n, seated[t, i], seated[t, j]] ** 2
                    seat_errors[n, t, i, j] = errors[n, seated[t, i], seated[t, j]] ** 2
                within[n, t, i, i] = seat_errors[n, t, i, i] = 0
            for i in range(held[0] if t else 0):
                for j in range(held[t]):
                    low = np.int64(min(seated[0, i], seated[t, j]))
                    high = np.int64(max(seated[0, i], seated[t, j]))
                    pair = low * (2 * users - low - 3) // 2 + high - 1
                    across[n, t - 1, i, j] = correlation[n, seated[0, i], seated[t, j]] ** 2
                    seat_tried[n, t - 1, i, j], action[n, t - 1, i, j] = tried[n, pair], pair + 1
    return user, taken, seat_snr, seat_sinr_db, within, seat_errors, across, seat_tried, action
