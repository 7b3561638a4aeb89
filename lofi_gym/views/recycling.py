"""Copies of large observations, in memory that the caller no longer refers to.

The C library takes a large array's memory fresh from the system each time, and the system's
clearing of it costs about as much as the copy does.
"""

import weakref
from collections import defaultdict
from typing import Any

import numpy as np

from lofi_gym.views.simulator import LARGE_BLOCK_BYTES, Observation

_KEPT = 2
"""A loop holds one observation while it gets the next."""


class _Lease:
    """The base of one copy. It lives for as long as any array or tensor refers to that copy."""

    def __init__(self, memory: np.ndarray) -> None:
        self._memory, self.__array_interface__ = memory, memory.__array_interface__


class Copier:
    """For observations whose arrays keep their shapes."""

    def __init__(self) -> None:
        self._leased: dict[str, list[tuple[np.ndarray, Any]]] = defaultdict(list)

    def __reduce__(self) -> tuple[Any, ...]:
        return Copier, ()

    def __call__(self, observation: Observation) -> Observation:
        return {
            key: array.copy() if array.nbytes < LARGE_BLOCK_BYTES else self._large(key, array)
            for key, array in observation.items()
        }

    def _large(self, key: str, array: np.ndarray) -> np.ndarray:
        leased = self._leased[key]
        free = [k for k, (_, lease) in enumerate(leased) if lease() is None]
        memory = leased.pop(free[0])[0] if free else np.empty(array.shape, array.dtype)
        memory[...] = array
        lease = _Lease(memory)
        leased[:] = [*leased, (memory, weakref.ref(lease))][-_KEPT:]
        return np.asarray(lease)
