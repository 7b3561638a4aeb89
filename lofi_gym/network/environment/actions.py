"""One sector's action in each mode, and the users, powers and prices that it stands for."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from lofi_gym.cell.environment import actions as cell
from lofi_gym.cell.model.allocation import Allocation, Grants, channels_of, of_members
from lofi_gym.cell.model.queues import FULL_QUEUE
from lofi_gym.cell.search.pairing import as_action
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.network.model import protection
from lofi_gym.network.settings import Scenario
from lofi_gym.phy import beams
from lofi_gym.views.simulator import Observation, box

if TYPE_CHECKING:
    from lofi_gym.network.environment.episodes import NetworkEpisodes

PRIORITY_RANGE = np.log(30.0)
"""A priority a multiplies the user's default weight by exp(PRIORITY_RANGE · a)."""
MIDDLE_PRICE, PRICE_RANGE = 0.5, 30.0
MOST_PRICE = 1e6
_POWER_TOLERANCE = 1e-5
_LEAST_THROUGHPUT, _SMALL_QUEUE = 1e-3, 3.0
_LENIENCE = 6.0
"""The whitened Gram matrix counts what a beam leaks as power spent, which overstates the loss. So
the pairing whitens with this many times the ridge. The value was chosen on the training pool."""


class Decision(NamedTuple):
    """What the M sectors have decided, before the precoder."""

    grants: Grants
    """The shares of a subband add up to at most 1."""
    prices: np.ndarray | None
    """`(M, victims)`: each victim's λ. None protects nobody."""


class Parts(NamedTuple):
    """A `coordinate` action, in its order. Every entry is from -1 to 1."""

    priority: np.ndarray
    """`(..., U)`."""
    margin: np.ndarray
    """`(..., U)`, in units of 6 dB."""
    power: np.ndarray
    """`(..., S)`. From 0 up it is the whole power, and at -1 the subband is off."""
    protection: np.ndarray
    """`(..., victims)`."""

    @classmethod
    def of(cls, action: np.ndarray, users: int, subbands: int) -> "Parts":
        return cls(*np.split(action, np.cumsum([users, users, subbands]), axis=-1))

    def on_subbands(self, subbands: int) -> "Parts":
        """From a power `(..., 1)`, which holds for every subband."""
        return self._replace(power=self.power.repeat(subbands, axis=-1))

    def joined(self) -> np.ndarray:
        return np.concatenate(self, axis=-1, dtype=np.float32).clip(-1, 1)


def price_of(protection: np.ndarray) -> np.ndarray:
    """λ: 0 at -1, `MIDDLE_PRICE` at 0, and `PRICE_RANGE` + 1 times that at 1."""
    return MIDDLE_PRICE * (PRICE_RANGE ** (1 + protection) - 1) / (PRICE_RANGE - 1)


def protection_of(price: np.ndarray) -> np.ndarray:
    """The inverse of `price_of`."""
    return np.log1p(price / MIDDLE_PRICE * (PRICE_RANGE - 1)) / np.log(PRICE_RANGE) - 1


def default_log_weight(observation: Observation) -> np.ndarray:
    """The weights at a priority of 0. Under full buffers they are proportional fair.

    With queues they are equal, but larger for a queue's last bits, which would otherwise wait.
    """
    queue = observation["queue"].astype(np.float64)
    is_full = (queue == FULL_QUEUE) & (observation["packets"] == 0)
    fair = np.maximum(observation["throughput"], _LEAST_THROUGHPUT)
    return -np.log(
        np.where(is_full, fair, np.where(queue > 0, queue, np.inf).clip(0.01, _SMALL_QUEUE))
    )


class AllocationSpace(cell.AllocationSpace):
    """The cell's, with each victim's λ."""

    def __init__(self, scenario: Scenario, layers: int, batch: tuple[int, ...] = ()) -> None:
        super().__init__(scenario, layers, batch)
        self.network, self.batch = scenario, batch
        self["protection"] = box(0, MOST_PRICE, *batch, scenario.victims)


@batch_space.register(AllocationSpace)
def _batched(space: AllocationSpace, n: int = 1) -> AllocationSpace:
    return AllocationSpace(space.network, space.layers, (n, *space.batch))


def action_space(mode: str, scenario: Scenario, layers: int) -> spaces.Space[Any]:
    """Of one sector."""
    if mode == "coordinate":
        return box(-1, 1, _length(scenario))
    if mode == "allocation":
        return AllocationSpace(scenario, layers)
    return cell.action_space(mode, scenario, layers)


def _length(scenario: Scenario) -> int:
    return 2 * scenario.users + scenario.subbands + scenario.victims


def decision_of(action: Any, mode: str, network: "NetworkEpisodes") -> Decision:
    """`action` has a row for each sector. A bad one raises a ValueError before anything changes."""
    if mode == "coordinate":
        return _coordinated(action, network)
    if mode == "allocation":
        return _allocated(action, network)
    return Decision(cell.grants_of(action, mode, network), None)


def _coordinated(action: Any, network: "NetworkEpisodes") -> Decision:
    scenario = network.scenario
    parts = Parts.of(_checked(action, network), scenario.users, scenario.subbands)
    power, prices = np.minimum(1 + parts.power, 1) ** 2, price_of(parts.protection)
    log_weight = default_log_weight(network.observation) + PRIORITY_RANGE * parts.priority
    prediction = protected_prediction(network, prices, power)
    grants = cell.paired(as_action(log_weight), parts.margin, network, prediction)
    return Decision(grants._replace(shares=grants.shares * power.reshape(-1, 1)), prices)


def protected_prediction(
    network: "NetworkEpisodes", prices: np.ndarray, power: np.ndarray
) -> BatchPrediction:
    """The rates that the pairing expects at these `prices`, and this `power` `(M, S)`.

    The number of users is not yet known, so the whitening takes all that wait and fit.
    """
    plain, gram, factor = network.prediction, network.knowledge.gram, network.ridge_factor
    if prices.any():
        waiting = (network.queues.bits > 0) | network.link.is_retransmitting
        layers = waiting.sum(axis=1).clip(1, network.layers)
        gram = protection.whitened_gram(
            network.knowledge.joint_gram, prices, _LENIENCE * factor * layers
        )
    with np.errstate(divide="ignore"):
        noise = network.reports.average / power[..., None]
    # The pairing's own ridge is n, so every power is divided by the factor.
    trust = plain.trust[0], plain.trust[1] / factor
    link, subbands = plain.link, plain.subbands
    found = BatchPrediction(gram / factor, plain.backoff_db, link, subbands, trust, noise / factor)
    found.evaluations = plain.evaluations
    return found


def _checked(action: Any, network: "NetworkEpisodes") -> np.ndarray:
    scenario, values = network.scenario, np.asarray(action)
    if values.shape != (network.count, _length(scenario)) or values.dtype.kind not in "iuf":
        raise ValueError(
            f"a coordinate action is {_length(scenario)} real numbers for each sector: "
            f"{scenario.users} priorities, {scenario.users} margins, {scenario.subbands} powers "
            f"and {scenario.victims} protections; for {network.count} sectors it was "
            f"{values.dtype} of shape {values.shape}"
        )
    if not (values.min() >= -1 and values.max() <= 1):
        raise ValueError(f"action {values[~(np.abs(values) <= 1)][0]} is outside [-1, 1]")
    return values.astype(np.float64)


def _allocated(action: Any, network: "NetworkEpisodes") -> Decision:
    """As in the cell, but a new user never gets more power than was asked for."""
    parts = vars(action) if isinstance(action, Allocation) else action
    if not isinstance(parts, Mapping):
        raise ValueError(
            "an allocation is one lofi_gym.Allocation or dict, whose arrays have a first axis for "
            "the sectors"
        )
    prices, own_beams = parts.get("protection"), parts.get("beams")
    parts = {k: value for k, value in parts.items() if k not in ("protection", "beams")}
    grants = cell.grants_of(parts, "allocation", network)
    if own_beams is not None:
        if prices is not None or parts.get("power") is not None:
            raise ValueError("beams have their own power and protection; leave those two out")
        return Decision(_with_beams(grants, np.asarray(own_beams), network), None)
    if parts.get("power") is not None:
        asked = of_members(np.asarray(parts["power"], np.float64), grants.members)
        is_repeated = of_members(network.link.retransmitting, grants.members) > 0
        shares = np.where(is_repeated, grants.shares, np.minimum(grants.shares, asked))
        grants = grants._replace(shares=shares, weights=shares)
    if prices is None:
        return Decision(grants, None)
    prices, shape = np.asarray(prices), (network.count, network.scenario.victims)
    if prices.shape != shape or prices.dtype.kind not in "iuf":
        raise ValueError(
            f"an allocation's protection is {shape[1]} numbers for each sector; for {shape[0]} "
            f"sectors it was {prices.dtype} of shape {prices.shape}"
        )
    if not (prices.min() >= 0 and prices.max() <= MOST_PRICE):
        raise ValueError(f"an allocation's protection must be from 0 to {MOST_PRICE:g}")
    return Decision(grants, prices.astype(np.float64))


def _with_beams(grants: Grants, own: np.ndarray, network: "NetworkEpisodes") -> Grants:
    """Only the members' beams are sent."""
    shape = network.count, *network.scenario.grid.shape
    if own.shape != shape or own.dtype.kind not in "iufc" or not np.isfinite(own).all():
        raise ValueError(
            f"an allocation's beams are finite numbers of the shape {shape[1:]} for each sector; "
            f"for {shape[0]} sectors they were {own.dtype} of shape {own.shape}"
        )
    sent = channels_of(own.astype(np.complex128).swapaxes(2, 3), grants.members)
    power = beams.powers(sent)
    if (most := power.sum(axis=2).max()) > 1 + _POWER_TOLERANCE:
        raise ValueError(
            f"an allocation's beams have a total power of {most:.6g} on a subcarrier; scale "
            "them to at most 1"
        )
    return grants._replace(shares=power.mean(axis=1), beams=sent)
