"""The episodes and the noise by which `tuned` is fitted and the agents are trained."""

from collections.abc import Iterator, Sequence

import numpy as np

from lofi_gym.baselines.network.inputs import is_heard
from lofi_gym.network.environment.actions import Parts
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model.initial import InitialState, NetworkSource
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.views.simulator import Observation

SPREAD, MARGIN_SPREAD = 0.08, 0.04
_BATCHES, _DROPS_IN_A_BATCH = 3, 3


def spreads(usual: float = SPREAD, margin: float = MARGIN_SPREAD) -> tuple[float, ...]:
    """The standard deviation of the noise on each of the four `Parts`."""
    return usual, margin, usual / 2, usual


def noise(observation: Observation, spread: Sequence[float], rng: np.random.Generator) -> Parts:
    """It is zero for those who have no data. All subbands share the power's, which is `(M, 1)`."""
    is_waiting = observation["queue"] > 0
    masks = is_waiting, is_waiting, is_waiting.any(axis=1, keepdims=True), is_heard(observation)
    return Parts(
        *(
            np.float32(size) * mask * rng.standard_normal(mask.shape, np.float32)
            for size, mask in zip(spread, masks, strict=True)
        )
    )


class Rollouts:
    """A few batches of drops at different stages of their episodes, so a round sees all stages."""

    def __init__(
        self,
        cases: Sequence[tuple[Scenario, NetworkSource]],
        rules: Rules,
        rng: np.random.Generator,
    ) -> None:
        self._cases, self._rules, self._rng = cases, rules, rng
        self._batches = [self._new_batch() for _ in range(_BATCHES)]
        self._ends = [
            -(-batch.scenario.slots * (k + 1) // _BATCHES) for k, batch in enumerate(self._batches)
        ]

    def _new_batch(self) -> NetworkEpisodes:
        scenario, source = self._cases[int(self._rng.integers(len(self._cases)))]
        initial = [InitialState.draw(scenario, source, self._rng) for _ in range(_DROPS_IN_A_BATCH)]
        return NetworkEpisodes(scenario, self._rules, NetworkRadio(scenario, initial))

    def round(self, steps: int) -> Iterator[NetworkEpisodes]:
        """The batch of each slot that the caller must play, for about `steps` slots of sectors."""
        for k in range(_BATCHES):
            for _ in range(max(round(steps / (_BATCHES * self._batches[k].count)), 1)):
                if self._batches[k].slot >= self._ends[k]:
                    self._batches[k] = self._new_batch()
                    self._ends[k] = self._batches[k].scenario.slots
                yield self._batches[k]
