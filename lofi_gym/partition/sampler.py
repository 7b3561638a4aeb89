"""The stream of episodes that follows from one seed."""

import numpy as np

from lofi_gym.channels import sources
from lofi_gym.partition.episodes import Deal, deal
from lofi_gym.partition.settings import EnvSettings
from lofi_gym.phy import link

_BLOCK_ENTRIES = 2**15


class Supply:
    """Deals episodes in order. The k-th of a seed is the same however many are taken at a time.

    Our own sources are prepared ahead, in blocks that double up to the size of the processor's
    cache, so that a single environment gets the speed of a batch and a seeded reset stays cheap.
    A user's source may have state, so it is asked only for what is played.
    """

    def __init__(
        self, settings: EnvSettings, source: sources.ChannelSource, parent: np.random.Generator
    ) -> None:
        self.settings, self.source, self.parent = settings, source, parent
        seeds = parent.integers(2**63, size=(4, 2))
        self._channels, self._snrs, self._pilots, self._starts = map(np.random.default_rng, seeds)
        self._look_ahead = sources.is_ours(source)
        entries = settings.users * max(settings.antennas, settings.users)
        self._largest = max(_BLOCK_ENTRIES // entries, 1)
        self._block = Deal(*np.empty((4, 0)))
        self._used = 0

    def take(self, count: int) -> Deal:
        part = self._up_to(count)
        if len(part.start) == count:
            return part
        whole = Deal(*(np.empty((count, *column.shape[1:]), column.dtype) for column in part))
        filled = 0
        while True:  # each block is copied while it is still in the cache
            for target, column in zip(whole, part, strict=True):
                target[filled : filled + len(column)] = column
            filled += len(part.start)
            if filled == count:
                return whole
            part = self._up_to(count - filled)

    def _up_to(self, count: int) -> Deal:
        """The next `count` episodes, or as many as the block still holds."""
        held = len(self._block.start)
        if self._used == held:
            held = min(max(2 * held, 1), self._largest) if self._look_ahead else count
            size = self.settings.antennas, self.settings.users
            self._block = self.prepare(sources.draw(self.source, self._channels, held, *size))
            self._used = 0
        rows = slice(self._used, min(self._used + count, held))
        self._used = rows.stop
        return Deal(*[column[rows] for column in self._block])

    def prepare(self, raw: np.ndarray) -> Deal:
        """Deal episodes on the raw channels `(N, B, U)`."""
        given = self.settings.snr_db
        snr_db = self._snrs.uniform(*given, len(raw)) if isinstance(given, tuple) else given
        prepared = link.prepare(raw, snr_db, self.settings, self._pilots)
        return deal(prepared.estimate, prepared.noise, self.settings.slots, self._starts)
