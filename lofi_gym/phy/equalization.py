"""The receiver that the estimate gives, applied to the channel that the data pass through."""

from typing import NamedTuple

import numpy as np

from lofi_gym.phy.algebra.cholesky import PRECISION
from lofi_gym.phy.receivers import Receiver


class Streams(NamedTuple):
    """One slot of a batch, after equalization: z = `mixing` s + `filters` n, for white n."""

    members: np.ndarray
    """The users, `(N, S)`."""
    mixing: np.ndarray
    """`(N, S, S)`."""
    filters: np.ndarray
    """√noise Wᴴ, `(N, S, B)`."""

    @property
    def noise(self) -> np.ndarray:
        """The variance of each stream's noise, `(N, S)`."""
        parts = self.filters.view(np.float64)
        return np.einsum("nsb,nsb->ns", parts, parts)


def equalize(
    channel: np.ndarray,
    estimate: np.ndarray,
    schedule: np.ndarray,
    noise: np.ndarray,
    receiver: Receiver,
) -> list[Streams]:
    """The slots of channels `(N, F, B, U)`, as a batch of N · F. `noise` is `(N, T)`.

    Slot t must hold equally many users in every schedule `(N, U)`.
    """
    subcarriers = channel.shape[1]
    channel, estimate = (array.reshape(-1, *array.shape[2:]) for array in (channel, estimate))
    schedule, noise = schedule.repeat(subcarriers, axis=0), noise.repeat(subcarriers, axis=0)
    streams, rows = [], np.arange(len(schedule))[:, None]
    for slot in range(noise.shape[1]):
        members = np.nonzero(schedule == slot)[1].reshape(len(schedule), -1).copy()
        scale = 1 / np.sqrt(noise[:, slot, None, None])
        believed = (estimate[rows, :, members] * scale).swapaxes(1, 2)
        actual = (channel[rows, :, members] * scale).swapaxes(1, 2)
        matched = believed.conj().swapaxes(1, 2)
        gram = matched @ believed
        diagonal = np.einsum("nss->ns", gram)
        diagonal += np.maximum(receiver.ridge, PRECISION * diagonal.real)
        filters = np.ascontiguousarray(np.linalg.solve(gram, matched))
        gain = np.einsum("nsb,nbs->ns", filters, believed).real
        # A user estimated as zero gets the stream 0, which is half wrong on average.
        filters *= np.divide(1, gain, out=np.zeros_like(gain), where=gain > 0)[..., None]
        streams.append(Streams(members, filters @ actual, filters))
    return streams


def achieved_sinr(streams: list[Streams]) -> np.ndarray:
    """|w_uᴴ h_u|² / (Σ_{v != u} |w_uᴴ h_v|² + noise |w_u|²), `(N · F, U)`."""
    sinr = np.zeros((len(streams[0].members), sum(slot.members.shape[1] for slot in streams)))
    for slot in streams:
        power = slot.mixing.real**2 + slot.mixing.imag**2
        rest = np.einsum("nsk,sk->ns", power, 1 - np.eye(power.shape[1])) + slot.noise
        ratio = np.einsum("nss->ns", power) / np.maximum(rest, 1e-300)
        np.put_along_axis(sinr, slot.members, ratio, axis=1)
    return sinr
