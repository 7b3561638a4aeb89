"""What the three views share: settings, channels, and the order of reset and step."""

from typing import Any

import gymnasium
import numpy as np

from lofi_gym import _checks
from lofi_gym.channels import load_channels, sources
from lofi_gym.partition import rendering, spaces
from lofi_gym.partition.episodes import Episodes, Rules
from lofi_gym.partition.objectives import get_objective
from lofi_gym.partition.sampler import Supply
from lofi_gym.partition.settings import EnvSettings

_LARGE_BLOCK_BYTES = 31 * 2**20


class ResetNeeded(gymnasium.error.ResetNeeded, ValueError):
    """No episode is under way."""


class Core:
    def __init__(self, count: int, render_mode: str | None, keywords: dict[str, Any]) -> None:
        self.settings = settings = _checks.build(EnvSettings, keywords)
        self.count = _checks.integer("num_envs", count, 1, _checks.MAX_ENVS)
        _checks.sizes(self.count, settings.antennas, settings.users)
        if render_mode is not None:
            _checks.known("render_mode", render_mode, rendering.MODES)
        objective = get_objective(settings.objective, settings.modulation)
        self.rules = Rules(
            settings.slots,
            settings.action,
            settings.budget,
            objective,
            settings.revert,
            settings.reward,
        )
        self.source = load_channels(settings.channels)
        if sources.is_ours(self.source):  # refuse a size that it lacks now, not at the first reset
            self.source.sample(np.random.default_rng(0), 0, settings.antennas, settings.users)
        self.observation_space: gymnasium.Space[Any] = spaces.observation_space(settings)
        self.action_space = spaces.action_space(settings)
        # glibc hands freed memory back to the system until it has once freed a block this large.
        # Without that, a batch's observations cost more in page faults than in arithmetic.
        np.empty(_LARGE_BLOCK_BYTES, np.uint8)
        self._supply: Supply | None = None
        self._episodes: Episodes | None = None

    @property
    def episodes(self) -> Episodes:
        if self._episodes is None:
            raise ResetNeeded("no episode has begun; call reset() first")
        return self._episodes

    def reset(self, rng: np.random.Generator, options: dict[str, Any] | None = None) -> Episodes:
        """Begin the next episodes. A generator not seen last time starts a new stream."""
        if self._supply is None or self._supply.parent is not rng:
            self._supply = Supply(self.settings, self.source, rng)
        if options and "channel" in options:
            dealt = self._supply.prepare(self._own_channels(options["channel"]))
        else:
            dealt = self._supply.take(self.count)
        for option in options or ():
            if option != "channel":  # Gymnasium's own tools pass options of theirs
                gymnasium.logger.warn(f"reset ignores the option {option!r}; known: channel")
        self._episodes = Episodes(self.rules, dealt)
        return self._episodes

    def step(self, actions: Any) -> np.ndarray:
        episodes = self.episodes
        if episodes.done:
            raise ResetNeeded("the episode has ended; call reset() before step()")
        return episodes.step(actions)

    def _own_channels(self, given: Any) -> np.ndarray:
        raw = _checks.channel(given)
        shape = (self.count, self.settings.antennas, self.settings.users)
        if raw.shape not in (shape, shape[1:]):
            raise ValueError(
                f"the channel has shape {raw.shape}, but this environment has {shape[1]} antennas "
                f"and {shape[2]} users; pass antennas= and users= when you make it"
            )
        return np.broadcast_to(raw, shape).copy()
