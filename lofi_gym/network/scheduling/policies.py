"""What a scheduler of the network is."""

from typing import Any

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.policies.base import Policy

KNOWLEDGE = ("sector", "all estimates", "truth")
"""What a scheduler may decide from, from the least to the most."""


class NetworkPolicy(CellPolicy):
    """`decide` gets the sectors of N drops as rows: row n C + c is sector c of drop n.

    `predict` takes one sector's observation, rows of them, or arrays that begin with `(N, C)`.

    Attributes:
        sectors: C.
    """

    problem = "network"
    marker = "victim_throughput"
    rules_kind = Rules
    default_rules = _checks.fields_of(Rules)
    action = "coordinate"
    central: bool = False
    """Whether a sector's action may depend on the other rows of its drop."""
    reads_its_row = False
    """Whether it takes a sector's number from its row, so that it needs whole networks too."""

    def __init__(self) -> None:
        super().__init__()
        self.sectors = SECTORS * Scenario.sites

    @property
    def knows(self) -> str:
        """`"sector"`, `"all estimates"`, or `"truth"`, which no real scheduler knows."""
        if self.genie:
            return "truth"
        return "all estimates" if self.central else "sector"

    def stands_for(self, stock: Policy) -> bool:
        return type(self) is type(stock) and self.name == stock.name and not self.own_rules

    def set_up(self, case: Scenario, sectors: int) -> None:
        """Take C, which a user's channels may set apart from the scenario, and then `prepare`."""
        self.sectors = sectors
        self.prepare(case)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Any, Any]:
        if not isinstance(observation, dict) or self.marker not in observation:
            return super().predict(observation, state, episode_start, deterministic)  # it refuses
        batch = np.shape(observation[self.marker])[:-1]
        is_whole = batch[1:] in ((), (self.sectors,)) and np.prod(batch) % self.sectors == 0
        if (self.central or self.reads_its_row) and not is_whole:
            raise ValueError(
                f"{self.name} needs the observations of all {self.sectors} sectors at once, and "
                f"got a batch of shape {batch}; stack them, or give make_policy the environment's "
                "sites or channels"
            )
        if len(batch) < 2:
            return super().predict(observation, state, episode_start, deterministic)
        action, state = super().predict(as_rows(observation), state, episode_start, deterministic)
        return by_network(action, batch[1]), state


def as_rows(batch: Any) -> Any:
    """From `(N, C, ...)` to `(N C, ...)`, for an array or for each array of a dict."""
    if isinstance(batch, dict):
        return {key: as_rows(value) for key, value in batch.items()}
    return np.reshape(batch, (-1, *np.shape(batch)[2:]))


def by_network(rows: Any, sectors: int) -> Any:
    """The inverse of `as_rows`."""
    if isinstance(rows, dict):
        return {key: by_network(value, sectors) for key, value in rows.items()}
    return np.reshape(rows, (len(rows) // sectors, sectors, *np.shape(rows)[1:]))


def states_central(scheduler: object) -> bool:
    """Whether a user's scheduler asks for the whole network."""
    return _checks.flag("central", _plugins.stated(scheduler, ["central"]).get("central", False))
