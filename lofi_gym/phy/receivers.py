"""The SINRs after a linear receiver.

With G = ĤᴴĤ / noise and K = (r I + G_SS)⁻¹ for a slot S, SINR_u = 1 / K_uu - r. The ridge r is 1
for the LMMSE receiver, and all but 0 for zero-forcing. Over several subcarriers a user's SINR is
1/m - 1, where m is the mean of 1 / (1 + SINR), which for LMMSE is the mean squared error (MSE).
"""

from typing import NamedTuple

import numpy as np

from lofi_gym import _checks
from lofi_gym._jit import kernel, part
from lofi_gym._simd import LANES, greater, lane_rows, load, prefetch, store
from lofi_gym.phy.algebra.cholesky import entry, invert_factor

SINR_FLOOR = 1e-10
"""Lower SINRs read as -100 dB. BEACHES can shrink a user in deep noise to exactly zero."""
_SYSTEMS_AT_A_TIME = 256


class Receiver(NamedTuple):
    name: str
    ridge: float

    def check(self, antennas: int, users: int, slots: int) -> None:
        if self.name == "zf" and -(-users // slots) > antennas:
            raise ValueError(
                f"the zf receiver separates at most as many users as there are antennas, and a "
                f"slot has {-(-users // slots)} users for {antennas} antennas; use more slots or "
                "antennas, or the lmmse receiver"
            )


LMMSE = Receiver("lmmse", 1.0)
RECEIVERS = {"lmmse": LMMSE, "zf": Receiver("zf", 1e-20)}


def get_receiver(name: str) -> Receiver:
    return RECEIVERS[_checks.known("receiver", name, RECEIVERS)]


def to_db(sinr: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(sinr, SINR_FLOOR))


@part
def decibels(sinr: float) -> float:
    """`to_db` for one number in a kernel."""
    return np.log(max(sinr, SINR_FLOOR)) * (10 / np.log(10))


def over_subcarriers(sinr: np.ndarray) -> np.ndarray:
    """One SINR `(N, U)` for those of all subcarriers `(N, F, U)`."""
    return np.sum(sinr / (1 + sinr), axis=1) / np.sum(1 / (1 + sinr), axis=1)


def schedule_sinr(
    gram: np.ndarray, ridge: float, rows: np.ndarray, schedule: np.ndarray, slots: int
) -> np.ndarray:
    """The SINRs `(M, U)` of whole schedules `(M, U)` on the Gram matrices `gram[rows]`."""
    sinr = np.empty(schedule.shape)
    every = np.arange(slots)[None].repeat(len(schedule), axis=0)
    solve_slots(gram, ridge, rows, schedule, every, sinr)
    return sinr


def solve_slots(
    gram: np.ndarray,
    ridge: float,
    rows: np.ndarray,
    schedule: np.ndarray,
    slots: np.ndarray,
    sinr: np.ndarray,
) -> None:
    """For each m, write into `sinr[m]` the SINRs of the users in the slots `slots[m]`.

    `gram` is `(N, F, U, U)`, `schedule` and `sinr` are `(M, U)`, `slots` is `(M, K)`, and `rows[m]`
    is the channel of schedule m. Users in other slots keep the value they had, and a slot of -1
    skips the schedule.
    """
    subcarriers = gram.shape[1]
    if subcarriers == 1:
        _solve(gram, ridge, rows, schedule, slots, sinr)
        return
    size = max(_SYSTEMS_AT_A_TIME // subcarriers, 1) * 16
    for first in range(0, len(rows), size):
        block = np.s_[first : first + size]
        matrices = (rows[block, None] * subcarriers + np.arange(subcarriers)).ravel()
        narrow = np.full((len(matrices), sinr.shape[1]), np.nan)
        placed, wanted = (array[block].repeat(subcarriers, axis=0) for array in (schedule, slots))
        _solve(gram, ridge, matrices, placed, wanted, narrow)
        wide = over_subcarriers(narrow.reshape(-1, subcarriers, sinr.shape[1]))
        np.copyto(sinr[block], wide, where=~np.isnan(wide))


class _Lanes(NamedTuple):
    """Up to `LANES` slots that are solved together. Unsigned indices need no test for wrapping."""

    members: np.ndarray  # (U + 1, LANES) the users of each slot
    held: np.ndarray  # (LANES,) how many they are
    owner: np.ndarray  # (LANES,) the schedule that it belongs to
    work: np.ndarray  # the lower triangles
    mse: np.ndarray  # (U, LANES)


@kernel
def _solve(
    gram: np.ndarray,
    ridge: float,
    rows: np.ndarray,
    schedule: np.ndarray,
    slots: np.ndarray,
    sinr: np.ndarray,
) -> None:
    """`solve_slots`, where `rows` counts single matrices."""
    users, flat = schedule.shape[1], gram.reshape(-1)
    work, index = lane_rows(entry(users, 0) + users), np.zeros((users + 3, LANES), np.uint64)
    lanes = _Lanes(index, index[users + 1], index[users + 2], work, work[entry(users, 0) :])
    m, k = 0, 0
    while m < len(schedule):
        first = m
        used, m, k = _pack(lanes, schedule, slots, m, k)
        for ahead in range(first + LANES, min(m + LANES, len(rows))):
            if rows[ahead] != rows[ahead - LANES] and users <= 32:
                _prefetch_matrix(flat, rows[ahead], users)
        size = _gather(lanes, used, flat, rows, users, ridge)
        invert_factor(lanes.work, size, ridge, lanes.mse)
        _scatter(lanes, used, size, ridge, sinr)


@part
def _pack(
    lanes: _Lanes, schedule: np.ndarray, slots: np.ndarray, m: int, k: int
) -> tuple[int, int, int]:
    """Seat slots from `slots[m, k]` on. Return the lanes used, and where to go on."""
    used = 0
    while used < LANES and m < len(schedule):
        if slots[m, 0] < 0:
            m += 1
            continue
        found, slot = np.uint64(0), slots[m, k]
        for u in range(schedule.shape[1]):
            lanes.members[found, np.uint64(used)] = u
            found += np.uint64(schedule[np.uint64(m), u] == slot)
        lanes.held[used], lanes.owner[used] = found, m
        used, k = used + 1, k + 1
        if k == slots.shape[1]:
            m, k = m + 1, 0
    return used, m, k


@part
def _prefetch_matrix(flat: np.ndarray, row: int, users: int) -> None:
    """A large batch's matrices wait in main memory."""
    for u in range(users):
        for v in range(0, u + 1, 4):
            prefetch(flat, (row * users + u) * users + v)


@part
def _gather(
    lanes: _Lanes, used: int, flat: np.ndarray, rows: np.ndarray, users: int, ridge: float
) -> int:
    """Copy each lane's r I + G_SS into the work area, and return the largest size."""
    members, held, work = lanes.members, lanes.held, lanes.work
    size, smallest = 0, users
    for lane in range(used):
        count: int = np.int64(held[lane])  # type: ignore[assignment]
        size, smallest = max(size, count), min(smallest, count)
    if used < LANES or smallest < size:  # fill up with silent users
        for row in range(entry(size, 0)):
            store(work, row, 0.0)
    stride, one = np.uint64(users), np.uint64(1)
    for lane in range(used):
        first, at = np.uint64(rows[lanes.owner[lane]]) * stride, np.uint64(0)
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
        store(work, entry(row, row), load(work, entry(row, row)) + ridge)
    return size


@part
def _scatter(lanes: _Lanes, used: int, size: int, ridge: float, sinr: np.ndarray) -> None:
    for row in range(size):
        store(lanes.mse, row, greater(1.0 / load(lanes.mse, row) - ridge, 0.0))
    for lane in range(used):
        for seat in range(lanes.held[lane]):
            sinr[lanes.owner[lane], lanes.members[seat, lane]] = lanes.mse[seat, lane]
