"""The settings that every problem has: the array, the band, the channels and their estimation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lofi_gym import _checks, _notes, _plugins
from lofi_gym._checks import option
from lofi_gym.channels import open_source, sources
from lofi_gym.channels.grid import DEFAULT_BANDWIDTH_MHZ, Grid, Motion
from lofi_gym.channels.stored import resampling
from lofi_gym.channels.stored.arrays import Trace
from lofi_gym.phy import estimators

_MOST_GRAM_ENTRIES = 2**27


@dataclass(frozen=True)
class Setup:
    channels: Any = option("city", "a name (see --list), a file, folder or glob, or module:factory")
    key: str | None = option(None, "the variable to read from a channel file")
    axes: str | None = option(
        None,
        "a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, "
        "f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two "
        "that share an axis",
    )
    antennas: int = option(16, "antennas of the base station, B")
    users: int = option(16, "single-antenna users, U")
    antenna_rows: int = option(1, "rows of the planar array that the antennas form")
    subcarriers: int = option(1, "subcarriers that share one schedule, F")
    bandwidth_mhz: float = option(DEFAULT_BANDWIDTH_MHZ, "the band that the subcarriers span")
    snr_db: tuple[float, ...] = option(
        (20.0,),
        "SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH",
        flag="--snr",
    )
    estimator: Any = option("beaches", "channel estimator: beaches, ls, perfect or module:function")
    power_control_db: float | None = option(
        6.0, "the most that a user's power may exceed the weakest user's, or 'off'"
    )

    def __post_init__(self) -> None:
        _checks.integer("users", self.users, 2, _checks.MAX_USERS)
        _checks.store(self, **sources.checked(self.grid)._asdict())
        if self.subcarriers * self.users**2 > _MOST_GRAM_ENTRIES:
            raise ValueError(
                f"{self.users} users on {self.subcarriers:,} subcarriers need over 2 GiB for one "
                f"realization; use at most {_MOST_GRAM_ENTRIES // self.users**2} subcarriers"
            )
        _checks.store(
            self, snr_db=_checks.snrs(self.snr_db), estimator=estimators.checked(self.estimator)
        )
        if self.power_control_db is not None:
            spread_db = _checks.number("power_control_db", self.power_control_db, 0, 200)
            _checks.store(self, power_control_db=spread_db)

    @property
    def grid(self) -> Grid:
        return Grid(*(getattr(self, name) for name in Grid._fields))

    @property
    def motion(self) -> Motion | None:
        """None for a problem on snapshots."""
        return None

    @property
    def snr_range_db(self) -> tuple[float, float]:
        """`snr_db` as the range that each episode draws from."""
        return _checks.span("snr_db", self.snr_db, *_checks.SNR_RANGE_DB)

    @property
    def power_spread(self) -> float:
        return np.inf if self.power_control_db is None else 10 ** (self.power_control_db / 10)


S = TypeVar("S", bound=Setup)


def with_source(
    kind: type[S], overrides: Mapping[str, Any], preset: Mapping[str, Any], problem: str
) -> tuple[S, sources.Source, list[str]]:
    """The settings, their channels, and the notes on both.

    A size that is not in `overrides` follows the channels, where those are smaller.
    """
    _checks.only_fields_of(kind, overrides, problem)
    keywords = _checks.fields_of(kind) | dict(preset) | dict(overrides)
    source = open_source(keywords["channels"], keywords["key"], keywords["axes"])
    smaller, notes = fitted_sizes(source, keywords, overrides)
    settings = _checks.build(kind, keywords | smaller)
    source, timing = as_played(source, settings)
    notes += timing
    source.check(settings.grid, settings.motion)
    _plugins.loaded(settings.estimator)
    if isinstance(source, Trace) and "speed_kmh" in overrides:
        notes.append(
            f"speed_kmh changes nothing: the users of {source.name} move as they were stored."
        )
    _notes.warn(*notes)
    return settings, source, [*source.notes, *notes]


def as_played(source: sources.Source, settings: Setup) -> tuple[sources.Source, list[str]]:
    """`source` and notes on it. For a problem that runs over time, a trace gets a step a slot."""
    if settings.motion is None:
        return source, []
    sample_ms = getattr(settings, "sample_ms", None)
    if sample_ms is not None:
        sample_ms = _checks.number("sample_ms", sample_ms, 1e-6, 1e6)
    if isinstance(source, Trace):
        return resampling.in_slots(source, sample_ms)
    unused = f"sample_ms changes nothing: {source.name} is not a stored trace."
    return source, [] if sample_ms is None else [unused]


def fitted_sizes(
    source: sources.Source, keywords: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[dict[str, int], list[str]]:
    """The sizes in `keywords` that `source` lacks and the user did not set, and a note on them."""
    smaller = {
        name: most
        for name, most in source.sizes.items()
        if name not in overrides and most < keywords[name]
    }
    listed = " and ".join(f"{name} {most}" for name, most in smaller.items())
    return smaller, [f"Sizes follow {source.name}, which is smaller: {listed}."] if smaller else []


def check_noise(noise: np.ndarray) -> np.ndarray:
    if not 1e-290 < noise.min() <= noise.max() < 1e290:
        raise ValueError("a channel's power is outside the range of double precision; rescale it")
    return noise
