"""The same work as our kernels, in vectorized NumPy."""

import numpy as np

_GRAY = np.array([0, 1, 3, 2])
_WRONG_BITS = np.array([[int(a ^ b).bit_count() for b in _GRAY] for a in _GRAY], np.uint8)


def slot_members(schedules: np.ndarray) -> np.ndarray:
    """`(M, 2, U / 2)`. Not timed: a NumPy user would keep it from one channel to the next."""
    return np.argsort(schedules, axis=1, kind="stable").reshape(len(schedules), 2, -1)


def sinr(channel: np.ndarray, members: np.ndarray, noise: float) -> np.ndarray:
    a = np.eye(channel.shape[1]) + channel.conj().T @ channel / noise
    inverse = np.linalg.inv(a[members[..., :, None], members[..., None, :]])
    return 1 / inverse.diagonal(axis1=-2, axis2=-1).real - 1


def best_worst_sinr(channel: np.ndarray, members: np.ndarray, noise: float) -> float:
    return sinr(channel, members, noise).min(axis=(1, 2)).max()


def ber_16qam(
    channel: np.ndarray, members: np.ndarray, noise: float, vectors: int, rng: np.random.Generator
) -> float:
    wrong = 0
    for users in members:
        h = channel[:, users]
        w = np.linalg.solve(h.conj().T @ h + noise * np.eye(len(users)), h.conj().T)
        w /= np.einsum("ub,bu->u", w, h)[:, None]
        sent = rng.integers(4, size=(len(users), 2 * vectors), dtype=np.uint8)
        symbols = (sent - 1.5).view(complex)  # in units of the distance between points, √0.4
        n = rng.standard_normal((len(h), 2 * vectors)).view(complex)
        streams = (w @ h) @ symbols + (w * np.sqrt(noise / 2 / 0.4)) @ n
        decided = np.clip(streams.view(float) + 2, 0, 3).astype(np.uint8)
        wrong += int(_WRONG_BITS.ravel().take(4 * sent + decided).sum())
    return wrong / (members.size * vectors * 4)
