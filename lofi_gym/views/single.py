"""The single Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from lofi_gym.partition import rendering
from lofi_gym.partition.episodes import Observation
from lofi_gym.views.core import Core


class MuMimoSchedulingEnv(gymnasium.Env[Observation, Any]):
    """Split the users of one multi-user MIMO channel over time slots, on a budget of evaluations.

    Each step evaluates one schedule. The episode terminates when the budget is spent, and the
    best schedule evaluated is the one deployed. docs/environment.md has the spaces.

    Keyword Args:
        channels: A name, path, array or source, as `load_channels` takes. Default `"city"`.
        antennas, users, slots: B, U and T. Default 16, 16 and 2.
        snr_db: A number, or a range `(low, high)` drawn from in each episode. Default 20.
        action: `"swap"` (default) or `"select"`.
        budget: Evaluations in an episode. Default 8.
        objective: A name, or a function of the U linear SINRs. Default `"min-sinr"`.
        reward: `"objective"` (default), or `"improvement"` for the rise of the best so far.
        revert: Return to the best schedule after a step that does worse. Default False.
        estimator: `"beaches"` (default), `"ls"` or `"perfect"`.
        protocol: `"physical"` (default) or `"paper"`.
        power_control_db: The spread of user powers that is allowed, or None. Default 6.
        modulation: The constellation of the objective `"ber"`. Default `"16qam"`.
        render_mode: `"ansi"`, `"rgb_array"` or `"human"`.
    """

    metadata = {"render_modes": list(rendering.MODES), "render_fps": rendering.FPS}  # noqa: RUF012

    def __init__(self, *, render_mode: str | None = None, **keywords: Any) -> None:
        self._core = Core(1, render_mode, keywords)
        self._window = rendering.Window()
        self.render_mode = render_mode
        self.observation_space = self._core.observation_space
        self.action_space = self._core.action_space
        self._views: tuple[Observation, dict[str, np.ndarray]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_views": None}  # the copy of a view would not follow the episode

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. `options={"channel": H}` plays your own B x U matrix."""
        super().reset(seed=seed)
        self._core.reset(self.np_random, options)
        self._views = None
        return self._report()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        reward = self._core.step(np.asarray(action)[None]).item()
        observation, info = self._report()
        return observation, reward, self._core.episodes.done, False, info

    def action_masks(self) -> np.ndarray:
        """Which swaps are valid, as MaskablePPO asks for them."""
        return self._core.episodes.action_masks()[0]

    def render(self) -> Any:
        if self.render_mode == "human":
            return self._window.show(self._core.episodes)
        return rendering.frame(self._core.episodes, 0, self.render_mode)

    def close(self) -> None:
        self._window.close()

    def _report(self) -> tuple[Observation, dict[str, Any]]:
        if self.render_mode == "human":
            self.render()
        if self._views is None:
            episodes = self._core.episodes
            self._views = (
                {key: value[0] for key, value in episodes.shown.items()},
                {key: value[0, ...] for key, value in episodes.facts.items()},
            )
        shown, facts = self._views
        observation = {key: view.copy() for key, view in shown.items()}
        info = {key: view.copy() if view.ndim else view.item() for key, view in facts.items()}
        return observation, info
