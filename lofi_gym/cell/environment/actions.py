"""The scheduler's stage: each mode's action space, and the allocation that an action stands for.

Retransmissions are placed first, whatever the action says.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from lofi_gym.cell.model.allocation import Allocation, Grants, of_members
from lofi_gym.cell.search import pairing
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.phy import mcs
from lofi_gym.views.simulator import box

if TYPE_CHECKING:
    from lofi_gym.cell.environment.episodes import Episodes

MARGIN_DB = 6.0
"""What a margin of 1 adds to the back-off."""
_LAST_INDEX = mcs.FIRST_INDEX + len(mcs.RATES) - 1


class AllocationSpace(spaces.Dict):
    """The allocations that `step` accepts. A plain `Dict` would hold others too."""

    def __init__(self, scenario: Scenario, layers: int, batch: tuple[int, ...] = ()) -> None:
        self.scenario, self.layers = scenario, layers
        shape, users = (*batch, *_shape("select", scenario)), (*batch, scenario.users)
        schemes = spaces.MultiDiscrete(np.full(users, _LAST_INDEX + 2), start=np.full(users, -1))
        super().__init__(served=spaces.MultiBinary(shape), mcs=schemes, power=box(0, 1, *shape))

    def sample(self, *masks: Any, **named_masks: Any) -> dict[str, Any]:
        action = super().sample(*masks, **named_masks)
        rank = self.np_random.random(action["served"].shape).argsort(axis=-1)
        action["served"] *= rank < self.layers
        action["mcs"][(action["mcs"] < mcs.FIRST_INDEX) | (self.scenario.link != "mcs")] = -1
        if self.scenario.direction == "uplink":
            action["power"][:] = 1
        return action

    def contains(self, x: Any) -> bool:
        if not super().contains(x):
            return False
        served, index, power = (np.asarray(x[name]) for name in ("served", "mcs", "power"))
        is_chosen = (index >= mcs.FIRST_INDEX) & (self.scenario.link == "mcs")
        if served.sum(axis=-1).max() > self.layers or not (is_chosen | (index == -1)).all():
            return False
        strongest = power.max(axis=-1, keepdims=True, where=served > 0, initial=0)
        return self.scenario.direction == "downlink" or bool((power == strongest)[served > 0].all())


@batch_space.register(AllocationSpace)
def _batched(space: AllocationSpace, n: int = 1) -> AllocationSpace:
    return AllocationSpace(space.scenario, space.layers, (n,))


def _shape(mode: str, scenario: Scenario) -> tuple[int, ...]:
    if mode == "weights+margin":
        return 2, scenario.users
    has_rows = mode == "select" and scenario.subbands > 1
    return (scenario.subbands, scenario.users) if has_rows else (scenario.users,)


def action_space(mode: str, scenario: Scenario, layers: int) -> spaces.Space[Any]:
    if mode == "allocation":
        return AllocationSpace(scenario, layers)
    return box(-1, 1, *_shape(mode, scenario))


def as_dict(action: Any, users: int) -> dict[str, np.ndarray]:
    """One drop's `Allocation` or dict, with its defaults filled in."""
    parts = action
    if isinstance(action, Allocation):
        parts = {name: value for name, value in vars(action).items() if value is not None}
    if not isinstance(parts, Mapping) or not {"served"} <= set(parts) <= {"served", "mcs", "power"}:
        raise ValueError(
            f"an allocation is a lofi_gym.Allocation, or a dict of served, mcs and power; got "
            f"{action!r}"
        )
    served = np.asarray(parts["served"])
    defaults = {"mcs": np.full(users, -1), "power": np.ones(served.shape, np.float32)}
    return defaults | {
        name: np.asarray(value) for name, value in parts.items() if value is not None
    }


def grants_of(action: Any, mode: str, cell: "Episodes") -> Grants:
    """A bad action raises a ValueError before anything changes."""
    if mode == "allocation":
        return _allocated(action, cell)
    scores = _checked_scores(action, mode, cell)
    if mode == "select":
        return Grants.of(_best(scores, cell), cell.scenario.users)
    if mode == "weights+margin":
        return paired(scores[:, 0], scores[:, 1], cell, cell.prediction)
    return paired(scores, None, cell, cell.prediction)


def paired(
    scores: np.ndarray, margins: np.ndarray | None, cell: "Episodes", prediction: BatchPrediction
) -> Grants:
    """The greedy pairing, for the log weights `scores`. Both they and `margins` are actions."""
    link, queue, share = cell.link, cell.queues.bits, cell.data_share
    if not share:
        return Grants.of(np.full((*link.retransmitting.shape[:2], 1), -1), cell.scenario.users)
    margin_db = None if margins is None else MARGIN_DB * margins.astype(np.float64)
    backoff_db = link.backoff_db if margin_db is None else link.backoff_db + margin_db
    queue = queue if share == 1 else queue / share
    members = pairing.pair(prediction, scores, queue, cell.layers, link.retransmitting, backoff_db)
    grants = Grants.of(members, cell.scenario.users)
    if cell.precoder.needs_weights:
        weights = np.exp(pairing.WEIGHT_RANGE * scores.astype(np.float64))
        grants = grants._replace(weights=of_members(weights, grants.members))
    return grants if margin_db is None else grants._replace(margin_db=margin_db)


def _checked_scores(action: Any, mode: str, cell: "Episodes") -> np.ndarray:
    if isinstance(action, Allocation | Mapping):
        raise ValueError(f"an allocation needs action='allocation', and the action is {mode!r}")
    scores, shape = np.asarray(action), _shape(mode, cell.scenario)
    is_one_row = mode == "select" and scores.shape == (cell.count, shape[-1])  # for all subbands
    if not (scores.shape == (cell.count, *shape) or is_one_row) or scores.dtype.kind not in "iuf":
        raise ValueError(
            f"a {mode} action is {' x '.join(map(str, shape))} real scores for each environment; "
            f"for {cell.count} it was {scores.dtype} of shape {scores.shape}"
        )
    if not (scores.min() >= -1 and scores.max() <= 1):
        inside = (scores >= -1) & (scores <= 1)
        message = f"action score {scores[~inside][0]} is outside [-1, 1]"
        if mode != "select":
            message += "; weights are logarithms: for a weight w, give log(w) / log(1000)"
        raise ValueError(message)
    return scores


def _best(scores: np.ndarray, cell: "Episodes") -> np.ndarray:
    """The users with the highest positive scores that fit beside the retransmissions."""
    retransmitting = cell.link.retransmitting
    scores = np.broadcast_to(
        scores.reshape(cell.count, -1, retransmitting.shape[2]), retransmitting.shape
    )
    scores = scores.astype(np.float64) if cell.data_share else np.zeros(scores.shape)
    if retransmitting.any():
        # In a drop with a retransmission, the weakest of the users with equal scores gives way.
        snr_db = cell.observation["snr_db"][:, None].astype(np.float64)
        scores *= 1 + 1e-12 * np.where(retransmitting.any(axis=(1, 2), keepdims=True), snr_db, 0)
        scores = np.where(retransmitting.any(axis=1, keepdims=True), 2.0 * retransmitting, scores)
    order = np.argsort(-scores, axis=2, kind="stable")[..., : cell.layers]
    return np.where(np.take_along_axis(scores, order, axis=2) > 0, order, -1)


def _allocated(action: Any, cell: "Episodes") -> Grants:
    scenario = cell.scenario
    parts = as_dict(action, scenario.users)
    served, power = (_on_subbands(name, parts[name], cell) for name in ("served", "power"))
    if not ((served == 0) | (served == 1)).all():
        raise ValueError("an allocation's served must hold booleans, one for each user")
    if (most := served.sum(axis=2).max()) > cell.layers:
        raise ValueError(f"it serves {most:.0f} users, more than the {cell.layers} layers")
    if not (np.isfinite(power) & (power >= 0)).all():
        raise ValueError(
            f"an allocation's power must be finite and not negative, got {power.min()}"
        )
    grants = Grants.of(_best(served, cell), scenario.users)
    shares = _shares(power, grants, cell.link.retransmitting)
    if scenario.direction == "uplink" and not np.allclose(shares, grants.shares):
        raise ValueError("power shares are for the downlink; in the uplink, leave power out")
    return grants._replace(shares=shares, weights=shares, mcs=_checked_mcs(parts["mcs"], cell))


def _on_subbands(name: str, values: np.ndarray, cell: "Episodes") -> np.ndarray:
    count, subbands, users = whole = cell.link.retransmitting.shape
    if values.shape not in (whole, (count, users)) or values.dtype.kind not in "biuf":
        raise ValueError(
            f"an allocation's {name} has the shape ({users},) or ({subbands}, {users}) for each "
            f"environment; for {count} it was {values.dtype} of shape {values.shape}"
        )
    return np.broadcast_to(values.reshape(count, -1, users), whole).astype(np.float64)


def _shares(power: np.ndarray, grants: Grants, retransmitting: np.ndarray) -> np.ndarray:
    """A retransmission has an equal share. The new users divide the rest by their `power`."""
    members, users = grants.members, power.shape[2]
    is_new = ~np.take_along_axis(retransmitting.reshape(-1, users), members, axis=1) & (
        members >= 0
    )
    asked = np.take_along_axis(power.reshape(-1, users), members, axis=1) * is_new
    asked = np.where(asked.any(axis=1, keepdims=True), asked, is_new)
    asked /= np.maximum(asked.max(axis=1, keepdims=True), 1e-300)
    left = (grants.shares * is_new).sum(axis=1, keepdims=True)
    divided = left * asked / np.maximum(asked.sum(axis=1, keepdims=True), 1)
    return np.where(is_new, divided, grants.shares)


def _checked_mcs(index: np.ndarray, cell: "Episodes") -> np.ndarray:
    shape = cell.count, cell.scenario.users
    if index.shape not in (shape, shape[1:]) or index.dtype.kind not in "iu":
        raise ValueError(
            f"an allocation's mcs is {shape[1]} whole numbers for each environment; for "
            f"{shape[0]} it was {index.dtype} of shape {index.shape}"
        )
    index = np.broadcast_to(index, shape).astype(np.int64, order="C")
    is_known = (index == -1) | ((index >= mcs.FIRST_INDEX) & (index <= _LAST_INDEX))
    if not is_known.all():
        raise ValueError(
            f"mcs {index[~is_known][0]} is outside the table: give an index from "
            f"{mcs.FIRST_INDEX} to {_LAST_INDEX}, or -1 for the link's own choice"
        )
    if cell.scenario.link != "mcs" and (index != -1).any():
        raise ValueError("choosing the mcs needs link='mcs'; under 'shannon', leave it at -1")
    return index
