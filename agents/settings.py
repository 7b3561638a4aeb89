"""What a training run is told. Free of torch, so that `--help` and bad flags answer at once."""

import re
from dataclasses import dataclass, replace
from typing import Any

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.partition.objectives import DEFAULT_OBJECTIVE, OBJECTIVES
from lofi_gym.partition.settings import ACTIONS, DEFAULT_BUDGET, EnvSettings
from lofi_gym.phy.link import LinkSettings
from lofi_gym.phy.modulation import DEFAULT_MODULATION

ALGORITHMS = ("ppo", "a2c")
POLICIES = ("graph", "mlp")
MAX_WIDTH = 512


@dataclass(frozen=True)
class TrainSettings(LinkSettings):
    algo: str = option("ppo", "ppo or a2c")
    policy: str = option("graph", "graph, or mlp as the control")
    action: str = option("swap", "action mode: swap or select")
    budget: int | None = option(None, "evaluations an episode (default: 8 to swap, 1 to select)")
    objective: Any = option(DEFAULT_OBJECTIVE, f"{', '.join(OBJECTIVES)}, or module:function")
    modulation: str = option(DEFAULT_MODULATION, "constellation of the objective ber")
    channels: tuple[Any, ...] = option(("city",), "names, files or module:factory, mixed equally")
    key: str | None = option(None, "the variable to read from a channel file")
    axes: str | None = option(None, "a letter for each axis of that variable, such as nbu")
    snr_db: tuple[float, ...] = option((12.0, 28.0), "an SNR, or a range", flag="--snr")
    mix: tuple[str, ...] = option((), "more sizes to take turns with, as BxUxT or BxUxT:BUDGET")
    steps: int = option(400_000, "environment steps in all")
    seed: int = option(0, "seed of the weights, the channels and the actions")
    width: int = option(32, "features of a user in the graph network; the mlp has 8 times as many")
    rollout: int = option(4096, "steps between PPO's updates at 16 users; fewer at more users")
    minibatches: int = option(8, "gradient steps for each pass over a rollout")
    epochs: int = option(1, "PPO's passes over a rollout")
    learning_rate: float = option(3e-3, "at the start; it falls linearly to zero")
    gamma: float = option(0.8, "discount")
    gae_lambda: float = option(0.4, "lambda of the advantage estimate")
    entropy: float = option(0.01, "weight of the entropy bonus at the start; it falls to zero")
    validation: int = option(1000, "held-out realizations that choose the best checkpoint")
    checkpoint_steps: int = option(50_000, "steps between checkpoints")

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.known("algo", self.algo, ALGORITHMS)
        _checks.known("policy", self.policy, POLICIES)
        _checks.known("action", self.action, ACTIONS)
        usual_budget = DEFAULT_BUDGET if self.action == "swap" else 1
        _checks.store(
            self,
            budget=usual_budget if self.budget is None else self.budget,
            channels=_checks.several(self.channels),
            mix=_checks.several(self.mix),
            snr_db=_checks.snrs(self.snr_db),
            seed=_checks.seed(self.seed),
        )
        for name, most in {
            "budget": 4096,
            "steps": 10**12,
            "width": MAX_WIDTH,
            "rollout": _checks.MAX_ENVS,
            "minibatches": 1024,
            "epochs": 100,
            "validation": 10**5,
            "checkpoint_steps": 10**12,
        }.items():
            _checks.store(self, **{name: _checks.integer(name, getattr(self, name), 1, most)})
        for name in ("learning_rate", "gamma", "gae_lambda", "entropy"):
            _checks.store(self, **{name: _checks.number(name, getattr(self, name), 0, 1)})
        if not self.channels:
            raise ValueError("channels is empty; name at least one source")
        if len(self.environments()) > 1 and self.policy == "mlp":
            raise ValueError("an mlp has weights for one size only; drop mix, or use policy graph")

    def environments(self) -> list[EnvSettings]:
        """The environments that take turns, without their channels. The first is validated on."""
        first = EnvSettings(
            **_checks.fields_of(LinkSettings, self),
            snr_db=self.snr_db,  # type: ignore[arg-type]  # one or two, as EnvSettings checks
            action=self.action,
            budget=self.budget or DEFAULT_BUDGET,
            objective=self.objective,
            modulation=self.modulation,
            reward="improvement",
            revert=True,
        )
        others = []
        for size in self.mix:
            match = re.fullmatch(r"(\d+)x(\d+)x(\d+)(?::(\d+))?", str(size))
            if match is None:
                raise ValueError(f"mix takes sizes such as 32x32x2 or 32x64x4:32, got {size!r}")
            antennas, users, slots, budget = (int(n or first.budget) for n in match.groups())
            others.append(
                replace(first, antennas=antennas, users=users, slots=slots, budget=budget)
            )
        return [first, *others]
