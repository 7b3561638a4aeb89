"""The partition as Gymnasium environments."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Unpack

from lofi_gym import _checks, _notes
from lofi_gym._keywords import PartitionKeywords, PartitionVectorKeywords, documented
from lofi_gym.partition.environment import rendering, spaces
from lofi_gym.partition.environment.episodes import Episodes, InitialState, Rules
from lofi_gym.partition.environment.sampler import EpisodeSampler
from lofi_gym.partition.model.memory import memory_notes
from lofi_gym.partition.model.objectives import as_keywords, get_objective
from lofi_gym.partition.settings import PROBLEM, EnvSettings
from lofi_gym.phy.receivers import get_receiver
from lofi_gym.phy.setup import with_source
from lofi_gym.views.simulator import Simulator, check_memory, observation_bytes
from lofi_gym.views.single import SingleView
from lofi_gym.views.vector import VectorView

POLICY_RULES = ("action", "budget", "revert", "start", "covariance")
_SAMPLER_BYTES = 2**20
"""The episodes that one sampler comes to prepare ahead."""


class PartitionSimulator(Simulator[Episodes]):
    truncates = False
    options = ("channel",)
    compact = staticmethod(spaces.compact)

    def __init__(self, count: int, keywords: dict[str, Any], rendered: bool = False) -> None:
        settings, self._source, _ = with_source(EnvSettings, keywords, {}, PROBLEM)
        super().__init__(count, settings)
        self._rules = Rules(
            settings.slots,
            get_objective(settings.objective, settings.modulation),
            get_receiver(settings.receiver),
            **{name: getattr(settings, name) for name in (*POLICY_RULES, "reward")},
        )
        self.observation_space = spaces.observation_space(settings, settings.covariance)
        self.action_space = spaces.action_space(settings.users, settings.action)
        if count > 1:
            _notes.warn(*memory_notes(settings, self._rules.objective))
        self._samplers: dict[np.random.Generator, EpisodeSampler] = {}

    @property
    def rules(self) -> dict[str, Any]:
        rules = {name: getattr(self._rules, name) for name in POLICY_RULES}
        return rules | as_keywords(self._rules.objective)

    def bytes_per_copy(self) -> int:
        settings = self.settings
        gram_bytes = 16 * settings.subcarriers * settings.users**2
        space = spaces.observation_space(settings, settings.covariance)
        return observation_bytes(space) + 2 * gram_bytes

    def begin(self, rngs: list[np.random.Generator], options: dict[str, Any]) -> Episodes:
        streams = dict.fromkeys(rngs)
        if len(streams) > max(len(self._samplers), 1):
            check_memory(len(streams), _SAMPLER_BYTES, "environments with a seed of their own")
        self._samplers = samplers = {
            rng: self._samplers.get(rng) or EpisodeSampler(self.settings, self._source, rng)
            for rng in streams
        }
        raw = self._checked(options["channel"]) if "channel" in options else None
        if len(samplers) == 1:
            shared = samplers[rngs[0]]
            initial = shared.take(self.count) if raw is None else shared.prepare(raw)
            return Episodes(self._rules, initial)
        rows = [
            samplers[rng].take(1) if raw is None else samplers[rng].prepare(raw[n : n + 1])
            for n, rng in enumerate(rngs)
        ]
        return Episodes(self._rules, InitialState(*map(np.concatenate, zip(*rows, strict=True))))

    def _checked(self, channel: ArrayLike) -> np.ndarray:
        raw, full = _checks.channel(channel), self.settings.grid.shape
        shape = full[full[0] == 1 :]
        if raw.shape not in (shape, (self.count, *shape)):
            raise ValueError(
                f"the channel has shape {raw.shape}, but this environment needs {shape}; pass "
                "subcarriers=, antennas= and users= when you make it"
            )
        return np.broadcast_to(raw.reshape(-1, *full), (self.count, *full)).copy()

    def action_masks(self) -> np.ndarray:
        return self.episodes.action_masks()

    def text(self, n: int) -> str:
        return rendering.text(self.episodes, n)

    def draw(self, figure: Any, n: int) -> None:
        rendering.draw(figure, self.episodes, n)


@documented(PartitionKeywords)
class MuMimoSchedulingEnv(SingleView):
    """Split the users of one multi-user MIMO channel over time slots, on a budget of evaluations.

    Each step evaluates one schedule. The episode terminates when the budget is spent, and the
    best schedule evaluated is the one deployed. `reset(options={"channel": H})` plays your own
    B x U matrix. docs/environment.md has the spaces.

    It takes 1 to 1,024 antennas, 2 to 512 users, an SNR from -60 to 100 dB, and a budget of up to
    10 million evaluations. Under swap the budget is at least 2. Here `modulation` is used only by
    the objective `ber`, and `protocol` affects only the threshold of the estimator `beaches`.
    """

    _simulate = PartitionSimulator

    if TYPE_CHECKING:

        def __init__(self, **keywords: Unpack[PartitionKeywords]) -> None: ...

    def action_masks(self) -> np.ndarray:
        """Which swaps are valid, as MaskablePPO asks for them."""
        return self._simulator.action_masks()[0]


@documented(PartitionVectorKeywords)
class MuMimoSchedulingVectorEnv(VectorView):
    """`num_envs` copies of `MuMimoSchedulingEnv`, with its keywords, in one batched computation.

    `reset(options={"channel": H})` takes one channel for all copies, or one for each.

    In every problem's vector environment, all copies end together. There may be up to 65,536, and a
    batch is refused if its estimated size is over two thirds of the memory. With `reset(seed=[1, 2,
    ...])`, copy i runs the episodes of a single environment with the i-th seed, and with `None` in
    that list it continues its sequence. In the partition, resets are then slower.
    """

    _simulate = PartitionSimulator

    if TYPE_CHECKING:

        def __init__(
            self, num_envs: int = 1, **keywords: Unpack[PartitionVectorKeywords]
        ) -> None: ...

    def action_masks(self) -> np.ndarray:
        """Which swaps are valid, `(num_envs, pairs)`."""
        return self._simulator.action_masks()
