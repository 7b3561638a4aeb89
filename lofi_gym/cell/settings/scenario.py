"""The settings of all stages together, and what follows from several of them."""

from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.cell.settings.link import LinkSettings
from lofi_gym.cell.settings.measurement import Dimensions, Measurement
from lofi_gym.cell.settings.radio import RadioSettings
from lofi_gym.cell.settings.rules import Rules
from lofi_gym.cell.settings.traffic import TrafficSettings

PROBLEM = "the cell"
REWARDS = ("headline", "sum-rate")
TUNINGS = ("city", "urban")
_BACKOFF_DB = {"uplink": 3.0, "downlink": 2.0}


@dataclass(frozen=True)
class Scenario(Measurement, TrafficSettings, LinkSettings, RadioSettings):
    tuning: str | None = option(
        None, "the presets whose tuning the built-in rules use: city or urban (default: city)"
    )
    continuing: bool = option(
        False,
        "short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban",
    )

    def __post_init__(self) -> None:
        RadioSettings.__post_init__(self)
        continuing = _checks.flag("continuing", self.continuing)
        defaults = {
            "show_slots_left": not continuing,
            "sinr_cap": continuing or self.subbands > 1,
            "geomean_reward": "average" if continuing else "rise",
            "tuning": "urban" if continuing else "city",
        }
        unset = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        _checks.store(self, continuing=continuing, **unset)
        _checks.choices(self, tuning=TUNINGS)
        for stage in LinkSettings, TrafficSettings, Measurement:
            stage.__post_init__(self)
        if self.direction == "uplink" and (self.tdd or self.shared_precoder):
            raise ValueError("tdd and shared_precoder are for the downlink; leave them out")

    @property
    def dimensions(self) -> Dimensions:
        return Dimensions(self.users, self.subbands, self.warmup, self.slots, self.mbps)

    @property
    def headline(self) -> str:
        """The field of the results that schedulers are judged by."""
        if not self.has_queues:
            return "geomean" if self.overhead is None else "geomean_mbps"
        default = "miss_rate" if self.deadline else "delay"
        return {"ftp": "upt_mbps", "xr": "late_frames"}.get(str(self.traffic), default)

    @property
    def default_backoff_db(self) -> float:
        return _BACKOFF_DB[self.direction] if self.link == "mcs" else 0.0


@dataclass(frozen=True)
class EnvSettings(Rules, Scenario):
    reward: Any = option("headline", "headline, sum-rate, or a function of a step's info")

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Rules.__post_init__(self)
        self.check_against(self, self)
        if not (callable(self.reward) or _plugins.is_users(self.reward)):
            _checks.choices(self, reward=REWARDS)
