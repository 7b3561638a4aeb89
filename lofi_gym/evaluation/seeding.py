"""Random streams that are named by the seed and by their purpose, and by nothing else.

So all schedulers meet the same channels and noise, and no number depends on who else is compared
or on where a chunk runs.
"""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_GLOBAL_STATE = threading.RLock()


def stream(seed: int, *name: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=name))


@contextmanager
def global_generators(rng: np.random.Generator) -> Iterator[None]:
    """Seed `numpy.random`, `random` and torch for a while, so that code that uses them repeats.

    They belong to the whole process, so the threads of a worker take turns here.
    """
    torch = sys.modules.get("torch")
    generator = getattr(torch, "default_generator", None)
    with _GLOBAL_STATE:
        states = np.random.get_state(), random.getstate(), generator and generator.get_state()
        seed = int(rng.integers(2**32))
        np.random.seed(seed)
        random.seed(seed)
        if generator:
            generator.manual_seed(seed)
        try:
            yield
        finally:
            np.random.set_state(states[0])
            random.setstate(states[1])
            if generator:
                generator.set_state(states[2])
