"""Held-out decisions that every checkpoint of a run is scored on."""

import numpy as np

from lofi_gym.channels import sources
from lofi_gym.partition.objectives import get_objective
from lofi_gym.partition.settings import EnvSettings
from lofi_gym.phy import link
from lofi_gym.policies.base import Policy
from lofi_gym.policies.reference import reference_scores
from lofi_gym.policies.runner import play

_SEED = (2**40, 1)  # the same for all runs, and apart from every training seed


class Validation:
    def __init__(self, settings: EnvSettings, source: sources.ChannelSource, count: int) -> None:
        rng = np.random.default_rng(_SEED)
        raw = sources.draw(source, rng, count, settings.antennas, settings.users)
        ends = np.ravel(settings.snr_db)
        prepared = link.prepare(raw, rng.uniform(ends[0], ends[-1], count), settings, rng)
        self.objective = get_objective(settings.objective, settings.modulation)
        self._problem = prepared.estimate, prepared.noise, settings.slots, self.objective
        self._reference, _ = reference_scores(*self._problem, rng)

    def gap(self, policy: Policy) -> float:
        """The mean shortfall from the optimum, or the best known, in the objective's unit."""
        found = play(policy, *self._problem, np.random.default_rng(_SEED))
        return float(np.mean(self._reference - self.objective.function(found.sinr)))
