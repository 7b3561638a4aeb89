"""Post-LMMSE SINR. With G = ĤᴴĤ / noise, a slot S has SINR_u = 1 / [(I + G_SS)⁻¹]_uu - 1."""

import numpy as np

from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, greater, load, prefetch, splat, store
from lofi_gym.phy.cholesky import entry, invert_factor, lane_rows

SINR_FLOOR = 1e-10
"""Lower SINRs read as -100 dB. BEACHES can shrink a user in deep noise to exactly zero."""
MAX_USER_SNR = 1e15
"""Past this, the I of I + G is lost to rounding."""


def to_db(sinr: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(sinr, SINR_FLOOR))


@part
def decibels(sinr: float) -> float:
    """`to_db` for one number in a kernel."""
    return np.log(max(sinr, SINR_FLOOR)) * (10 / np.log(10))


def gram_matrices(estimate: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """G = ĤᴴĤ / noise, `(N, U, U)`, from estimates `(N, B, U)` and noise `(N,)`."""
    gram, strongest = _gram(estimate, noise)
    if not strongest <= MAX_USER_SNR:
        raise ValueError(
            f"a user's SNR is {10 * np.log10(strongest):.0f} dB, past the 150 dB that double "
            "precision resolves; give the noise on the channel's own scale"
        )
    return gram


@kernel
def _gram(estimate: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, float]:
    count, antennas, users = estimate.shape
    groups = -(-users // LANES)
    gram = np.empty((count, users, users), np.complex128)
    real = np.zeros((antennas, groups * LANES))
    imag = np.zeros((antennas, groups * LANES))
    sums = np.empty((2, LANES))
    strongest = 0.0
    for n in range(count):
        scale = 1 / np.sqrt(noise[n])
        for b in range(antennas):
            for u in range(users):
                real[b, u] = estimate[n, b, u].real * scale
                imag[b, u] = estimate[n, b, u].imag * scale
        for u in range(users):
            for group in range(groups):
                re, im = splat(0.0), splat(0.0)
                for b in range(antennas):
                    x, y = load(real, b * groups + group), load(imag, b * groups + group)
                    re = re + x * real[b, u] + y * imag[b, u]
                    im = im + y * real[b, u] - x * imag[b, u]
                store(sums, 0, re)
                store(sums, 1, im)
                for lane in range(min(LANES, users - group * LANES)):
                    gram[n, u, group * LANES + lane] = complex(sums[0, lane], sums[1, lane])
            strongest = max(strongest, gram[n, u, u].real)
    return gram, strongest


@kernel
def solve_slots(
    gram: np.ndarray, rows: np.ndarray, schedule: np.ndarray, slots: np.ndarray, sinr: np.ndarray
) -> None:
    """For each m, write into `sinr[m]` the SINRs of the users in the slots `slots[m]`.

    `schedule` and `sinr` are `(M, U)`, `slots` is `(M, K)`, and `rows[m]` is the Gram matrix of
    schedule m. Users in other slots keep the value they had, and a slot of -1 skips the schedule.
    """
    users, each = schedule.shape[1], slots.shape[1]
    stride, one = np.uint64(users), np.uint64(1)  # unsigned indices need no test for wrapping
    flat = gram.reshape(-1)
    work = lane_rows(entry(users, 0) + users)
    mse = work[entry(users, 0) :]
    members = np.zeros((users + 3, LANES), np.uint64)
    held, owner = members[users + 1], members[users + 2]
    m, k = 0, 0
    while m < len(schedule):
        lanes, size, smallest = 0, 0, users
        while lanes < LANES and m < len(schedule):
            if k == 0 and m + LANES < len(rows) and rows[m + LANES] != rows[m] and users <= 32:
                for u in range(users):  # a large batch's matrices wait in main memory
                    for v in range(0, u + 1, 4):
                        prefetch(flat, (rows[m + LANES] * users + u) * users + v)
            if slots[m, 0] < 0:
                m += 1
                continue
            found, slot = np.uint64(0), slots[m, k]
            for u in range(users):
                members[found, np.uint64(lanes)] = u
                found += np.uint64(schedule[np.uint64(m), u] == slot)
            held[lanes], owner[lanes] = found, m
            count: int = np.int64(found)  # type: ignore[assignment]
            size, smallest = max(size, count), min(smallest, count)
            lanes, k = lanes + 1, k + 1
            if k == each:
                m, k = m + 1, 0
        if lanes < LANES or smallest < size:  # fill up with silent users
            for row in range(entry(size, 0)):
                store(work, row, 0.0)
        for lane in range(lanes):
            first, at = np.uint64(rows[owner[lane]]) * stride, np.uint64(0)
            i = j = np.uint64(0)
            start = (first + members[0, lane]) * stride
            while i < held[lane]:  # one flat loop, which LLVM does not try to vectorize
                value = flat[start + members[j, lane]]
                work[at, lane], work[at + one, lane] = value.real, value.imag
                at, j = at + one + one, j + one
                if j > i:
                    i, j = i + one, np.uint64(0)
                    start = (first + members[i, lane]) * stride
        for row in range(size):
            store(work, entry(row, row), load(work, entry(row, row)) + 1.0)
        invert_factor(work, size, mse)
        for row in range(size):
            store(mse, row, greater(1.0 / load(mse, row) - 1.0, 0.0))
        for lane in range(lanes):
            for seat in range(held[lane]):
                sinr[owner[lane], members[seat, lane]] = mse[seat, lane]


def schedule_sinr(
    gram: np.ndarray, rows: np.ndarray, schedule: np.ndarray, slots: int
) -> np.ndarray:
    """The SINRs `(M, U)` of whole schedules `(M, U)` on the Gram matrices `gram[rows]`."""
    sinr = np.empty(schedule.shape)
    every = np.arange(slots)[None].repeat(len(schedule), axis=0)
    solve_slots(gram, rows, schedule, every, sinr)
    return sinr


@kernel
def correlations(gram: np.ndarray) -> np.ndarray:
    """|ĥ_uᴴĥ_v| / (|ĥ_u| |ĥ_v|) as float32 `(N, U, U)`, and 0 beside an all-zero user."""
    count, users, _ = gram.shape
    result = np.empty((count, users, users), np.float32)
    inverse = np.empty(users)
    for n in range(count):
        for u in range(users):
            inverse[u] = 1 / gram[n, u, u].real if gram[n, u, u].real > 1e-150 else 0.0
        for u in range(users):
            for v in range(users):
                power = gram[n, u, v].real ** 2 + gram[n, u, v].imag ** 2
                result[n, u, v] = min(power * inverse[u] * inverse[v], 1.0)
    return np.sqrt(result, result)
