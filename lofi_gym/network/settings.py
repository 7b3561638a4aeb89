"""The network's keywords: the cell's, and those of the layout and of the coordination."""

from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.cell import settings as cell
from lofi_gym.cell.settings.rules import ACTIONS as CELL_ACTIONS

PROBLEM = "the network"
ACTIONS = ("coordinate", *CELL_ACTIONS)
REWARDS = ("headline", "local", "sum-rate")
MAX_VICTIMS = 256
COORDINATED_REGULARIZATION = 0.1


@_checks.with_defaults(channels="dense-urban-network", direction="downlink", users=10)
class Scenario(cell.Scenario):
    sites: int = option(7, "sites of 3 sectors, with wrap-around: 7 or 19")
    victims: int = option(30, "users of other sectors whose channels each sector estimates")
    backhaul_delay: int = option(4, "slots until a sector learns the state of its victims")

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.counts(self, sites=10**4, victims=MAX_VICTIMS)
        delay = _checks.integer("backhaul_delay", self.backhaul_delay, 0, 1000)
        _checks.store(self, backhaul_delay=delay)
        if self.direction != "downlink" or self.power_control_db is not None:
            raise ValueError(
                "the network is a downlink without power control; leave out direction and "
                "power_control_db"
            )
        if self.neighbour_load or self.neighbour_gain_db:
            raise ValueError(
                "neighbour_load and neighbour_gain_db stand for the neighbours of one cell. In the "
                "network every sector schedules, so leave them out"
            )


@_checks.with_defaults(action="coordinate")
class Rules(cell.Rules):
    interference_window: int = option(
        8, "reports over which the link averages the interference that a user measured"
    )
    regularization: float | None = option(
        None,
        f"the factor on the precoder's n I (default: {COORDINATED_REGULARIZATION} under "
        "coordinate, and else 1 as in the cell)",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.counts(self, interference_window=10**6)
        if self.regularization is not None:
            factor = _checks.number("regularization", self.regularization, 1e-4, 1e4)
            _checks.store(self, regularization=factor)

    def ridge_factor(self, action: str) -> float:
        """`regularization`, or its default for this kind of action.

        Protection removes most of the interference that the estimates were divided by. So beams
        that protect do better with much less regularization than the cell's.
        """
        if self.regularization is not None:
            return self.regularization
        return COORDINATED_REGULARIZATION if action == "coordinate" else 1.0

    def _check_action(self) -> None:
        _checks.choices(self, action=ACTIONS)


@dataclass(frozen=True)
class EnvSettings(Rules, Scenario):
    reward: Any = option("headline", "headline, local, sum-rate, or a function of a sector's info")

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Rules.__post_init__(self)
        self.check_against(self, self)
        if not (callable(self.reward) or _plugins.is_users(self.reward)):
            _checks.choices(self, reward=REWARDS)
        if self.reward == "local" and self.has_queues and self.headline != "upt_mbps":
            raise ValueError("reward='local' is defined for full buffers and for traffic='ftp'")
