"""What a training run of the partition is told."""

import re
from dataclasses import replace
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.partition.settings import (
    ACTIONS,
    DEFAULT_BUDGET,
    REFERENCES,
    EnvSettings,
    Scenario,
)

from ..settings import Training

POLICIES = ("forecast", "graph", "mlp")
PRESETS: dict[str, dict[str, Any]] = {}
IN_FORMAT_1 = (
    "antennas users slots estimator protocol power_control_db algo policy action budget objective "
    "modulation channels key axes snr_db mix steps seed width rollout minibatches epochs "
    "learning_rate gamma gae_lambda entropy validation checkpoint_steps"
).split()
"""The settings that such a run folder has. For its networks, the others' defaults keep its ways."""


@_checks.with_defaults(channels=("city",), snr_db=(12.0, 28.0))
class TrainSettings(Training, Scenario):
    action: str = option("swap", "action mode: swap or select")
    start: str | None = option(
        None, "the first schedule under swap: random, or pairwise (default for forecast)"
    )
    revert: bool | None = option(
        None, "undo a step that does worse (default: yes, but not for forecast)"
    )
    teacher: float | None = option(
        None,
        "the share of the steps in which exact swap results teach the network, before "
        "reinforcement learning (default: 0.9 for forecast, else 0)",
    )
    mix: tuple[str, ...] = option((), "more sizes to take turns with, as BxUxT or BxUxT:BUDGET")
    entropy: float = option(0.01, "weight of the entropy bonus at the start; it falls to zero")
    reference: str = option("auto", "auto finds the optimum for the validation gap; off skips that")

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Training.__post_init__(self)
        _checks.choices(self, action=ACTIONS, reference=REFERENCES)
        swaps = self.action == "swap"
        if self.policy is None:
            _checks.store(self, policy="forecast" if swaps else "graph")
        if isinstance(self.policy, str) and not _plugins.is_users(self.policy):
            _checks.choices(self, policy=POLICIES)
        forecasts = self.policy == "forecast"
        teachable = (
            forecasts and isinstance(self.objective, str) and not _plugins.is_users(self.objective)
        )
        usual = {
            "budget": DEFAULT_BUDGET if swaps else 1,
            "start": "pairwise" if forecasts else "random",
            "revert": not forecasts,
            "teacher": 0.9 if teachable else 0.0,
        }
        _checks.store(self, **{k: v for k, v in usual.items() if getattr(self, k) is None})
        _checks.store(
            self,
            channels=_checks.several(self.channels),
            mix=_checks.several(self.mix),
            entropy=_checks.number("entropy", self.entropy, 0, 1),
            teacher=_checks.number("teacher", self.teacher, 0, 1),
        )
        _checks.counts(self, budget=4096)
        if not self.channels:
            raise ValueError("channels is empty; name at least one source")
        if forecasts and not swaps:
            raise ValueError("the forecast network swaps users; under select, use policy graph")
        if self.teacher and not teachable:
            raise ValueError("a teacher needs the forecast network and a built-in objective")
        if len(self.environments()) > 1 and self.policy == "mlp":
            raise ValueError("an mlp has weights for one size only; drop mix, or use policy graph")

    @property
    def covariance(self) -> bool:
        """The networks of release 0.1.0 do not read it. A user's own may."""
        return self.policy not in ("graph", "mlp")

    def environments(self) -> list[EnvSettings]:
        """The environments that take turns, without their channels. The first is validated on."""
        rules = {name: getattr(self, name) for name in ("action", "start", "revert", "covariance")}
        rules |= {"channels": None, "key": None, "axes": None, "reward": "improvement"}
        first = _checks.build(EnvSettings, _checks.fields_of(Scenario, self) | rules)
        others = []
        for size in self.mix:
            match = re.fullmatch(r"(\d+)x(\d+)x(\d+)(?::(\d+))?", str(size).lower())
            if match is None:
                raise ValueError(f"mix takes sizes such as 32x32x2 or 32x64x4:32, got {size!r}")
            antennas, users, slots, budget = (int(n or first.budget or 0) for n in match.groups())
            others.append(
                replace(first, antennas=antennas, users=users, slots=slots, budget=budget)
            )
        return [first, *others]


SETTINGS = TrainSettings
