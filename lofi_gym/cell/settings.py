"""The scenario that the environment, training and evaluation share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.cell.presets import PRESETS, TRAFFIC
from lofi_gym.channels.grid import SLOT_S, Motion
from lofi_gym.channels.sources import Source
from lofi_gym.phy import numerology
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB
from lofi_gym.phy.setup import Setup

PROBLEM = "the cell"
DIRECTIONS = ("uplink", "downlink")
LINKS = ("shannon", "mcs")
ACTIONS = ("weights", "weights+margin", "select", "allocation")
REWARDS = ("headline", "sum-rate")
MAX_HORIZON = 10**6
MAX_LOAD = 1e6
FULL_QUEUE = 50.0
"""What a queue that never empties shows. No slot carries more."""
PILOT_VARIANCE = 1 / 8
"""Of a sounding, relative to the noise, where there is no link budget."""

_TRAFFIC_RANGES = {
    "load": (0, MAX_LOAD),
    "packet_size": (1e-3, 1e6),
    "load_mbps": (0, MAX_LOAD),
    "file_mb": (1e-4, 1e3),
    "bitrate_mbps": (1e-3, 1e4),
}
_USUAL_POWER_CONTROL_DB = {"uplink": 12.0, "downlink": None}
_USUAL_BACKOFF_DB = {"uplink": 3.0, "downlink": 2.0}


@_checks.with_defaults(channels="city-sub6", users=32, estimator="ls", power_control_db="auto")
class Scenario(Setup):
    direction: str = option("uplink", "uplink or downlink")
    layers: int = option(8, "the most users that are served together on one subband")
    traffic: Any = option("full", f"{', '.join(TRAFFIC)} or module:function")
    link: str = option("shannon", "shannon, or mcs for 5G NR schemes with block errors")
    load: float | None = option(None, "packets and files: the cell's offered rate in bit/s/Hz")
    packet_size: float | None = option(None, "packets and files: the size, in bit/s/Hz times slots")
    deadline: int | None = option(None, "slots in which a packet must be delivered")
    horizon: int = option(200, "slots of 0.5 ms over which the metrics are measured")
    speed_kmh: tuple[float, ...] = option(
        (3.0, 10.0), "the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS"
    )
    sample_ms: float | None = option(
        None, "the time between the steps of a stored trace (default: one slot)"
    )
    csi_period: int = option(10, "slots from one sounding of the channel to the next")
    window: int = option(50, "slots over which the observed throughput is averaged")
    warmup: int = option(0, "slots simulated before the horizon; the metrics leave them out")
    subbands: int = option(1, "equal parts of the band, each with its own users")
    feedback_delay: int = option(0, "slots until the base station learns if a block arrived")
    harq: int = option(1, "the maximum number of transmissions of one block")
    load_mbps: float | None = option(None, "ftp: the cell's offered rate in Mbit/s")
    file_mb: float | None = option(None, "ftp: the size of a file in megabytes")
    bitrate_mbps: float | None = option(None, "xr: each user's video rate in Mbit/s")
    power_dbm: float | None = option(
        None, "the base station's transmit power, in place of --snr, or 'off'"
    )
    neighbour_load: float = option(0.0, "the probability that another sector uses a subband")
    noise_figure_db: float = option(7.0, "the users' noise figure, with --power-dbm")
    station_noise_figure_db: float = option(5.0, "the base station's noise figure, for sounding")
    sounding_power_dbm: float = option(23.0, "the users' power for sounding, with --power-dbm")
    overhead: float | None = option(
        None, "the share of 5G NR's resource grid that is not data; 'off' uses the whole band"
    )
    robust_prediction: bool = option(
        False, "predicted rates allow for the estimate's noise and age"
    )
    continuing: bool = option(
        False, "hide the slots that are left, and use the dense-urban link and tuning"
    )

    def __post_init__(self) -> None:
        _checks.choices(self, direction=DIRECTIONS, link=LINKS)
        if isinstance(self.power_control_db, str) and self.power_control_db == "auto":
            _checks.store(self, power_control_db=_USUAL_POWER_CONTROL_DB[self.direction])
        super().__post_init__()
        _checks.counts(self, horizon=MAX_HORIZON, csi_period=10**9, window=10**9, harq=32)
        _checks.counts(self, layers=_checks.MAX_USERS, subbands=_checks.MAX_SUBCARRIERS)
        _checks.span("snr_db", self.snr_db, *_checks.SNR_RANGE_DB)
        _checks.store(
            self,
            speed_kmh=_checks.span("speed_kmh", self.speed_kmh, 0, 1000),
            warmup=_checks.integer("warmup", self.warmup, 0, MAX_HORIZON - self.horizon),
            feedback_delay=_checks.integer("feedback_delay", self.feedback_delay, 0, 256),
            robust_prediction=_checks.flag("robust_prediction", self.robust_prediction),
            continuing=_checks.flag("continuing", self.continuing),
        )
        self._check_band()
        self._check_budget()
        self._check_traffic()

    def _numbers(self, **ranges: tuple[float, float]) -> None:
        for name, (low, high) in ranges.items():
            _checks.store(self, **{name: _checks.number(name, getattr(self, name), low, high)})

    def _check_band(self) -> None:
        if self.subcarriers % self.subbands:
            raise ValueError(
                f"{self.subbands} subbands do not divide {self.subcarriers} subcarriers; make "
                "subcarriers a multiple of subbands"
            )
        if self.overhead is not None:
            self._numbers(overhead=(0, 0.99))
            numerology.used_subcarriers(self.bandwidth_mhz)

    def _check_budget(self) -> None:
        _checks.store(self, neighbour_load=self.neighbour_load or 0.0)
        self._numbers(neighbour_load=(0, 1), sounding_power_dbm=(-50, 100))
        self._numbers(noise_figure_db=(0, 50), station_noise_figure_db=(0, 50))
        downlink_only = {"neighbour_load": 0, "power_dbm": None, "robust_prediction": False}
        wrong = [name for name, off in downlink_only.items() if getattr(self, name) != off]
        if wrong and self.direction == "uplink":
            raise ValueError(
                "the uplink has no neighbours, no link budget and no robust prediction; use the "
                f"downlink, or set {', '.join(f'{name}={downlink_only[name]}' for name in wrong)}"
            )
        if self.power_dbm is not None:
            self._numbers(power_dbm=(-50, 70))
            if self.power_control_db is not None:
                raise ValueError("with power_dbm every user keeps its gain; drop power_control_db")
        elif self.neighbour_load:
            raise ValueError(
                "neighbour_load needs a link budget: set power_dbm on a source with absolute "
                "gains, such as dense-urban, or set neighbour_load=0"
            )

    def _check_traffic(self) -> None:
        if not self.has_own_traffic:
            _checks.choices(self, traffic=TRAFFIC)
        usual = {"deadline": None} if self.has_own_traffic else TRAFFIC[self.traffic]
        for name in *_TRAFFIC_RANGES, "deadline":
            if getattr(self, name) is None:
                _checks.store(self, **{name: usual.get(name)})
            elif name not in usual:
                fitting = " or ".join(repr(model) for model in TRAFFIC if name in TRAFFIC[model])
                raise ValueError(
                    f"{name} does not apply to the traffic {_plugins.plain(self.traffic)}, which "
                    f"takes {', '.join(usual) or 'no setting'}; leave it out, or use "
                    f"traffic={fitting}"
                )
        self._numbers(**{name: span for name, span in _TRAFFIC_RANGES.items() if name in usual})
        if self.deadline is not None:
            _checks.counts(self, deadline=MAX_HORIZON)

    def check_source(self, source: Source) -> None:
        if self.power_dbm is not None and not source.has_gains:
            raise ValueError(
                f"power_dbm needs a source with absolute gains, and {source.name} has none; use "
                "dense-urban, or set power_dbm=None (--power-dbm off) so that snr_db sets the noise"
            )

    @property
    def slots(self) -> int:
        """The steps of an episode."""
        return self.warmup + self.horizon

    @property
    def motion(self) -> Motion:
        return Motion(self.slots, (self.speed_kmh[0], self.speed_kmh[1]))

    @property
    def has_own_traffic(self) -> bool:
        return callable(self.traffic) or _plugins.is_users(self.traffic)

    @property
    def has_queues(self) -> bool:
        return self.traffic != "full"

    @property
    def has_flight(self) -> bool:
        """Whether a block's fate can still be open at the end of a slot."""
        return self.feedback_delay > 0 or self.harq > 1

    @property
    def occupied_hz(self) -> float:
        if self.overhead is None:
            return self.bandwidth_mhz * 1e6
        return numerology.used_subcarriers(self.bandwidth_mhz) * numerology.SPACING_HZ

    @property
    def mbps(self) -> float:
        """The Mbit/s that a rate of 1 stands for: one bit in each symbol that carries data."""
        if self.overhead is None:
            return self.bandwidth_mhz
        symbols = numerology.used_subcarriers(self.bandwidth_mhz) * numerology.SYMBOLS_IN_A_SLOT
        return symbols * (1 - self.overhead) / SLOT_S / 1e6

    @property
    def file_size(self) -> float:
        """Of a packet or file, in bit/s/Hz times slots."""
        return 8 * self.file_mb / SLOT_S / self.mbps if self.file_mb else self.packet_size or 0.0

    @property
    def headline(self) -> str:
        """The field of the results that schedulers are judged by."""
        if not self.has_queues:
            return "geomean" if self.overhead is None else "geomean_mbps"
        usual = "miss_rate" if self.deadline else "delay"
        return {"ftp": "upt_mbps", "xr": "late_frames"}.get(str(self.traffic), usual)

    @property
    def usual_backoff_db(self) -> float:
        return _USUAL_BACKOFF_DB[self.direction] if self.link == "mcs" else 0.0

    @property
    def nearest_preset(self) -> str:
        """The preset of this family whose traffic is of the same kind."""
        kind = 0 if not self.has_queues else 1 if self.deadline else 2
        family = ("urban", "xr", "ftp") if self.continuing else ("cell", "deadlines", "downlink")
        return family[kind]

    @property
    def preset(self) -> str | None:
        """The preset with the same direction, traffic and link, whose tuning then applies."""
        names = ("direction", "link") if self.continuing else ("direction", "link", "traffic")
        usual = PRESETS[self.nearest_preset]
        fits = all(
            getattr(self, name) == usual.get(name, getattr(Scenario, name)) for name in names
        )
        return self.nearest_preset if fits else None


@dataclass(frozen=True)
class Rules:
    """The keywords of the environment that belong to a scheduler, and not to the scenario."""

    action: str = "weights"
    backoff_db: float | None = None
    """Each user's first back-off. None: the scenario's usual one."""
    layer_cap: int | None = None
    """The scheduler's own limit, below `layers`."""
    fit_mcs: bool = False
    """No faster MCS than empties the queue; and in a packet's last slot, one that can finish it."""

    def __post_init__(self) -> None:
        _checks.choices(self, action=ACTIONS)
        _checks.store(self, fit_mcs=_checks.flag("fit_mcs", self.fit_mcs))
        if self.backoff_db is not None:
            _checks.store(
                self, backoff_db=_checks.number("backoff_db", self.backoff_db, *BACKOFF_RANGE_DB)
            )
        if self.layer_cap is not None:
            _checks.counts(self, layer_cap=_checks.MAX_USERS)

    def usable_layers(self, scenario: Scenario) -> int:
        return min(scenario.layers, self.layer_cap or scenario.users, scenario.users)


@dataclass(frozen=True)
class EnvSettings(Rules, Scenario):
    reward: Any = "headline"

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Rules.__post_init__(self)
        if not (callable(self.reward) or _plugins.is_users(self.reward)):
            _checks.choices(self, reward=REWARDS)


def under(preset: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's keywords. Its neighbours go if `given` takes away its link budget."""
    loses_budget = "power_dbm" in given and given["power_dbm"] is None
    return {k: v for k, v in preset.items() if not (loses_budget and k == "neighbour_load")}
