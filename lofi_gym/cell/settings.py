"""The scenario that the environment, training and evaluation share, and its presets."""

from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.channels.grid import Motion
from lofi_gym.phy.mcs import BACKOFF_RANGE_DB
from lofi_gym.phy.setup import Setup

PROBLEM = "the cell"
DIRECTIONS = ("uplink", "downlink")
TRAFFIC = ("full", "packets", "files")
LINKS = ("shannon", "mcs")
ACTIONS = ("weights", "select")
REWARDS = ("headline", "sum-rate")
MAX_HORIZON = 10**6
MAX_LOAD = 1e6
_MOST_GRAM_ENTRIES = 2**25
FULL_QUEUE = 50.0
"""What a queue that never empties shows. No slot carries more."""

PRESETS: dict[str, dict[str, Any]] = {
    "cell": {},
    "deadlines": {"layers": 12, "traffic": "packets", "link": "mcs"},
    "downlink": {
        "direction": "downlink",
        "antennas": 64,
        "antenna_rows": 4,
        "users": 64,
        "layers": 16,
        "subcarriers": 4,
        "traffic": "files",
        "link": "mcs",
    },
}
_USUAL_TRAFFIC = {
    "packets": {"load": 14.0, "packet_size": 6.0, "deadline": 6},
    "files": {"load": 8.0, "packet_size": 16.0},
}
_USUAL_POWER_CONTROL_DB = {"uplink": 12.0, "downlink": None}
_USUAL_BACKOFF_DB = {"uplink": 3.0, "downlink": 2.0}


@_checks.with_defaults(channels="city-sub6", users=32, estimator="ls", power_control_db="auto")
class Scenario(Setup):
    direction: str = option("uplink", "uplink or downlink")
    layers: int = option(8, "the most users that are served in one slot")
    traffic: Any = option("full", "full, packets, files or module:function")
    link: str = option("shannon", "shannon, or mcs for 5G NR schemes with block errors")
    load: float | None = option(None, "the cell's offered rate in bit/s/Hz (default: by traffic)")
    packet_size: float | None = option(
        None, "of a packet or file, in bit/s/Hz times slots (default: by traffic)"
    )
    deadline: int | None = option(None, "slots in which a packet must be delivered")
    horizon: int = option(200, "slots of 0.5 ms in an episode")
    speed_kmh: tuple[float, ...] = option((3.0, 10.0), "the users' speed, or a range LOW HIGH")
    sample_ms: float | None = option(
        None, "the time between the steps of a stored trace (default: one slot)"
    )
    csi_period: int = option(10, "slots from one sounding of the channel to the next")
    window: int = option(50, "slots over which the observed throughput is averaged")

    def __post_init__(self) -> None:
        _checks.choices(self, direction=DIRECTIONS, link=LINKS)
        if isinstance(self.power_control_db, str) and self.power_control_db == "auto":
            _checks.store(self, power_control_db=_USUAL_POWER_CONTROL_DB[self.direction])
        super().__post_init__()
        _checks.counts(
            self, layers=_checks.MAX_USERS, horizon=MAX_HORIZON, csi_period=10**9, window=10**9
        )
        _checks.store(self, speed_kmh=_checks.span("speed_kmh", self.speed_kmh, 0, 1000))
        _checks.span("snr_db", self.snr_db, *_checks.SNR_RANGE_DB)
        self._check_traffic()
        if self.subcarriers * self.users * max(self.users, self.antennas) > _MOST_GRAM_ENTRIES:
            raise ValueError(
                f"{self.users} users and {self.antennas} antennas on {self.subcarriers:,} "
                f"subcarriers are past the limit of {_MOST_GRAM_ENTRIES:,} entries in one drop's "
                "matrices; use fewer subcarriers or users"
            )

    def _check_traffic(self) -> None:
        is_own = self.has_own_traffic
        if not is_own:
            _checks.choices(self, traffic=TRAFFIC)
        usual = {"deadline": None} if is_own else _USUAL_TRAFFIC.get(self.traffic, {})
        for name in "load", "packet_size", "deadline":
            if getattr(self, name) is None:
                _checks.store(self, **{name: usual.get(name)})
            elif name not in usual:
                raise ValueError(
                    f"{name} does not apply to the traffic {_plugins.plain(self.traffic)}; leave "
                    "it out, or use traffic='packets'"
                )
        if self.load is not None:
            _checks.store(
                self,
                load=_checks.number("load", self.load, 0, MAX_LOAD),
                packet_size=_checks.number("packet_size", self.packet_size, 1e-3, 1e6),
            )
        if self.deadline is not None:
            _checks.counts(self, deadline=MAX_HORIZON)

    @property
    def motion(self) -> Motion:
        return Motion(self.horizon, (self.speed_kmh[0], self.speed_kmh[1]))

    @property
    def slots(self) -> int:
        """The steps of an episode."""
        return self.horizon

    @property
    def has_own_traffic(self) -> bool:
        return callable(self.traffic) or _plugins.is_users(self.traffic)

    @property
    def has_queues(self) -> bool:
        return self.traffic != "full"

    @property
    def headline(self) -> str:
        """The field of the results that the rewards add up to."""
        return "geomean" if not self.has_queues else "miss_rate" if self.deadline else "delay"

    @property
    def usual_backoff_db(self) -> float:
        return _USUAL_BACKOFF_DB[self.direction] if self.link == "mcs" else 0.0

    @property
    def preset(self) -> str | None:
        """The preset with the same direction, traffic and link, whose tuning then applies."""
        names = "direction", "traffic", "link"
        for preset, own in PRESETS.items():
            if all(getattr(self, name) == own.get(name, getattr(Scenario, name)) for name in names):
                return preset
        return None


@dataclass(frozen=True)
class Rules:
    """The keywords of the environment that belong to a scheduler, and not to the scenario."""

    action: str = "weights"
    backoff_db: float | None = None
    """Each user's first back-off. None: the scenario's usual one."""
    layer_cap: int | None = None
    """The scheduler's own limit, below `layers`."""

    def __post_init__(self) -> None:
        _checks.choices(self, action=ACTIONS)
        if self.backoff_db is not None:
            _checks.store(
                self, backoff_db=_checks.number("backoff_db", self.backoff_db, *BACKOFF_RANGE_DB)
            )
        if self.layer_cap is not None:
            _checks.counts(self, layer_cap=_checks.MAX_USERS)


@dataclass(frozen=True)
class EnvSettings(Rules, Scenario):
    reward: Any = "headline"

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Rules.__post_init__(self)
        if not (callable(self.reward) or _plugins.is_users(self.reward)):
            _checks.choices(self, reward=REWARDS)


def preset_of(name: str | None) -> dict[str, Any]:
    return {} if name is None else PRESETS[_checks.known("preset of the cell", name, PRESETS)]
