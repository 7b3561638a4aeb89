"""Random numbers that are named by a drop's key, a purpose and a slot (SplitMix64).

So they depend neither on the actions nor on the batch that a drop is in, and need no memory.
"""

import numpy as np

from lofi_gym._jit import kernel, part

PILOTS, ARRIVALS, BLOCKS, NEIGHBOURS, VICTIM_PILOTS = range(5)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@part
def _mixed(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@kernel
def bits(keys: np.ndarray, purpose: int, slot: int, count: int) -> np.ndarray:
    """uint64 `(N, count)` for the drops with the uint64 `keys` `(N,)`."""
    drawn = np.empty((len(keys), count), np.uint64)
    for n in range(len(keys)):
        # Four purposes take turns in one sequence. Each further four have a sequence of their own.
        key = keys[n] ^ _mixed(np.uint64(purpose // 4))
        start = _mixed(key + np.uint64(4 * slot + purpose % 4 + 1) * _GOLDEN)
        for k in range(count):
            drawn[n, k] = _mixed(start + np.uint64(k + 1) * _GOLDEN)
    return drawn


@kernel
def uniform(keys: np.ndarray, purpose: int, slot: int, count: int) -> np.ndarray:
    """In [0, 1)."""
    drawn, chance = bits(keys, purpose, slot, count), np.empty((len(keys), count))
    for n in range(len(keys)):
        for k in range(count):
            chance[n, k] = (drawn[n, k] >> np.uint64(11)) * 2.0**-53
    return chance
