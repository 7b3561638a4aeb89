"""How the network's agents are trained."""

from typing import Any

from lofi_gym import _checks
from lofi_gym._checks import option
from lofi_gym.agents.training.settings import Training
from lofi_gym.baselines.network.exploration import MARGIN_SPREAD, SPREAD
from lofi_gym.baselines.network.inputs import PRIOR_RATE
from lofi_gym.network import presets
from lofi_gym.network import settings as network

_LEARNING: dict[str, dict[str, Any]] = {
    "network": {"horizon": 400},
    "network-ftp": {"horizon": 800, "backoff_db": 0.5, "steps": 1_400_000},
}
PRESETS = {name: presets.PRESETS[name] | learning for name, learning in _LEARNING.items()}
RULES = ("olla_step_db", "target_bler", "backoff_db", "regularization")
IF_NOT_STORED = {"prior_rate": 1.0}
"""What a run folder without these settings was trained with."""


@_checks.with_defaults(
    channels=("dense-urban-network",),
    steps=2_100_000,
    rollout=1134,
    minibatches=2,
    epochs=2,
    learning_rate=4e-3,
    gamma=0.0,
    gae_lambda=0.0,
    validation=2,
    checkpoint_steps=350_000,
)
class NetworkTrainSettings(Training, network.Scenario):
    """A step is one slot of one sector."""

    exploration: float = option(SPREAD, "standard deviation of the noise on priorities and prices")
    margin_exploration: float = option(MARGIN_SPREAD, "the same for the margins, in units of 6 dB")
    olla_step_db: float = option(0.15, "the step of the agent's outer loop after a failure")
    target_bler: float = option(0.08, "the block error rate at which that loop settles")
    backoff_db: float = option(0.0, "the back-off at which that loop starts")
    regularization: float = option(0.08, "the agent's factor on the precoder's n I")
    prior_rate: float = option(
        PRIOR_RATE, "where a user's mean throughput starts in the agent's inputs, in bit/s/Hz"
    )

    def __post_init__(self) -> None:
        network.Scenario.__post_init__(self)
        Training.__post_init__(self)
        _checks.store(
            self,
            policy=_checks.known("policy of the network", self.policy or "graph", ["graph"]),
            channels=_checks.several(self.channels),
            prior_rate=_checks.number("prior_rate", self.prior_rate, 1e-3, 100),
            exploration=_checks.number("exploration", self.exploration, 1e-3, 1),
            margin_exploration=_checks.number(
                "margin_exploration", self.margin_exploration, 1e-3, 1
            ),
        )
        network.Rules(**self.rules())
        if not self.channels:
            raise ValueError("channels is empty; name at least one source")
        if self.gamma or self.gae_lambda:
            raise ValueError(
                "the network's PPO has no critic and no discount; leave out gamma and gae_lambda"
            )
        if self.link != "mcs" or self.headline not in ("geomean_mbps", "upt_mbps"):
            raise ValueError(
                "the network's agent trains with link='mcs', and with full buffers or "
                "traffic='ftp'; for other settings, train on its environments with a library"
            )

    def rules(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in RULES}

    def scenario(self) -> dict[str, Any]:
        """The keywords of its environment, without the channels."""
        own = _checks.fields_of(network.Scenario, self)
        return {
            name: value for name, value in own.items() if name not in ("channels", "key", "axes")
        }


SETTINGS = NetworkTrainSettings
