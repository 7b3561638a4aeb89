"""What any training run is told. Free of torch, so that `--help` and bad flags answer at once."""

import importlib
from dataclasses import dataclass
from typing import Any, ClassVar

from lofi_gym import _checks, _problems
from lofi_gym._checks import option

MAX_WIDTH = 512


@dataclass(frozen=True)
class Training:
    algorithms: ClassVar[tuple[str, ...]] = ("ppo",)

    algo: str = option("ppo", "ppo, or in the partition imitation or a2c")
    policy: Any = option(
        None,
        "the network: forecast (the default under swap), forecast+, graph, mlp, or your own torch "
        "module as "
        "module:factory",
    )
    steps: int = option(400_000, "environment steps in all, rounded up to whole rounds")
    seed: int = option(0, "seed of the weights, the channels and the actions")
    width: int = option(32, "features of a user in the network; the mlp has 8 times as many")
    rollout: int = option(
        4096, "steps between PPO's updates; in the partition, fewer above 16 users"
    )
    minibatches: int = option(8, "gradient steps for each pass over a rollout")
    epochs: int = option(1, "PPO's passes over a rollout")
    learning_rate: float = option(3e-3, "at the start; it falls linearly to zero")
    gamma: float = option(0.8, "discount")
    gae_lambda: float = option(0.4, "lambda of the advantage estimate")
    validation: int = option(1000, "held-out realizations that choose the best checkpoint")
    checkpoint_steps: int = option(50_000, "steps between checkpoints")

    def __post_init__(self) -> None:
        _checks.choices(self, algo=self.algorithms)
        _checks.store(self, seed=_checks.seed(self.seed))
        _checks.counts(
            self,
            steps=10**12,
            width=MAX_WIDTH,
            rollout=_checks.MAX_ENVS,
            minibatches=1024,
            epochs=100,
            validation=10**5,
            checkpoint_steps=10**12,
        )
        for name in ("learning_rate", "gamma", "gae_lambda"):
            _checks.store(self, **{name: _checks.number(name, getattr(self, name), 0, 1)})


def of_problem(problem: str, module: str) -> Any:
    """`settings` has `SETTINGS` and `PRESETS`, and `trainer` has `TRAINER`."""
    problem = _checks.known("problem", problem, _problems.NAMES)
    return importlib.import_module(f"lofi_gym.agents.{problem}.{module}")
