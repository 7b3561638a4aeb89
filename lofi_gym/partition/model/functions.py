"""The public functions of the system model: checked, and broadcast over leading axes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym import _checks
from lofi_gym.partition.model import schedules
from lofi_gym.phy import bit_errors, receivers
from lofi_gym.phy.beaches import PROTOCOLS, denoise
from lofi_gym.phy.equalization import equalize
from lofi_gym.phy.gram import gram_matrices
from lofi_gym.phy.modulation import DEFAULT_MODULATION, get_modulation

_INTEGRATED_VECTORS = 512


def flatten(array: np.ndarray, batch: tuple[int, ...], core: int) -> np.ndarray:
    """Broadcast all but the last `core` axes to `batch`, and merge them into one."""
    tail = array.shape[array.ndim - core :]
    if math.prod(batch + tail) > _checks.MAX_BATCH_ENTRIES:
        raise ValueError(
            f"a batch of shape {batch + tail} is past the limit of "
            f"{_checks.MAX_BATCH_ENTRIES:,} entries; work in smaller batches"
        )
    if array.shape != batch + tail:
        array = np.broadcast_to(array, batch + tail)
    return np.require(array.reshape(-1, *tail), requirements=("C", "W"))


def _checked(channel: ArrayLike, name: str, wideband: bool) -> np.ndarray:
    """`channel` as `(..., F, B, U)`."""
    if not _checks.flag("wideband", wideband):
        return _checks.channel(channel, name, silent_users=True)[..., None, :, :]
    if np.ndim(channel) < 3:
        raise ValueError(
            f"a wideband {name} must have shape (..., subcarriers, antennas, users), got "
            f"{np.shape(channel)}"
        )
    return _checks.channel(channel, name, silent_users=True)


def with_noise(
    channel: ArrayLike, noise: ArrayLike, name: str = "channel", wideband: bool = False
) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """Check both, and return them as `(N, F, B, U)` and `(N,)` with their common leading shape."""
    matrices, power = _checked(channel, name, wideband), _checks.noise(noise)
    batch = _checks.batch_shape(**{name: matrices.shape[:-3]}, noise=power.shape)
    _checks.sizes(math.prod(batch) * matrices.shape[-3], *matrices.shape[-2:])
    return flatten(matrices, batch, 3), flatten(power, batch, 0), batch


def sinr(
    channel: ArrayLike,
    schedule: ArrayLike,
    noise: ArrayLike,
    *,
    receiver: str = "lmmse",
    wideband: bool = False,
) -> np.ndarray:
    """The linear SINR of every user after linear equalization of its slot.

    With W = H_S (H_Sᴴ H_S + noise I)⁻¹ for the users S of a slot (LMMSE), or without the
    noise term (zero-forcing),
    SINR_u = |w_uᴴ h_u|² / (Σ_{v in S, v != u} |w_uᴴ h_v|² + noise |w_u|²).

    Args:
        channel: Complex `(..., B, U)`.
        schedule: Each user's slot, `(..., U)`. Slot sizes differ by one at most.
        noise: N0/Es, `(...)`. The leading axes of all three broadcast.
        receiver: `lmmse` or `zf`.
        wideband: The channel is `(..., F, B, U)`. The result is then 1/m - 1, where m is the mean
            of 1 / (1 + SINR) over the F subcarriers.

    Returns:
        `(..., U)`.
    """
    matrices, power, channels = with_noise(channel, noise, wideband=wideband)
    valid, slots = schedules.checked(schedule, matrices.shape[3])
    equalizer = receivers.get_receiver(receiver)
    equalizer.check(matrices.shape[2], matrices.shape[3], slots)
    batch = _checks.batch_shape(channel=channels, schedule=valid.shape[:-1])
    flat = flatten(valid, batch, 1)
    rows = flatten(np.arange(len(matrices)).reshape(channels), batch, 0)
    gram = gram_matrices(matrices, power)
    return receivers.schedule_sinr(gram, equalizer.ridge, rows, flat, slots).reshape(*batch, -1)


def beaches(pilot: ArrayLike, noise: ArrayLike, protocol: str = "physical") -> np.ndarray:
    """Denoise pilots by soft-thresholding each user's DFT beams, with a threshold set by SURE.

    Args:
        pilot: The noisy channel, complex `(..., B, U)`.
        noise: The variance E of the noise on each pilot entry, `(...)`.
        protocol: `physical` minimizes SURE exactly; `paper` follows the authors' simulator.

    Returns:
        The estimate `(..., B, U)`.
    """
    protocol = _checks.known("protocol", protocol, PROTOCOLS)
    matrices, variance, batch = with_noise(pilot, noise, "pilot")
    return denoise(matrices[:, 0], variance, protocol).reshape(batch + matrices.shape[2:])


def ber(
    channel: ArrayLike,
    estimate: ArrayLike,
    schedule: ArrayLike,
    noise: ArrayLike,
    modulation: str = DEFAULT_MODULATION,
    symbols: int | None = None,
    seed: int | np.random.Generator | None = None,
    *,
    receiver: str = "lmmse",
    wideband: bool = False,
) -> np.ndarray:
    """The uncoded bit error rate, averaged over the users.

    Data travel through `channel`, and are equalized by the unbiased filter of `estimate`.

    Args:
        channel: The true channel, complex `(..., B, U)`.
        estimate: What the base station believes, `(..., B, U)`.
        schedule: Each user's slot, `(..., U)`.
        noise: N0/Es, `(...)`. The leading axes of all four broadcast.
        modulation: `bpsk`, `qpsk`, `16qam`, `64qam` or `256qam`, Gray-mapped.
        symbols: Count real bit errors over this many vectors a slot. By default 512 vectors are
            drawn and the noise is integrated in closed form, which resolves far lower rates.
        seed: Seed of the symbols and the noise.
        receiver: `lmmse` or `zf`.
        wideband: Both channels are `(..., F, B, U)`, and the rate is the mean over the subcarriers.

    Returns:
        `(...)`.
    """
    constellation, rng = get_modulation(modulation), _checks.generator(seed)
    actual = _checked(channel, "channel", wideband)
    believed = _checked(estimate, "estimate", wideband)
    if actual.shape[-3:] != believed.shape[-3:]:
        axes = slice(-2 - wideband, None)
        raise ValueError(f"channel is {actual.shape[axes]}, but estimate is {believed.shape[axes]}")
    (subcarriers, antennas, users), power = actual.shape[-3:], _checks.noise(noise)
    valid, slots = schedules.checked(schedule, users)
    equalizer = receivers.get_receiver(receiver)
    equalizer.check(antennas, users, slots)
    batch = _checks.batch_shape(
        channel=actual.shape[:-3],
        estimate=believed.shape[:-3],
        schedule=valid.shape[:-1],
        noise=power.shape,
    )
    believed, power = flatten(believed, batch, 3), flatten(power, batch, 0)
    gram_matrices(believed, power)  # refuses an SNR that cannot be resolved
    valid = schedules.larger_slots_first(flatten(valid, batch, 1), slots)
    in_slots = power[:, None].repeat(slots, axis=1)
    streams = equalize(flatten(actual, batch, 3), believed, valid, in_slots, equalizer)
    if symbols is None:
        sent = bit_errors.balanced_symbols(
            rng, len(valid) * subcarriers, users, constellation, _INTEGRATED_VECTORS
        )
        rate = bit_errors.integrated_ber(streams, constellation, sent)
    else:
        vectors = _checks.integer("symbols", symbols, 1, _checks.MAX_SYMBOLS)
        rate = bit_errors.counted_ber(streams, constellation, vectors, rng)
    return rate.reshape(*batch, subcarriers).mean(axis=-1)[()]
