"""Stand-ins for the suite's tasks that play in a moment. Both splits draw on validation pools."""

from contextlib import contextmanager
from unittest import mock

import numpy as np

from lofi_gym.suite import tasks


class Small(tasks.Task):
    def keywords(self, split):
        return super().keywords("validation") | {"seed": tasks.SPLITS.index(split)}


def _small(name, drops, **settings):
    task = tasks.TASKS[name]
    return Small(*task._replace(drops=drops, settings=task.settings | settings))


SMALL = {
    "partition-16": _small("partition-16", 250, antennas=8, users=8, budget=4),
    "deadlines": _small("deadlines", 8, horizon=40, load=60),
    "ftp": _small("ftp", 3, warmup=0, horizon=60, file_mb=0.01, subcarriers=2, subbands=2),
    "network": _small("network", 2, warmup=2, horizon=6, users=3, victims=4),
}


@contextmanager
def installed(folder, stand_ins=SMALL):
    """Replace the suite's tasks. `folder` has their values of random and oracle."""
    # pytest's `delitem` would put the tasks back in another order, which later tests would see.
    with (
        mock.patch.dict(tasks.TASKS, stand_ins, clear=True),
        mock.patch("lofi_gym.suite.reference.FOLDER", folder),
    ):
        yield


class OwnGenerator:
    def __init__(self):
        self.rng = np.random.default_rng(1)

    def __call__(self, evaluator):
        return self.rng.permutation(np.arange(evaluator.users) % evaluator.slots)
