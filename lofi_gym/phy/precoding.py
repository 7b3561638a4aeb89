"""Regularized zero-forcing in the ddownlink, with the estimate divided by the noise's amplitude.

For n users the precoder is Ĥ K with K = (G + n I)⁻¹ and G = ĤᴴĤ, and each column is scaled to
its user's share of the power. Column j has the squared norm (K G K)_jj. User i hears it with the
gain (C K)_ij, where C = HᴴĤ for the channel H that the data pass through.
"""

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym._simd import greater, lane_rows, splat, store
from lofi_gym.phy.inverse import fetch, groups_of, invert, matrices, put, select, times


@kernel
def predicted_sinr(
    gram: np.ndarray, rows: np.ndarray, members: np.ndarray, shares: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """The SINRs `(M, F, L)` of the users `members` `(M, L)` if the estimate were the channel.

    Subset m is on `gram[rows[m]]`. It is filled up with -1, and those seats get 0. `shares` of
    the power and `noise` are `(M, L)`.
    """
    width = members.shape[1]
    sinr, work = np.zeros((len(rows), gram.shape[1], width)), matrices(3, width, width)
    scratch = lane_rows(groups_of(width)).reshape(-1)
    for m in range(len(rows)):
        subset = members[m, : np.sum(members[m] >= 0)]
        for f in range(gram.shape[1] if len(subset) else 0):
            _precode(gram[rows[m], f], subset, work, scratch)
            _hear(work[2], len(subset), scratch, shares[m], noise[m], sinr[m, f])
    return sinr


@kernel
def achieved_sinr(
    gram: np.ndarray,
    estimate: np.ndarray,
    channel: np.ndarray,
    members: np.ndarray,
    seats: np.ndarray,
    shares: np.ndarray,
    noise: np.ndarray,
) -> np.ndarray:
    """The SINRs `(N, F, L)` through the true `channel`, where the members have the `seats`.

    `channel` is `(N, F, B, W)`, and `estimate` is `(N, F, U, B)`.
    """
    (count, subcarriers, antennas, _), width = channel.shape, members.shape[1]
    sinr, work = np.zeros((count, subcarriers, width)), matrices(3, width, width)
    scratch, believed = lane_rows(groups_of(width)).reshape(-1), matrices(1, antennas, width)[0]
    for n in range(count):
        subset = members[n, : np.sum(members[n] >= 0)]
        for f in range(subcarriers if len(subset) else 0):
            _precode(gram[n, f], subset, work, scratch)
            for j in range(len(subset)):
                vector = estimate[n, f, subset[j]]
                for b in range(antennas):
                    believed[b, 0, j], believed[b, 1, j] = vector[b].real, vector[b].imag
            for i in range(len(subset)):
                for g in range(groups_of(len(subset))):
                    re, im, re_cross, im_cross = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
                    seat = np.uint64(seats[n, i])
                    for b in range(antennas):
                        (x, y), h = fetch(believed, b, g), channel[n, f, b, seat]
                        re, im = re + x * h.real, im + y * h.real
                        re_cross, im_cross = re_cross + y * h.imag, im_cross + x * h.imag
                    put(work[1], i, g, re + re_cross, im - im_cross)
            _multiply(work[1], work[0], len(subset), work[2])
            _hear(work[2], len(subset), scratch, shares[n], noise[n], sinr[n, f])
    return sinr


@part
def _multiply(left: np.ndarray, right: np.ndarray, size: int, product: np.ndarray) -> None:
    for i in range(size):
        for g in range(groups_of(size)):
            re, im = times(left, right, i, g, size)
            put(product, i, g, re, im)


@part
def _precode(gram: np.ndarray, subset: np.ndarray, work: np.ndarray, scale: np.ndarray) -> None:
    """Write K into `work[0]`, G K into `work[2]`, and 1 / each column's squared norm."""
    size = len(subset)
    invert(gram, subset, float(size), work[0])
    select(gram, subset, subset, work[1])
    _multiply(work[1], work[0], size, work[2])
    for g in range(groups_of(size)):
        norm = splat(0.0)
        for i in range(size):
            (a, b), (x, y) = fetch(work[0], i, g), fetch(work[2], i, g)
            norm += a * x + b * y
        store(scale, g, 1.0 / greater(norm, 1e-100))


@part
def _hear(
    gains: np.ndarray,
    size: int,
    scale: np.ndarray,
    shares: np.ndarray,
    noise: np.ndarray,
    sinr: np.ndarray,
) -> None:
    for i in range(size):
        wanted, rest = 0.0, noise[i]
        for j in range(size):
            heard = (gains[i, 0, j] ** 2 + gains[i, 1, j] ** 2) * scale[j] * shares[j]
            wanted, rest = (heard, rest) if i == j else (wanted, rest + heard)
        sinr[i] = wanted / rest
