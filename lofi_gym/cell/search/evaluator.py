"""The counted evaluator that a user's scheduler function can ask for predicted rates."""

import numpy as np
from numpy.typing import ArrayLike

from lofi_gym import _checks
from lofi_gym.cell.model.allocation import members_of, spread
from lofi_gym.cell.search.prediction import BatchPrediction


class CellEvaluator:
    """What a scheduler function can ask about one slot. A subset on a subband is one evaluation.

    Attributes:
        users, layers, subbands: U, the most users that may share a subband, and S.
        rng: The generator to draw from, so that results repeat.
    """

    def __init__(
        self, batch: BatchPrediction, drop: int, layers: int, rng: np.random.Generator
    ) -> None:
        self.users: int = batch.gram.shape[2]
        self.layers, self.subbands, self.rng = layers, batch.subbands, rng
        self._batch, self._drop = batch, drop

    def __call__(self, served: ArrayLike, subband: int | None = None) -> np.ndarray:
        """The predicted rates `(..., U)` in bit/s/Hz, with 0 for the users that are not served.

        `served` is a boolean mask `(..., U)`, or one list of users. They get the whole band, or
        one `subband`. A user's rates on several subbands add up.
        """
        mask = self._mask(served)
        members = members_of(mask.reshape(-1, self.users))
        if members.shape[1] > self.layers:
            raise ValueError(
                f"a subset has {members.shape[1]} users, more than the {self.layers} layers"
            )
        subbands = np.arange(self.subbands)
        if subband is not None:
            subbands = subbands[[_checks.integer("subband", subband, 0, self.subbands - 1)]]
        rows = np.tile(self._drop * self.subbands + subbands, len(members))
        rates = self._batch.rates(members.repeat(len(subbands), axis=0), rows)
        total = rates.reshape(len(members), len(subbands), -1).sum(axis=1)
        return spread(total, members, self.users).reshape(mask.shape)

    def _mask(self, served: ArrayLike) -> np.ndarray:
        mask = np.asarray(served)
        if mask.dtype != bool and mask.ndim == 1 and (mask.dtype.kind in "iu" or not mask.size):
            listed, mask = mask, np.isin(np.arange(self.users), mask)
            if mask.sum() != len(listed):
                raise ValueError(
                    f"a subset lists distinct users below {self.users}, got {served!r}"
                )
        if mask.dtype != bool or mask.shape[-1:] != (self.users,) or not mask.size:
            raise ValueError(
                f"a subset is a list of users or {self.users} booleans, got {served!r}"
            )
        return mask

    @property
    def evaluations(self) -> int:
        """What has been spent on this slot."""
        return int(self._batch.evaluations[self._drop])
