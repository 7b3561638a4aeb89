"""A simulator that shows one episode of a comparison, so that a model's wrappers can play it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lofi_gym.views.simulator import Batch


class EpisodeOver(Exception):
    """A wrapper went on after the last step, as a vector environment does when it resets."""


class ShownSimulator:
    """A stand-in for the `Simulator` of a `SingleView`, with the same attributes."""

    episodes: Batch

    def __init__(self, truncates: bool, rules: dict[str, Any] | None) -> None:
        self.truncates, self.rules = truncates, rules

    def show(self, episodes: Batch, step: Callable[[Any], np.ndarray]) -> None:
        """`episodes` holds one episode at its start. `step` advances it, and gives the reward."""
        self.episodes, self._step, self._stepped = episodes, step, False

    def reset(self, rng: np.random.Generator, options: dict[str, Any] | None = None) -> None:
        if self.episodes.done:
            raise EpisodeOver
        if self._stepped:
            raise ValueError(
                "one of its wrappers ends the episode early, and a comparison plays every episode "
                "to its end; load the model with an environment that lacks that wrapper"
            )

    def step(self, actions: Any) -> np.ndarray:
        if self.episodes.done:
            raise EpisodeOver
        self._stepped = True
        return self._step(actions)

    def final_metrics(self) -> dict[str, np.ndarray]:
        return {}

    def action_masks(self) -> np.ndarray:
        return self.episodes.action_masks()  # type: ignore[attr-defined]
