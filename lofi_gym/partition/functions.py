"""The public functions of the system model: checked, and broadcast over leading axes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym import _checks
from lofi_gym.partition import schedules
from lofi_gym.phy import bit_errors, estimators, lmmse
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


def with_noise(
    channel: ArrayLike, noise: ArrayLike, name: str = "channel"
) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """Check both, and return them as `(N, B, U)` and `(N,)` with their common leading shape."""
    matrices, power = _checks.channel(channel, name, silent_users=True), _checks.noise(noise)
    batch = _checks.batch_shape(**{name: matrices.shape[:-2]}, noise=power.shape)
    _checks.sizes(math.prod(batch), *matrices.shape[-2:])
    return flatten(matrices, batch, 2), flatten(power, batch, 0), batch


def sinr(channel: ArrayLike, schedule: ArrayLike, noise: ArrayLike) -> np.ndarray:
    """The linear SINR of every user after LMMSE equalization of its slot.

    With W = H_S (H_Sᴴ H_S + noise I)⁻¹ for the users S of a slot,
    SINR_u = |w_uᴴ h_u|² / (Σ_{v in S, v != u} |w_uᴴ h_v|² + noise |w_u|²).

    Args:
        channel: Complex `(..., B, U)`.
        schedule: Each user's slot, `(..., U)`. Slot sizes differ by one at most.
        noise: N0/Es, `(...)`. The leading axes of all three broadcast.

    Returns:
        `(..., U)`.
    """
    matrices, power, channels = with_noise(channel, noise)
    valid, slots = schedules.checked(schedule, matrices.shape[2])
    batch = _checks.batch_shape(channel=channels, schedule=valid.shape[:-1])
    flat = flatten(valid, batch, 1)
    rows = flatten(np.arange(len(matrices)).reshape(channels), batch, 0)
    gram = lmmse.gram_matrices(matrices, power)
    return lmmse.schedule_sinr(gram, rows, flat, slots).reshape(*batch, -1)


def beaches(pilot: ArrayLike, noise: ArrayLike, protocol: str = "physical") -> np.ndarray:
    """Denoise pilots by soft-thresholding each user's DFT beams, with a threshold set by SURE.

    Args:
        pilot: The noisy channel, complex `(..., B, U)`.
        noise: The variance E of the noise on each pilot entry, `(...)`.
        protocol: `physical` minimizes SURE exactly; `paper` follows the authors' simulator.

    Returns:
        The estimate `(..., B, U)`.
    """
    _checks.known("protocol", protocol, estimators.PROTOCOLS)
    matrices, variance, batch = with_noise(pilot, noise, "pilot")
    return estimators.denoise(matrices, variance, protocol).reshape(batch + matrices.shape[1:])


def ber(
    channel: ArrayLike,
    estimate: ArrayLike,
    schedule: ArrayLike,
    noise: ArrayLike,
    modulation: str = DEFAULT_MODULATION,
    symbols: int | None = None,
    seed: int | np.random.Generator | None = None,
) -> np.ndarray:
    """The uncoded bit error rate, averaged over the users.

    Data travel through `channel`, and are equalized by the unbiased LMMSE filter of `estimate`.

    Args:
        channel: The true channel, complex `(..., B, U)`.
        estimate: What the base station believes, `(..., B, U)`.
        schedule: Each user's slot, `(..., U)`.
        noise: N0/Es, `(...)`. The leading axes of all four broadcast.
        modulation: `bpsk`, `qpsk`, `16qam`, `64qam` or `256qam`, Gray-mapped.
        symbols: Count real bit errors over this many vectors a slot. By default 512 vectors are
            drawn and the noise is integrated in closed form, which resolves far lower rates.
        seed: Seed of the symbols and the noise.

    Returns:
        `(...)`.
    """
    constellation, rng = get_modulation(modulation), _checks.generator(seed)
    actual = _checks.channel(channel, silent_users=True)
    believed, power = _checks.channel(estimate, "estimate", silent_users=True), _checks.noise(noise)
    if actual.shape[-2:] != believed.shape[-2:]:
        raise ValueError(f"channel is {actual.shape[-2:]}, but estimate is {believed.shape[-2:]}")
    users = actual.shape[-1]
    valid, slots = schedules.checked(schedule, users)
    batch = _checks.batch_shape(
        channel=actual.shape[:-2],
        estimate=believed.shape[:-2],
        schedule=valid.shape[:-1],
        noise=power.shape,
    )
    believed, power = flatten(believed, batch, 2), flatten(power, batch, 0)
    lmmse.gram_matrices(believed, power)  # refuses an SNR that cannot be resolved
    valid = schedules.larger_slots_first(flatten(valid, batch, 1), slots)
    link = flatten(actual, batch, 2), believed, valid, power[:, None].repeat(slots, axis=1)
    if symbols is None:
        sent = bit_errors.balanced_symbols(
            rng, len(valid), users, constellation, _INTEGRATED_VECTORS
        )
        rate = bit_errors.integrated_ber(*link, constellation, sent)
    else:
        vectors = _checks.integer("symbols", symbols, 1, _checks.MAX_SYMBOLS)
        rate = bit_errors.counted_ber(*link, constellation, vectors, rng)
    return rate.reshape(batch)[()]
