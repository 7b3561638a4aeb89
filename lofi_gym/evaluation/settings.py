"""What a comparison is told. Everything here changes the numbers; jobs and folders do not."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.partition.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from lofi_gym.partition.settings import DEFAULT_BUDGET
from lofi_gym.phy.link import LinkSettings
from lofi_gym.phy.modulation import DEFAULT_MODULATION, MODULATIONS, get_modulation

BASELINE = "lofi++:4"
"""Paired differences are to this scheduler."""
TIME_UNIT = "random"
"""Relative times are in units of this scheduler's."""
TARGET_BER = 0.01

_CLASSIC = ("none", "random", "sus", "css", "greedy")
_LEARNED = ("guided:8", "ppo", "ppo-ber")
USUAL_SCHEDULERS = (*_CLASSIC, "lofi:4", BASELINE, *_LEARNED)

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        "channels": "paper",
        "protocol": "paper",
        "snr_db": (5, 10, 15, 20, 25),
        "repeats": 3,
        "schedulers": (
            *_CLASSIC,
            *(f"{family}:{k}" for family in ("lofi", "lofi++") for k in range(1, 6)),
            *("guided:2", "guided:4", "guided:8", "ppo:2", "ppo:4", "ppo"),
            *("ppo-ber:2", "ppo-ber:4", "ppo-ber", "anneal:100", "opt", "exhaustive", "exact"),
        ),
    }
}


@dataclass(frozen=True)
class EvaluationSettings(LinkSettings):
    schedulers: Any = option(None, "names, run folders or module:factory", nargs="+")
    channels: Any = option(
        "city-test", "city, city-test, geometric, rayleigh, paper, a file, or module:factory"
    )
    key: str | None = option(None, "the variable to read from a channel file")
    axes: str | None = option(None, "a letter for each axis of that variable, such as nbu")
    snr_db: tuple[float, ...] = option((5, 10, 15, 20, 25, 30), "SNRs in dB", flag="--snr")
    objective: Any = option(DEFAULT_OBJECTIVE, f"{', '.join(OBJECTIVES)}, or module:function")
    modulation: str = option(DEFAULT_MODULATION, ", ".join(MODULATIONS))
    realizations: int | None = option(
        None, "channels (default: all of a stack, else 300, or 100 above 20 users)"
    )
    repeats: int = option(1, "draws of pilot noise on each channel")
    symbols: int | None = option(
        None, "count bit errors over this many vectors a slot (default: integrate the noise)"
    )
    budget: int = option(DEFAULT_BUDGET, "evaluations for a model that does not state its own")
    seed: int = option(0, "seed of channels, noise, symbols and schedulers")

    def __post_init__(self) -> None:
        super().__post_init__()
        get_modulation(self.modulation)
        _checks.store(
            self,
            snr_db=tuple(sorted(set(_checks.snrs(self.snr_db)))),
            repeats=_checks.integer("repeats", self.repeats, 1, 10**4),
            budget=_checks.integer("budget", self.budget, 1, _checks.MAX_BUDGET),
            seed=_checks.seed(self.seed),
        )
        for name, most in (
            ("realizations", _checks.MAX_REALIZATIONS),
            ("symbols", _checks.MAX_SYMBOLS),
        ):
            if getattr(self, name) is not None:
                _checks.store(self, **{name: _checks.integer(name, getattr(self, name), 1, most)})
        if not isinstance(self.schedulers, Mapping | None):
            _checks.store(self, schedulers=_checks.several(self.schedulers))
        if self.schedulers is not None and not self.schedulers:
            raise ValueError("schedulers is empty; name at least one")
