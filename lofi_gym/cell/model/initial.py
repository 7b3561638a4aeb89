"""What one episode begins with. None of it depends on the scheduler."""

from typing import NamedTuple

import numpy as np

from lofi_gym.cell.model.traffic import Recording, record
from lofi_gym.cell.settings import Scenario
from lofi_gym.channels.drops import Drop
from lofi_gym.channels.sources import Source


class InitialState(NamedTuple):
    drop: Drop
    snr_db: float
    key: int
    """Names its pilot noise, its arrivals and the draws behind its block errors."""
    arrivals: Recording | None = None
    """What a user's own traffic gave. Without it, that is called slot by slot."""

    @classmethod
    def draw(
        cls, scenario: Scenario, source: Source, rng: np.random.Generator, ahead: bool = True
    ) -> "InitialState":
        """With `ahead`, a user's own traffic is run now, so that it sees this drop alone."""
        key, snr_db = int(rng.integers(2**63)), rng.uniform(*scenario.snr_range_db)
        drop = source.drop(rng, scenario.grid, scenario.motion)
        is_recorded = ahead and scenario.has_own_traffic
        arrivals = record(scenario, scenario.dimensions, key) if is_recorded else None
        return cls(drop, snr_db, key, arrivals)
