"""The stream of episodes that follows from one seed."""

import numpy as np

from lofi_gym.channels.sources import Source
from lofi_gym.partition.environment.episodes import InitialState
from lofi_gym.partition.model import link
from lofi_gym.partition.settings import EnvSettings

_BLOCK_ENTRIES = 2**15


class EpisodeSampler:
    """Gives episodes in order. The k-th of a seed is the same however many are taken at a time.

    Where the source allows it, episodes are prepared ahead, in blocks that double up to the size
    of the processor's cache. So a single environment gets the speed of a batch, and a seeded reset
    stays cheap.
    """

    def __init__(self, settings: EnvSettings, source: Source, parent: np.random.Generator) -> None:
        self.settings, self.source, self.parent = settings, source, parent
        seeds = parent.integers(2**63, size=(4, 2))
        self._channels, self._snrs, self._pilots, self._starts = map(np.random.default_rng, seeds)
        entries = settings.subcarriers * settings.users * max(settings.antennas, settings.users)
        self._largest = max(_BLOCK_ENTRIES // entries, 1)
        self._block = InitialState(*np.empty((4, 0)))
        self._used = 0

    def take(self, count: int) -> InitialState:
        block = self._up_to(count)
        if len(block.schedule) == count:
            return block
        batch = InitialState(*(np.empty((count, *rows.shape[1:]), rows.dtype) for rows in block))
        filled = 0
        while True:  # each block is copied while it is still in the cache
            for target, column in zip(batch, block, strict=True):
                target[filled : filled + len(column)] = column
            filled += len(block.schedule)
            if filled == count:
                return batch
            block = self._up_to(count - filled)

    def _up_to(self, count: int) -> InitialState:
        """The next `count` episodes, or as many as the block still holds."""
        held = len(self._block.schedule)
        if self._used == held:
            held = min(max(2 * held, 1), self._largest) if self.source.draws_ahead else count
            self._block = self.prepare(self.source.draw(self._channels, held, self.settings.grid))
            self._used = 0
        rows = slice(self._used, min(self._used + count, held))
        self._used = rows.stop
        return InitialState(*[column[rows] for column in self._block])

    def prepare(self, raw: np.ndarray) -> InitialState:
        """Episodes on the raw channels `(N, F, B, U)`."""
        setting = self.settings.snr_db
        if isinstance(setting, tuple):
            snr_db: float | np.ndarray = self._snrs.uniform(setting[0], setting[1], len(raw))
        else:
            snr_db = setting
        prepared = link.prepare(raw, snr_db, self.settings, self._pilots)
        return InitialState.of(prepared.estimate, prepared.noise, self.settings.slots, self._starts)
