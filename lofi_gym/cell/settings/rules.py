"""The keywords of the environment that belong to a scheduler, and not to the scenario."""

from dataclasses import dataclass

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB

ACTIONS = ("weights", "weights+margin", "select", "allocation")


@dataclass(frozen=True)
class Rules:
    action: str = option("weights", f"what an action is: {', '.join(ACTIONS)}")
    backoff_db: float | None = option(
        None, "each user's first back-off (default: under mcs 3 in the uplink, 2 in the downlink)"
    )
    layer_cap: int | None = option(None, "the scheduler's own limit, below layers")
    fit_mcs: bool = option(
        False, "no faster MCS than empties the queue; in a packet's last slot, one that finishes it"
    )

    def __post_init__(self) -> None:
        _checks.choices(self, action=ACTIONS)
        _checks.store(self, fit_mcs=_checks.flag("fit_mcs", self.fit_mcs))
        if self.backoff_db is not None:
            _checks.store(
                self, backoff_db=_checks.number("backoff_db", self.backoff_db, *BACKOFF_RANGE_DB)
            )
        if self.layer_cap is not None:
            _checks.counts(self, layer_cap=_checks.MAX_USERS)

    def usable_layers(self, radio: RadioSettings) -> int:
        return min(radio.layers, self.layer_cap or radio.users, radio.users)
