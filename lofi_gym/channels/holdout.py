"""Setting channels aside for validation."""

import numpy as np

from lofi_gym.channels.sources import ChannelSource, Pool, Stack
from lofi_gym.channels.traced import TracedPool

_ONE_IN = 10


def hold_out(source: ChannelSource, users: int) -> tuple[ChannelSource, ChannelSource]:
    """Split stored channels into a training part and a validation part that share nothing.

    A source that generates its channels is returned twice: another seed holds it out.
    """
    if isinstance(source, Stack):
        held = _tenth(len(source.matrices), 1, "realizations", source.name)
        return Stack(source.matrices[~held], source.name), Stack(source.matrices[held], source.name)
    if isinstance(source, Pool):
        held = _tenth(len(source.vectors), users, "users", source.name)
        return Pool(source.vectors[~held], source.name), Pool(source.vectors[held], source.name)
    if isinstance(source, TracedPool):
        held = _tenth(len(source.gain), users, "positions", "the traced pool")
        training, validation = (
            TracedPool(source.gain[rows], source.direction[rows], source.site[rows], source.origin)
            for rows in (~held, held)
        )
        return training, validation
    return source, source


def _tenth(total: int, least: int, what: str, name: str) -> np.ndarray:
    if total < 2 * least:
        raise ValueError(
            f"{name} has {total} {what}; training needs {2 * least}, to validate on some"
        )
    return np.random.default_rng(0).permutation(total) < max(total // _ONE_IN, least)
