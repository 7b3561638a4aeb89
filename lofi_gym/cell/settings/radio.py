"""The settings of the band, the motion, the soundings and the link budget."""

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.cell.settings.measurement import MAX_HORIZON, Duration
from lofi_gym.channels.grid import DOPPLERS, SLOT_S, Motion
from lofi_gym.channels.sources import Source
from lofi_gym.phy import numerology
from lofi_gym.phy.setup import Setup

PILOT_VARIANCE = 1 / 8
"""Of a sounding, relative to the noise, where there is no link budget."""
_POWER_CONTROL_DB = {"uplink": 12.0, "downlink": None}


@_checks.with_defaults(channels="city-sub6", users=32, estimator="ls", power_control_db="auto")
class RadioSettings(Duration, Setup):
    direction: str = option("uplink", "uplink or downlink")
    layers: int = option(8, "the most users that are served together on one subband")
    subbands: int = option(1, "equal parts of the band, each with its own users; it divides F")
    overhead: float | None = option(
        None, "the share of 5G NR's resource grid that is not data; 'off' uses the whole band"
    )
    speed_kmh: tuple[float, ...] = option(
        (3.0, 10.0), "the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS"
    )
    doppler: str = option(
        "cluster", "on dense-urban, what has a Doppler shift of its own: each cluster or each ray"
    )
    sample_ms: float | None = option(
        None, "the time between the steps of a stored trace (default: one slot)"
    )
    csi_period: int = option(10, "slots from one sounding of the channel to the next")
    csi_delay: int = option(0, "slots from a sounding until it can be used")
    shared_precoder: bool = option(False, "one precoder for all subcarriers of a subband")
    robust_prediction: bool = option(
        False, "predicted rates allow for the estimate's noise and age"
    )
    power_dbm: float | None = option(
        None, "the base station's transmit power, in place of --snr, or 'off'"
    )
    neighbour_load: float = option(0.0, "the probability that another sector uses a subband")
    neighbour_gain_db: float = option(
        0.0, "what the other sectors' beams deliver above an even spread of their power"
    )
    noise_figure_db: float = option(7.0, "the users' noise figure, with --power-dbm")
    station_noise_figure_db: float = option(5.0, "the base station's noise figure, for sounding")
    sounding_power_dbm: float = option(23.0, "the users' power for sounding, with --power-dbm")

    def __post_init__(self) -> None:
        _checks.choices(self, direction=_POWER_CONTROL_DB, doppler=DOPPLERS)
        if isinstance(self.power_control_db, str) and self.power_control_db == "auto":
            _checks.store(self, power_control_db=_POWER_CONTROL_DB[self.direction])
        Setup.__post_init__(self)
        _checks.counts(self, layers=_checks.MAX_USERS, subbands=_checks.MAX_SUBCARRIERS)
        _checks.counts(self, csi_period=10**9)
        _checks.span("snr_db", self.snr_db, *_checks.SNR_RANGE_DB)
        _checks.store(
            self,
            speed_kmh=_checks.span("speed_kmh", self.speed_kmh, 0, 1000),
            csi_delay=_checks.integer("csi_delay", self.csi_delay, 0, MAX_HORIZON),
            shared_precoder=_checks.flag("shared_precoder", self.shared_precoder),
            robust_prediction=_checks.flag("robust_prediction", self.robust_prediction),
        )
        self._check_band()
        self._check_budget()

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
        self._numbers(neighbour_load=(0, 1), neighbour_gain_db=(-30, 30))
        self._numbers(sounding_power_dbm=(-50, 100))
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

    def check_source(self, source: Source) -> None:
        if self.power_dbm is not None and not source.has_gains:
            raise ValueError(
                f"power_dbm needs a source with absolute gains, and {source.name} has none; use "
                "dense-urban, or set power_dbm=None (--power-dbm off) so that snr_db sets the noise"
            )

    @property
    def motion(self) -> Motion:
        return Motion(self.slots, (self.speed_kmh[0], self.speed_kmh[1]), self.doppler)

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
