"""Precoders as explicit beams `(..., B, L)`, for channels divided by the noise's amplitude.

A column of zeros is an empty layer. The squared norms of the beams add up to at most 1.
"""

import numpy as np

from lofi_gym._jit import kernel

LEAST_SHARE = 0.1
"""Of an equal share. A served user keeps this much, because its block is sent in any case."""
_WMMSE_ROUNDS = 6


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def powers(beams: np.ndarray) -> np.ndarray:
    """`(..., L)`."""
    return np.einsum("...bl,...bl->...l", beams.conj(), beams).real


def with_powers(beams: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return beams * np.sqrt(shares / np.maximum(powers(beams), 1e-200))[..., None, :]


def received(channel: np.ndarray, beams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each user gets from its own beam, and from the others: both `(..., L)`."""
    heard = np.abs(adjoint(channel) @ beams) ** 2
    own = np.eye(heard.shape[-1], dtype=bool)
    return heard[..., own], heard.sum(axis=-1, where=~own)


def rzf(estimate: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Regularized zero-forcing: the columns of Ĥ (ĤᴴĤ + n I)⁻¹ for n users, at their `shares`."""
    users = np.maximum(estimate.any(axis=-2).sum(axis=-1), 1)
    ridge = users[..., None, None] * np.eye(estimate.shape[-1])
    return with_powers(estimate @ np.linalg.inv(adjoint(estimate) @ estimate + ridge), shares)


def wmmse(estimate: np.ndarray, weight: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The weighted minimum mean squared error method, for Σ weight · log(1 + SINR).

    It starts from `rzf`. Each user's `noise` `(..., L)` scales with the total power, so no round
    needs a search for the power's multiplier (Christensen et al., 2008).
    """
    is_served = (weight > 0) & estimate.any(axis=-2)
    equal = is_served / np.maximum(is_served.sum(axis=-1, keepdims=True), 1)
    weight = weight / np.maximum(weight.max(axis=-1, keepdims=True), 1e-300)
    gram, beams = adjoint(estimate) @ estimate, rzf(estimate, equal)
    identity = np.eye(gram.shape[-1])
    for _ in range(_WMMSE_ROUNDS):
        wanted, others = received(estimate, beams)
        disturbance = others + noise
        cost = weight * wanted / (disturbance * (wanted + disturbance))
        ridge = np.maximum((cost * noise).sum(axis=-1), 1e-30)[..., None, None] * identity
        gain = weight * np.sqrt(wanted) / disturbance
        beams = estimate @ np.linalg.solve(
            cost[..., None] * gram + ridge, gain[..., None] * identity
        )
        total = np.maximum(powers(beams).sum(axis=-1, keepdims=True), 1e-200)
        shares = np.maximum(powers(beams) / total, LEAST_SHARE * equal)
        beams = with_powers(beams, shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1))
    return beams


def strongest_direction(estimate: np.ndarray) -> np.ndarray:
    """One vector `(M, 1, B, L)` for each user's subcarriers `(M, F, B, L)`, at its mean gain."""
    if estimate.shape[1] == 1:
        return estimate
    by_user = estimate.transpose(0, 3, 2, 1)
    mixture = np.linalg.eigh(adjoint(by_user) @ by_user)[1][..., -1:]
    return (by_user @ mixture).transpose(0, 3, 2, 1) / np.sqrt(estimate.shape[1])


@kernel
def water_filling(gain: np.ndarray, weight: np.ndarray, enough: float) -> np.ndarray:
    """The shares `(M, L)` that maximize Σ weight · log(1 + min(gain · share, `enough`)).

    An empty layer has the weight 0. Power that nobody needs is divided in proportion.
    """
    shares = np.zeros(gain.shape)
    for m in range(len(gain)):
        users, total, low, high = 0, 1.0, 0.0, 0.0
        for j in range(gain.shape[1]):
            if weight[m, j] > 0:
                users, high = users + 1, max(high, (1 + 1 / max(gain[m, j], 1e-9)) / weight[m, j])
        low = high * 1e-18
        for _ in range(30 if users else 0):
            level, total = np.sqrt(low * high), 0.0
            for j in range(gain.shape[1]):
                if weight[m, j] > 0:
                    floor = 1 / max(gain[m, j], 1e-9)
                    share = min(weight[m, j] * level - floor, enough * floor)
                    shares[m, j] = max(share, LEAST_SHARE / users)
                    total += shares[m, j]
            low, high = (low, level) if total > 1 else (level, high)
        for j in range(gain.shape[1]):
            shares[m, j] /= total
    return shares
