"""Who is served on each subband: what the scheduler's stage hands to the radio and the link."""

from typing import NamedTuple

import numpy as np


class Grants(NamedTuple):
    """One slot's allocation, for N drops and S subbands."""

    members: np.ndarray
    """`(N, S, L)`: the users on each subband, filled up with -1."""

    @property
    def subsets(self) -> np.ndarray:
        """The members with one row for each subband of each drop, `(N S, L)`."""
        return self.members.reshape(-1, self.members.shape[2])

    def by_user(self, values: np.ndarray, users: int) -> np.ndarray:
        """The members' `values` `(N S, L)` as `(N, S, U)`, with 0 where a user is not served."""
        return spread(values, self.subsets, users).reshape(len(self.members), -1, users)

    def served(self, users: int) -> np.ndarray:
        return self.by_user(self.subsets >= 0, users)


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
