"""Every key of the observation and of the info: its shape, its source, and when it is there.

All keys of the info but `evaluations`, `subbands` and `metrics` have one value for each user. Those
marked † come with the feedback: they are about the block of `feedback_delay` slots ago. The others
are about the slot that has just ended.

- `served`: whether the user got a block.
- `block_error`†: whether the block failed.
- `achieved_sinr`†: the effective SINR of this attempt alone, linear, and without the cap that its
  error rate is computed with. 0 without a block.
- `arrived`, `delivered`†, `dropped`, `queued`: sizes. Summed over the slots so far, arrived =
  delivered + dropped + the last `queued` and `in_flight`.
- `missed`†: the packets that missed their deadline.
- `user_rewards`: each user's part of the reward. A reward function's value is divided equally.
- `metrics`: in the last step, this drop's metrics, by field.
- `evaluations`: the number of subsets whose rates the pairing predicted.
- `in_flight`, `retransmitted`, `attempt`†: with `feedback_delay` or `harq`. `attempt` is 1 for a
  first transmission, and 0 without a block.
- `delivered_late`†: with these and a deadline, the part of `delivered` that was received after its
  deadline.
- `mcs`: the block's index of modulation and coding scheme, or -1. Present with `feedback_delay`,
  `harq`, `fit_mcs`, or an action that can change the scheme.
- `subbands`: booleans `(S, U)`, with more than one subband.
- `coupling_loss_db`, `geometry_db`: with `power_dbm`, from the reset on.

Under `tdd`, several blocks of a user can be reported together. `delivered` then has them all, and
the other keys are about the newest.

The last observation has its slot's arrivals and sounding like any other. Where a stored trace ends,
its last step is sounded. Where a user's traffic function raises an error for that slot, nothing
arrives.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from gymnasium import spaces

from lofi_gym import _checks
from lofi_gym.cell.model.allocation import by_subband
from lofi_gym.cell.model.knowledge import Knowledge
from lofi_gym.cell.model.queues import FULL_QUEUE
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.cell.settings.measurement import MAX_HORIZON
from lofi_gym.phy import gram
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB
from lofi_gym.phy.receivers import to_db
from lofi_gym.views.simulator import Observation, box

if TYPE_CHECKING:
    from lofi_gym.cell.environment.episodes import Episodes

_LARGEST = 1e12
_SLOTS, _AMOUNT, _RATE, _SNR_DB = (0, MAX_HORIZON), (0, _LARGEST), (0, FULL_QUEUE), (-100, 150)
_AMPLITUDE = np.sqrt(gram.MAX_USER_SNR)


class Key(NamedTuple):
    read: Callable[["Episodes"], np.ndarray | float]
    bounds: tuple[float, float]
    shape: Callable[[Scenario], tuple[int, ...]] = lambda scenario: (scenario.users,)
    applies: Callable[[Scenario], bool | None] = lambda scenario: True
    rule: str | None = None
    """The field of `Rules` that must be true."""


def _one(scenario: Scenario) -> tuple[int]:
    return (1,)


def _by_subband(scenario: Scenario) -> tuple[int, int]:
    return scenario.subbands, scenario.users


def _subband_snr_db(cell: "Episodes") -> np.ndarray:
    snr = gram.user_snr(by_subband(cell.knowledge.gram, cell.scenario.subbands))
    return to_db(snr).reshape(cell.count, *_by_subband(cell.scenario))


_AT_SOUNDINGS = {
    "snr_db": Key(lambda cell: to_db(gram.user_snr(cell.knowledge.gram)), _SNR_DB),
    "subband_snr_db": Key(_subband_snr_db, _SNR_DB, _by_subband, lambda s: s.subbands > 1),
    "channel": Key(
        lambda cell: cell.knowledge.observed,
        (-_AMPLITUDE, _AMPLITUDE),
        lambda scenario: gram.observed_shape(*scenario.grid.shape),
    ),
    "correlation": Key(
        lambda cell: cell.knowledge.correlation, (0, 1), lambda s: (s.users, s.users)
    ),
    "layers": Key(lambda cell: cell.layers, (0, _checks.MAX_USERS), _one),
}
_WITH_QUEUES = {
    "queue": Key(lambda cell: np.minimum(cell.queues.bits, _LARGEST), _AMOUNT),
    "packets": Key(lambda cell: np.minimum(cell.queues.packets, _LARGEST), _AMOUNT),
    "packet_size": Key(lambda cell: cell.queues.first_left, _AMOUNT),
    "packet_age": Key(lambda cell: cell.queues.age(cell.slot), _SLOTS),
    "time_left": Key(lambda cell: cell.queues.time_left(cell.slot), _SLOTS),
}
_IN_EVERY_SLOT = {
    "backoff_db": Key(lambda cell: cell.link.backoff_db, BACKOFF_RANGE_DB),
    "throughput": Key(lambda cell: cell.throughput, _RATE),
    "mean_throughput": Key(lambda cell: cell.delivered / max(cell.slot, 1), _RATE),
    "waited": Key(lambda cell: cell.waited, _SLOTS),
    "unconfirmed": Key(lambda cell: cell.queues.in_flight, _AMOUNT, applies=lambda s: s.has_flight),
    "retransmitting": Key(
        lambda cell: cell.link.retransmitting, (0, 1), _by_subband, lambda s: s.harq > 1
    ),
    "estimate_quality": Key(
        lambda cell: cell.prediction.trust[0], (0, 1), applies=lambda s: s.robust_prediction
    ),
    "leakage": Key(
        lambda cell: cell.prediction.trust[1],
        (0, gram.MAX_USER_SNR),
        applies=lambda scenario: scenario.robust_prediction,
    ),
    "feedback": Key(lambda cell: cell.link.shown_feedback, (-1, 1), rule="show_feedback"),
    "data_share": Key(lambda cell: cell.data_share, (0, 1), _one, lambda s: bool(s.tdd)),
    "estimate_age": Key(lambda cell: cell.slot - cell.knowledge.sounded, _SLOTS, _one),
    "slots_done": Key(lambda cell: cell.slot, _SLOTS, _one),
    "slots_left": Key(
        lambda cell: cell.scenario.slots - cell.slot, _SLOTS, _one, lambda s: s.show_slots_left
    ),
}


def _keys(scenario: Scenario, rules: Rules) -> dict[str, Key]:
    every = sorted((_AT_SOUNDINGS | _WITH_QUEUES | _IN_EVERY_SLOT).items())
    return {
        name: key
        for name, key in every
        if key.applies(scenario) and (not key.rule or getattr(rules, key.rule))
    }


def observation_space(scenario: Scenario, rules: Rules) -> spaces.Dict:
    keys = _keys(scenario, rules).items()
    return spaces.Dict({name: box(*key.bounds, *key.shape(scenario)) for name, key in keys})


def blank(scenario: Scenario, rules: Rules, known: Knowledge) -> Observation:
    """The two largest arrays are those of `known`, so that no sounding has to copy them."""
    shapes = {
        name: (len(known.gram), *key.shape(scenario))
        for name, key in _keys(scenario, rules).items()
    }
    zeros = {name: np.zeros(shape, np.float32) for name, shape in shapes.items()}
    return zeros | {"channel": known.observed, "correlation": known.correlation}


def update(cell: "Episodes", is_sounding: bool) -> None:
    """Write what has changed into the observation of the `Episodes`."""
    observation, changed = cell.observation, [_IN_EVERY_SLOT]
    if cell.scenario.has_queues or cell.slot == 0:
        changed.append(_WITH_QUEUES)
    if is_sounding:
        changed.append(_AT_SOUNDINGS)
    for keys in changed:
        for name, key in keys.items():
            if name in observation and (value := key.read(cell)) is not observation[name]:
                observation[name][...] = value


def blank_info(scenario: Scenario, rules: Rules, count: int) -> dict[str, np.ndarray]:
    """The keys of `Episodes.counts` that are shown."""
    users = scenario.users
    kinds: dict[str, type] = {"served": bool, "achieved_sinr": float, "block_error": bool}
    kinds |= {"arrived": float, "delivered": float, "missed": np.int64}
    kinds |= {"dropped": float, "queued": float, "user_rewards": float}
    if scenario.has_flight:
        kinds |= {"in_flight": float, "attempt": np.int64, "retransmitted": bool}
        if scenario.deadline:
            kinds["delivered_late"] = float
    chooses = rules.fit_mcs or rules.action not in ("weights", "select")
    chooses |= rules.link_adaptation != "olla"
    if scenario.link == "mcs" and (scenario.has_flight or chooses):
        kinds["mcs"] = np.int64
    info: dict[str, np.ndarray] = {
        name: np.zeros((count, users), kind) for name, kind in kinds.items()
    }
    if scenario.subbands > 1:
        info["subbands"] = np.zeros((count, scenario.subbands, users), bool)
    return info | {"evaluations": np.zeros(count, np.int64)}


def compact(observation: Observation) -> np.ndarray:
    first, second = np.triu_indices(observation["snr_db"].shape[1], 1)
    counts = (
        "throughput mean_throughput queue packets packet_size packet_age time_left waited "
        "estimate_age slots_left unconfirmed leakage"
    )
    parts = [observation["snr_db"] / 50, observation["backoff_db"] / 20]
    parts += [np.log1p(observation[key]) / 6 for key in counts.split() if key in observation]
    parts.append(observation["correlation"][:, first, second])
    scales = {"estimate_quality": 1, "retransmitting": 1, "subband_snr_db": 50}
    for key, scale in (scales | {"feedback": 1, "data_share": 1}).items():
        if key in observation:
            parts.append(observation[key].reshape(len(parts[0]), -1) / scale)
    return np.concatenate(parts, axis=1, dtype=np.float32).clip(-1, 1)
