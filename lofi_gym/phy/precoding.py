"""The SINRs of users that share a subband, with channels divided by the noise's amplitude.

The uplink has an LMMSE receiver, and the downlink regularized zero-forcing.
For n users the precoder is Ĥ K with K = (G + n I)⁻¹ and G = ĤᴴĤ, and each column is scaled to
its user's share of the power. Column j has the squared norm (K G K)_jj. User i hears it with the
gain (C K)_ij, where C = HᴴĤ for the channel H that the data pass through.
"""

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym._simd import greater, lane_rows, splat, store
from lofi_gym.phy.algebra.inverse import (
    fetch,
    groups_of,
    invert,
    matrices,
    put,
    select,
    size_of,
    times,
)
from lofi_gym.phy.receivers import SINR_FLOOR


@kernel
def uplink_sinr(gram: np.ndarray, rows: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The LMMSE SINRs `(M, F, L)` of `members` `(M, L)` on `gram[rows]`, and 0 for -1.

    With K = (I + G)⁻¹ of the members, user i has the SINR 1 / K_ii - 1.
    """
    width = members.shape[1]
    sinr, inverse = np.zeros((len(rows), gram.shape[1], width)), matrices(1, width, width)[0]
    for m in range(len(rows)):
        subset = members[m, : size_of(members[m])]
        for f in range(gram.shape[1]):
            invert(gram[rows[m], f], subset, 1.0, inverse)
            for i in range(len(subset)):
                sinr[m, f, i] = max(1 / inverse[i, 0, i] - 1, SINR_FLOOR)
    return sinr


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
        subset = members[m, : size_of(members[m])]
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
    """The SINRs `(N S, F/S, L)` through the true `channel`, where the members have the `seats`.

    `gram` is `(N, F, U, U)`, `estimate` is `(N, F, U, 2 B)` and `channel` is `(N, W, F, 2 B)`, the
    last two with real and imaginary parts in turn. The others have a row for each of S subbands.
    """
    (rows, width), subbands = members.shape, len(members) // len(gram)
    subcarriers = gram.shape[1] // subbands
    sinr, work = np.zeros((rows, subcarriers, width)), matrices(3, width, width)
    scratch, turned = lane_rows(groups_of(width)).reshape(-1), np.empty(channel.shape[3])
    for row in range(rows):
        n, subset = row // subbands, members[row, : size_of(members[row])]
        for k in range(subcarriers if len(subset) else 0):
            f = row % subbands * subcarriers + k
            _precode(gram[n, f], subset, work, scratch)
            for i in range(len(subset)):
                _project(channel[n, seats[row, i], f], estimate[n, f], subset, turned, work[1, i])
            _multiply(work[1], work[0], len(subset), work[2])
            _hear(work[2], len(subset), scratch, shares[row], noise[row], sinr[row, k])
    return sinr


@part
def _project(
    true: np.ndarray, estimate: np.ndarray, subset: np.ndarray, turned: np.ndarray, row: np.ndarray
) -> None:
    """One row of C. The parts of hᴴĥ are the real inner products of ĥ with h and with j h."""
    for b in range(len(true) // 2):
        turned[2 * b], turned[2 * b + 1] = -true[2 * b + 1], true[2 * b]
    for j in range(len(subset)):
        believed, re, im = estimate[subset[j]], 0.0, 0.0
        for b in range(len(true)):
            re, im = re + true[b] * believed[b], im + turned[b] * believed[b]
        row[0, j], row[1, j] = re, im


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
