"""What a training run of the partition is told."""

import re
from dataclasses import replace
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.agents.training.settings import Training
from lofi_gym.partition.settings import (
    ACTIONS,
    DEFAULT_BUDGET,
    REFERENCES,
    EnvSettings,
    Scenario,
)

POLICIES = ("forecast", "forecast+", "graph", "mlp")
PRESETS: dict[str, dict[str, Any]] = {}
DEFAULT_ENVIRONMENT = "default"
"""In `mix`: the main size, with a random start and without `error_correlation`."""
_WITH_SAMPLES = {
    "steps": 2_000_000,
    "rollout": 8192,
    "learning_rate": 1e-2,
    "gamma": 0.0,
    "gae_lambda": 0.0,
    "entropy": 0.1,
    "checkpoint_steps": 200_000,
}
_WITHOUT_SAMPLES = _checks.fields_of(Training) | {"entropy": 0.01}


def _automatic(name: str, text: str) -> Any:
    with_samples, without = (
        f"{defaults[name]:,}".removesuffix(".0") for defaults in (_WITH_SAMPLES, _WITHOUT_SAMPLES)
    )
    return option(None, f"{text} (default: {with_samples} with several samples, else {without})")


@_checks.with_defaults(channels=("city",), snr_db=(12.0, 28.0))
class TrainSettings(Training, Scenario):
    algorithms = ("ppo", "a2c", "imitation")

    steps: int = _automatic("steps", "environment steps in all; each sample is one")
    rollout: int = _automatic("rollout", "steps between PPO's updates, fewer above 16 users")
    learning_rate: float = _automatic("learning_rate", "at the start; it falls linearly to zero")
    gamma: float = _automatic("gamma", "discount")
    gae_lambda: float = _automatic("gae_lambda", "lambda of the advantage estimate")
    checkpoint_steps: int = _automatic("checkpoint_steps", "steps between checkpoints")
    action: str = option("swap", "action mode: swap or select")
    start: str | None = option(
        None, "the first schedule under swap: random, or pairwise (default for forecast)"
    )
    revert: bool | None = option(
        None, "undo a step that does worse (default: yes, but not for forecast)"
    )
    teacher: float | None = option(
        None,
        "the share of the steps that learn by imitation, before ppo or a2c begins (default: 0; "
        "under --algo imitation, 1)",
    )
    samples: int | None = option(
        None,
        "swaps that PPO samples in each state; their mean replaces the critic (default: 16 for "
        "forecast, but 1 with --teacher, --gamma or --gae-lambda; else 1)",
    )
    mix: tuple[str, ...] = option(
        (),
        "more sizes to train on, as BxUxT or BxUxT:BUDGET; 'default' adds the main size with a "
        "random start and without the error covariance",
    )
    entropy: float = _automatic("entropy", "weight of the entropy bonus")
    reference: str = option("auto", "auto finds the optimum for the validation gap; off skips that")

    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        _checks.choices(self, algo=self.algorithms, action=ACTIONS, reference=REFERENCES)
        if self.policy is None:
            _checks.store(self, policy="forecast" if self.action == "swap" else "graph")
        if isinstance(self.policy, str) and not _plugins.is_users(self.policy):
            _checks.choices(self, policy=POLICIES)
        self._fill_in()
        Training.__post_init__(self)
        _checks.store(
            self,
            channels=_checks.several(self.channels),
            mix=_checks.several(self.mix),
            entropy=_checks.number("entropy", self.entropy, 0, 1),
            teacher=_checks.number("teacher", self.teacher, 0, 1),
        )
        _checks.counts(self, budget=4096, samples=256)
        self._check_combination()

    def _fill_in(self) -> None:
        """The defaults that depend on other settings."""
        needs_critic = self.teacher or self.gamma is not None or self.gae_lambda is not None
        samples = 16 if self.forecasts and self.algo == "ppo" and not needs_critic else 1
        if self.samples is not None:
            samples = self.samples
        defaults = (_WITHOUT_SAMPLES if samples == 1 else _WITH_SAMPLES) | {
            "budget": DEFAULT_BUDGET if self.action == "swap" else 1,
            "start": "pairwise" if self.forecasts else "random",
            "revert": not self.forecasts,
            "teacher": float(self.algo == "imitation"),
            "samples": samples,
        }
        _checks.store(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def _check_combination(self) -> None:
        forecasts, swaps = self.forecasts, self.action == "swap"
        is_built_in = isinstance(self.objective, str) and not _plugins.is_users(self.objective)
        if not self.channels:
            raise ValueError("channels is empty; name at least one source")
        if forecasts and not swaps:
            raise ValueError("the forecast network swaps users; under select, use policy graph")
        if self.teacher and not (forecasts and is_built_in):
            raise ValueError(
                "a teacher needs the forecast network and a built-in objective; algo ppo learns "
                "without one"
            )
        if self.algo == "imitation" and self.teacher != 1:
            raise ValueError(
                f"algo imitation has a teacher for all steps; for a share of {self.teacher:g}, "
                "use algo ppo"
            )
        if self.samples != 1 and not (self.algo == "ppo" and swaps):
            raise ValueError("several samples need algo ppo and action swap; leave samples out")
        if len(self.environments()) > 1 and self.policy == "mlp":
            raise ValueError("an mlp has weights for one size only; drop mix, or use policy graph")
        if DEFAULT_ENVIRONMENT in self.mix and self.samples == 1 and self.teacher != 1:
            raise ValueError("mix takes default only with several samples, or for imitation")

    @property
    def forecasts(self) -> bool:
        return self.policy in ("forecast", "forecast+")

    @property
    def avoids_returns(self) -> bool:
        """Whether it sees who moved lately, and earns nothing for a schedule that it has had."""
        return self.policy == "forecast+"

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
            if size == DEFAULT_ENVIRONMENT:
                others.append(replace(first, start="random", revert=False, covariance=False))
                continue
            match = re.fullmatch(r"(\d+)x(\d+)x(\d+)(?::(\d+))?", str(size).lower())
            if match is None:
                raise ValueError(f"mix takes default, or sizes such as 32x64x4:32; got {size!r}")
            antennas, users, slots, budget = (int(n or first.budget or 0) for n in match.groups())
            others.append(
                replace(first, antennas=antennas, users=users, slots=slots, budget=budget)
            )
        return [first, *others]


SETTINGS = TrainSettings
