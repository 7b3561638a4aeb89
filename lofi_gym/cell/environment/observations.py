"""Every key of the observation: its bounds, its shape and where its value comes from."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.cell.settings import FULL_QUEUE, MAX_HORIZON, Scenario
from lofi_gym.phy import gram
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB
from lofi_gym.phy.receivers import to_db
from lofi_gym.views.simulator import Observation, box

_LARGEST = 1e12
_SLOTS, _AMOUNT, _RATE = (0, MAX_HORIZON), (0, _LARGEST), (0, FULL_QUEUE)
_AMPLITUDE = np.sqrt(gram.MAX_USER_SNR)


class Key(NamedTuple):
    read: Callable[[Any], Any]
    """Takes the `Episodes`."""
    bounds: tuple[float, float]
    shape: Callable[[Scenario], tuple[int, ...]] = lambda scenario: (scenario.users,)


def _one(scenario: Scenario) -> tuple[int]:
    return (1,)


AT_SOUNDINGS = {
    "snr_db": Key(lambda cell: to_db(gram.user_snr(cell.radio.gram)), (-100, 150)),
    "channel": Key(
        lambda cell: gram.observed_channel(cell.radio.estimate, np.ones(cell.count)),
        (-_AMPLITUDE, _AMPLITUDE),
        lambda scenario: gram.observed_shape(*scenario.grid.shape),
    ),
    "correlation": Key(
        lambda cell: gram.correlations(cell.radio.gram), (0, 1), lambda s: (s.users, s.users)
    ),
    "layers": Key(lambda cell: cell.layers, (0, _checks.MAX_USERS), _one),
}
IN_EVERY_SLOT = {
    "backoff_db": Key(lambda cell: cell.link.backoff_db, BACKOFF_RANGE_DB),
    "throughput": Key(lambda cell: cell.throughput, _RATE),
    "mean_throughput": Key(lambda cell: cell.delivered / max(cell.slot, 1), _RATE),
    "queue": Key(lambda cell: np.minimum(cell.queues.bits, _LARGEST), _AMOUNT),
    "packets": Key(lambda cell: np.minimum(cell.queues.state.packets, _LARGEST), _AMOUNT),
    "packet_size": Key(lambda cell: cell.queues.state.left, _AMOUNT),
    "packet_age": Key(lambda cell: cell.queues.age(cell.slot), _SLOTS),
    "time_left": Key(lambda cell: cell.queues.time_left(cell.slot), _SLOTS),
    "waited": Key(lambda cell: cell.waited, _SLOTS),
    "estimate_age": Key(lambda cell: cell.slot - cell.radio.sounded, _SLOTS, _one),
    "slots_done": Key(lambda cell: cell.slot, _SLOTS, _one),
    "slots_left": Key(lambda cell: cell.scenario.horizon - cell.slot, _SLOTS, _one),
}
_KEYS = dict(sorted((AT_SOUNDINGS | IN_EVERY_SLOT).items()))


def observation_space(scenario: Scenario) -> spaces.Dict:
    return spaces.Dict(
        {name: box(*key.bounds, *key.shape(scenario)) for name, key in _KEYS.items()}
    )


def blank(scenario: Scenario, count: int) -> Observation:
    return {
        name: np.zeros((count, *key.shape(scenario)), np.float32) for name, key in _KEYS.items()
    }


def compact(observation: Observation) -> np.ndarray:
    first, second = np.triu_indices(observation["snr_db"].shape[1], 1)
    counts = "throughput mean_throughput queue packets packet_size packet_age time_left waited"
    parts = [
        observation["snr_db"] / 50,
        observation["backoff_db"] / 20,
        *(
            np.log1p(observation[key]) / 6
            for key in (*counts.split(), "estimate_age", "slots_left")
        ),
        observation["correlation"][:, first, second],
    ]
    return np.concatenate(parts, axis=1, dtype=np.float32).clip(-1, 1)
