"""Held-out decisions that every checkpoint of a run is scored on."""

from typing import Any

import numpy as np

from lofi_gym.channels.sources import Source
from lofi_gym.partition.comparison.reference import reference_scores
from lofi_gym.partition.model import link
from lofi_gym.partition.model.objectives import get_objective
from lofi_gym.partition.scheduling.policies import Case
from lofi_gym.partition.scheduling.runner import play
from lofi_gym.partition.settings import EnvSettings
from lofi_gym.phy.receivers import get_receiver

_SEED = (2**40, 1)  # the same for all runs, and apart from every training seed


class Validation:
    def __init__(self, settings: EnvSettings, source: Source, count: int, reference: str) -> None:
        rng = np.random.default_rng(_SEED)
        raw = source.draw(rng, count, settings.grid)
        prepared = link.prepare(raw, rng.uniform(*settings.snr_range_db, count), settings, rng)
        self.objective = get_objective(settings.objective, settings.modulation)
        case = Case(
            *settings.grid.shape, settings.slots, self.objective, get_receiver(settings.receiver)
        )
        self._problem = prepared.estimate, prepared.noise, case
        self._reference = 0.0 if reference == "off" else reference_scores(*self._problem, rng)[0]

    def gap(self, policy: Any) -> float:
        """The mean shortfall from the best known score, or without a reference from zero."""
        found = play(policy, *self._problem, np.random.default_rng(_SEED))
        return float(np.mean(self._reference - self.objective.function(found.sinr)))
