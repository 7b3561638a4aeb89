"""What a training run of the cell is told, and the defaults of each preset."""

from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._checks import option
from lofi_gym.cell import settings as cell

from ..settings import Training

# Its rewards already hold a bit's whole worth. More noise than this makes it worse than `tuned`.
_WITHOUT_QUEUES = {"steps": 750_000, "gamma": 0.0, "exploration": 0.1, "learning_rate": 5e-4}
PRESETS: dict[str, dict[str, Any]] = {
    "cell": cell.PRESETS["cell"] | _WITHOUT_QUEUES,
    "deadlines": cell.PRESETS["deadlines"] | {"steps": 4_000_000},
    "downlink": cell.PRESETS["downlink"] | {"steps": 1_500_000, "gamma": 0.97, "validation": 100},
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
    solidarity: float = option(1.0, "how much the other users' advantages count in each user's")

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
        _checks.store(
            self,
            channels=_checks.several(self.channels),
            exploration=_checks.number("exploration", self.exploration, 1e-3, 10),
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
