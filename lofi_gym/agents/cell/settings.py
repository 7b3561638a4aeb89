"""What a training run of the cell is told, and the defaults of each preset."""

from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.agents.training.settings import Training
from lofi_gym.cell import presets
from lofi_gym.cell import settings as cell

# Its rewards already hold a bit's whole worth. More noise than this makes it worse than `tuned`.
_WITHOUT_QUEUES = {"gamma": 0.0, "exploration": 0.1, "learning_rate": 5e-4}
# Short episodes give more drops for the same steps. The agents do not see the horizon.
_URBAN = {"channels": ("dense-urban",), "rollout": 2048, "warmup": 200, "horizon": 400}
_URBAN |= {"steps": 600_000, "checkpoint_steps": 300_000, "validation": 48, "learning_rate": 5e-4}
_LEARNING: dict[str, dict[str, Any]] = {
    "cell": _WITHOUT_QUEUES | {"steps": 500_000, "validation": 100},
    "deadlines": {"steps": 2_000_000, "checkpoint_steps": 500_000, "learning_rate": 1e-3},
    "downlink": {"steps": 600_000, "gamma": 0.97, "validation": 50, "checkpoint_steps": 200_000},
    "urban": _URBAN
    | _WITHOUT_QUEUES
    | {"steps": 250_000, "checkpoint_steps": 125_000, "validation": 16},
    "ftp": _URBAN
    | {"steps": 1_200_000, "checkpoint_steps": 400_000, "validation": 64, "horizon": 1000}
    | {"gamma": 0.9, "gae_lambda": 0.8, "exploration": 0.2},
    "xr": _URBAN | {"gae_lambda": 0.85, "exploration": 0.25, "margin_exploration": 0.15},
}
PRESETS = {
    name: presets.PRESETS[name] | learning | {"reads_horizon": False}
    for name, learning in _LEARNING.items()
}


@_checks.with_defaults(
    channels=("city-sub6",),
    width=64,
    rollout=8192,
    minibatches=4,
    epochs=2,
    learning_rate=2e-3,
    gamma=0.95,
    gae_lambda=0.5,
    validation=200,
    checkpoint_steps=250_000,
)
class CellTrainSettings(Training, cell.Scenario):
    exploration: float = option(0.4, "standard deviation of the noise on each user's log weight")
    margin_exploration: float = option(0.2, "the same for its margin, in units of 6 dB")
    # Runs of format 2 lack this setting, and get the default. Every preset turns it off.
    reads_horizon: bool = option(True, "give the network the inputs of release 0.2.0 (default: no)")
    urban_inputs: bool | None = option(
        None, "give the network the inputs and margins of the urban tuning (default: as --tuning)"
    )
    solidarity: float = option(1.0, "weight of the other users in each user's advantage")

    def __post_init__(self) -> None:
        cell.Scenario.__post_init__(self)
        Training.__post_init__(self)
        _checks.choices(self, algo=["ppo"])
        if self.policy is None or (
            isinstance(self.policy, str) and not _plugins.is_users(self.policy)
        ):
            _checks.store(
                self, policy=_checks.known("policy of the cell", self.policy or "graph", ["graph"])
            )
        urban_inputs = self.tuning == "urban" if self.urban_inputs is None else self.urban_inputs
        _checks.store(
            self,
            urban_inputs=_checks.flag("urban_inputs", urban_inputs),
            channels=_checks.several(self.channels),
            exploration=_checks.number("exploration", self.exploration, 1e-3, 10),
            margin_exploration=_checks.number(
                "margin_exploration", self.margin_exploration, 1e-3, 1
            ),
            reads_horizon=_checks.flag("reads_horizon", self.reads_horizon),
            solidarity=_checks.number("solidarity", self.solidarity, 0, 1),
        )
        if not self.channels:
            raise ValueError("channels is empty; name at least one source")

    def scenario(self) -> dict[str, Any]:
        """The keywords of its environment, without the channels."""
        own = _checks.fields_of(cell.Scenario, self)
        return {
            name: value for name, value in own.items() if name not in ("channels", "key", "axes")
        }


SETTINGS = CellTrainSettings
