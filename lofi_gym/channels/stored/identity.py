"""Telling stored channels by their content, whatever the file is called and however it is read."""

import hashlib
from collections.abc import Sequence

import numpy as np

from lofi_gym.channels.sources import Source

_MARKS_KEPT = 64
_ENTRIES_IN_A_MARK = 8
_ODD = np.uint64(0x9E3779B97F4A7C15)


def _words(source: Source) -> np.ndarray | None:
    """Each stored number as one integer. Single precision, so that a copy in that is known."""
    rows = source.stored()
    if rows is None:
        return None
    parts = np.ascontiguousarray(rows, np.complex128).view(np.float64)
    mantissa, exponent = np.frexp(parts + 0.0)  # the exponent wraps, so that no scale overflows
    single = np.ldexp(mantissa, exponent % 64).astype(np.float32)
    return single.view(np.uint64)


def digest(source: Source) -> str | None:
    """A digest of the stored numbers, in any order. None for a source that stores nothing."""
    words = _words(source)
    if words is None:
        return None
    return hashlib.sha256(np.sort(words, axis=None).astype("<u8").data).hexdigest()


def _all_marks(source: Source) -> np.ndarray:
    """A hash of each user's channel, in ascending order."""
    words = _words(source)
    if words is None:
        return np.zeros(0, np.uint64)
    mark = np.zeros(len(words), np.uint64)
    for column in words.T[:_ENTRIES_IN_A_MARK]:
        mark = (mark ^ column) * _ODD
        mark ^= mark >> np.uint64(29)
    return np.unique(mark[mark != 0] * _ODD)


def marks(source: Source) -> list[str]:
    """The hashes of a fixed sample of the users, by which an overlap is found later."""
    return [f"{mark:016x}" for mark in _all_marks(source)[:_MARKS_KEPT].tolist()]


def holds_any(source: Source, sample: Sequence[str]) -> bool:
    """Whether `source` has one of the users of which `marks` gave `sample`."""
    wanted = np.array([int(mark, 16) for mark in sample], np.uint64)
    return bool(np.isin(wanted, _all_marks(source)).any())


def overlap(first: Source, second: Source) -> bool:
    return bool(len(np.intersect1d(_all_marks(first), _all_marks(second), assume_unique=True)))
