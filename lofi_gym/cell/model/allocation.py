"""Who is served on each subband: what the scheduler's stage hands to the radio and the link."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym._jit import kernel


@dataclass(frozen=True)
class Allocation:
    """One slot's decision in the cell, with full control. A scheduler function may return one.

    Attributes:
        served: Booleans `(subbands, U)`, or `(U,)` for the same users on every subband.
        mcs: Whole numbers `(U,)`: each user's index in table 5.1.3.1-2 of 3GPP TS 38.214, from 2
            to 26, or -1 for the link's own choice. None leaves every choice to the link.
        power: In the downlink, the served users' shares of each subband's power, in either shape
            of `served`. Only their ratios count. None gives equal shares. In the network,
            shares that add up to less than 1 leave the rest of the power unused.
        protection: In the network, each victim's price λ `(victims,)`. None protects nobody.
        beams: In the network, each user's complex beam `(F, B, U)`, in place of the precoder's.
            Those of the served users are sent, with a total power of at most 1 on a subcarrier.
    """

    served: ArrayLike
    mcs: ArrayLike | None = None
    power: ArrayLike | None = None
    protection: ArrayLike | None = None
    beams: ArrayLike | None = None


class Grants(NamedTuple):
    """One slot's allocation, for N drops and S subbands. A *row* is one subband of one drop."""

    members: np.ndarray
    """`(N S, L)`: the users of each row, filled up with -1."""
    shares: np.ndarray
    """`(N S, L)`: their shares of the subband's power, in the downlink."""
    served: np.ndarray
    """`(N, S, U)`: the same as a mask."""
    width: np.ndarray
    """`(N, U)`: the subbands that each user has."""
    users: np.ndarray
    """`(N, W)`: the users that have any, filled up with -1."""
    seats: np.ndarray
    """`(N S, L)`: each member's place among `users`."""
    mcs: np.ndarray | None = None
    """`(N, U)`: an index of the 3GPP table, or -1."""
    margin_db: np.ndarray | None = None
    """`(N, U)`: added to the back-off, for this slot."""
    weights: np.ndarray | None = None
    """`(N S, L)`: what the members' rates are worth, for the precoder. None makes them equal."""
    beams: np.ndarray | None = None
    """`(N S, F/S, B, L)`. None stands for regularized zero-forcing at the `shares`."""

    @classmethod
    def of(cls, members: np.ndarray, users: int) -> "Grants":
        """With equal shares. `members` is `(N, S, L)`, with every -1 after the users."""
        rows = np.ascontiguousarray(members).reshape(-1, members.shape[2])
        return cls(rows, *_lay_out(rows, len(members), users))


@kernel
def _lay_out(members: np.ndarray, count: int, users: int) -> tuple[np.ndarray, ...]:
    """The fields of `Grants` from `shares` to `seats`."""
    subbands, most = len(members) // count, 1
    shares, seats = np.zeros(members.shape), np.full(members.shape, -1)
    served, width = np.zeros((count, subbands, users), np.bool_), np.zeros((count, users), np.int64)
    place = np.empty(users, np.int64)
    for n in range(count):
        seated = 0
        for s in range(subbands):
            row, size = n * subbands + s, 0
            while size < members.shape[1] and members[row, size] >= 0:
                u = members[row, size]
                if width[n, u] == 0:
                    place[u] = seated
                    seated += 1
                served[n, s, u], seats[row, size] = True, place[u]
                width[n, u] += 1
                size += 1
            for j in range(size):
                shares[row, j] = 1 / size
        most = max(most, seated)
    listed = np.full((count, most), -1)
    for row in range(len(members)):
        for j in range(members.shape[1]):
            if members[row, j] >= 0:
                listed[row // subbands, seats[row, j]] = members[row, j]
    return shares, served, width, listed, seats


def equal_shares(members: np.ndarray) -> np.ndarray:
    """`(M, L)`, with 0 for -1."""
    is_member = members >= 0
    return is_member / np.maximum(is_member.sum(axis=1, keepdims=True), 1)


def by_subband(array: np.ndarray, subbands: int) -> np.ndarray:
    """`(N, F, ...)` as `(N S, F/S, ...)`."""
    return array.reshape(len(array) * subbands, -1, *array.shape[2:])


def of_members(values: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The entries of `values` `(N, U)` or `(N, S, U)` for the `members` `(N S, L)`, 0 for -1."""
    rows = values.reshape(-1, values.shape[-1])
    owner = np.arange(len(members))[:, None] // (len(members) // len(rows))
    return np.where(members >= 0, rows[owner, members], 0)


def channels_of(estimate: np.ndarray, members: np.ndarray) -> np.ndarray:
    """From `estimate` `(N, F, U, B)`, the members' `(N S, F/S, B, L)`, with zeros for -1."""
    rows = by_subband(estimate, len(members) // len(estimate))
    channels = rows[np.arange(len(members))[:, None], :, members]
    channels[members < 0] = 0
    return channels.transpose(0, 2, 3, 1)


def members_of(served: np.ndarray) -> np.ndarray:
    """Masks `(M, U)` as lists of users `(M, L)`, filled up with -1."""
    count = served.sum(axis=1, keepdims=True)
    order = np.argsort(~served, axis=1, kind="stable")[:, : max(count.max(), 1)]
    return np.where(np.arange(order.shape[1]) < count, order, -1)


def spread(values: np.ndarray, members: np.ndarray, users: int) -> np.ndarray:
    """The members' `values` `(M, L)` at their users' places `(M, U)`, and 0 elsewhere."""
    whole = np.zeros((len(members), users + 1), values.dtype)
    whole[np.arange(len(members))[:, None], members] = values  # -1 lands in the spare column
    return np.ascontiguousarray(whole[:, :users])
