"""The keywords of the environment that belong to a scheduler, and not to the scenario."""

from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.cell.settings.link import LinkSettings
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB, STEP_DB, TARGET_BLER

ACTIONS = ("weights", "weights+margin", "select", "allocation")
STAGES = {
    "precoder": ("rzf", "water-filling", "wmmse"),
    "predictor": ("none", "wiener"),
    "link_adaptation": ("olla",),
}
"""The stages that a user's function can replace, with the names of ours."""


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
    olla_step_db: float = option(
        STEP_DB, "what a failed block adds to the back-off; 0 turns it off"
    )
    target_bler: float = option(TARGET_BLER, "the outer loop's target for the block error rate")
    show_feedback: bool = option(False, "show the fate of each user's first attempts")
    precoder: Any = option("rzf", "rzf, water-filling, wmmse, or a function (estimate, weight)")
    predictor: Any = option(None, "wiener, or a function (soundings, ahead)")
    link_adaptation: Any = option("olla", "olla, or a function (sinr_db, feedback)")
    genie: bool = option(
        False, "for the oracle: know the true channel and interference, and each block's best MCS"
    )

    def __post_init__(self) -> None:
        self._check_action()
        for name in "fit_mcs", "show_feedback", "genie":
            _checks.store(self, **{name: _checks.flag(name, getattr(self, name))})
        _checks.store(
            self,
            olla_step_db=_checks.number("olla_step_db", self.olla_step_db, 0, 20),
            target_bler=_checks.number("target_bler", self.target_bler, 1e-6, 0.9),
        )
        for stage, names in STAGES.items():
            if stage not in self.own_stages and (stage, getattr(self, stage)) != (
                "predictor",
                None,
            ):
                name = _checks.known(stage, getattr(self, stage), names)
                _checks.store(self, **{stage: None if name == "none" else name})
        if self.genie and (self.own_stages or self.predictor):
            raise ValueError(
                "genie goes with no predictor, and no function may see the true channel"
            )
        if self.backoff_db is not None:
            _checks.store(
                self, backoff_db=_checks.number("backoff_db", self.backoff_db, *BACKOFF_RANGE_DB)
            )
        if self.layer_cap is not None:
            _checks.counts(self, layer_cap=_checks.MAX_USERS)

    def _check_action(self) -> None:
        _checks.choices(self, action=ACTIONS)

    @property
    def own_stages(self) -> list[str]:
        """The stages that are a user's function."""
        values = {stage: getattr(self, stage) for stage in STAGES}
        return [k for k, value in values.items() if callable(value) or _plugins.is_users(value)]

    def check_against(self, radio: RadioSettings, link: LinkSettings) -> None:
        """Refuse a stage that the scenario does not have, and that would never be called."""
        if self.precoder != "rzf" and radio.direction == "uplink":
            raise ValueError("the uplink has no precoder; leave it out, or use the downlink")
        if self.link_adaptation != "olla" and link.link != "mcs":
            raise ValueError("link_adaptation needs link='mcs'; under 'shannon' no MCS is chosen")

    def usable_layers(self, radio: RadioSettings) -> int:
        return min(radio.layers, self.layer_cap or radio.users, radio.users)
