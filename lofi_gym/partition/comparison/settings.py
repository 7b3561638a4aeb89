"""What a comparison of the partition is told, and its presets."""

from typing import Any

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.evaluation.study import Comparison
from lofi_gym.partition.model.schedules import count_partitions
from lofi_gym.partition.settings import REFERENCES, Scenario

BASELINE = "lofi++:4"
DEFAULT_TARGET_BER = 0.01
_QUICK_SYSTEMS = 20_000
_CLASSIC = ("none", "random", "sus", "css", "greedy")

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {
        "channels": "paper",
        "protocol": "paper",
        "snr_db": (5, 10, 15, 20, 25),
        "repeats": 3,
        "schedulers": (
            *_CLASSIC,
            *(f"{family}:{k}" for family in ("lofi", "lofi++") for k in range(1, 6)),
            *(f"{family}:{n}" for family in ("pairwise", "guided", "guided+") for n in (2, 4, 8)),
            *("ppo:2", "ppo:4", "ppo", "imitation", "anneal:100", "exact"),
            *("lofi++:4@ber", "pairwise:8@ber", "guided+:8@ber"),
            *("ppo-ber:2", "ppo-ber:4", "ppo-ber", "imitation-ber", "opt", "exhaustive"),
            "oracle",
        ),
    }
}


@_checks.with_defaults(channels="city-test", snr_db=(5, 10, 15, 20, 25, 30))
class PartitionComparison(Comparison, Scenario):
    repeats: int = option(1, "draws of the pilot noise on each channel")
    symbols: int | None = option(
        None, "count bit errors over this many vectors in each slot (default: integrate the noise)"
    )
    target_ber: float = option(DEFAULT_TARGET_BER, "the bit error rate whose SNR is reported")
    reference: str = option("auto", "auto finds the optimum that gaps refer to; off skips that")

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Comparison.__post_init__(self)
        _checks.choices(self, reference=REFERENCES)
        _checks.counts(self, repeats=10**4)
        if self.symbols is not None:
            _checks.counts(self, symbols=_checks.MAX_SYMBOLS)
        _checks.store(
            self,
            snr_db=tuple(sorted(set(self.snr_db))),
            target_ber=_checks.number("target_ber", self.target_ber, 1e-12, 0.5),
            baseline=self.baseline or BASELINE,
            schedulers=self.schedulers or self._default_schedulers(),
        )

    def _default_schedulers(self) -> tuple[str, ...]:
        """Those that finish quickly at this size."""
        crowded = self.receiver == "zf" and self.users > self.antennas
        names = [name for name in _CLASSIC if not (crowded and name == "none")]
        names += ["lofi:4", BASELINE, "pairwise:8", "guided:8", "guided+:8", "ppo"]
        partitions = count_partitions(self.users, self.slots)
        names.append("exact" if partitions <= _QUICK_SYSTEMS else "tabu:100")
        if self.objective != "ber":
            names += [f"{BASELINE}@ber", "guided+:8@ber"]
        names.append("ppo-ber")
        if partitions * self.subcarriers <= _QUICK_SYSTEMS:
            names.append("exhaustive")
        if self.reference != "off":  # its search runs anyway
            names.append("oracle")
        return tuple(names)
