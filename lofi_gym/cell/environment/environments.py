"""The cell as Gymnasium environments."""

from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np
from typing_extensions import Unpack

from lofi_gym import _checks, _notes, _plugins
from lofi_gym._keywords import CellKeywords, CellVectorKeywords, documented
from lofi_gym.cell.caveats import caveats
from lofi_gym.cell.environment import observations, rendering
from lofi_gym.cell.environment.actions import action_space
from lofi_gym.cell.environment.episodes import Episodes
from lofi_gym.cell.model import metrics
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.presets import preset_keywords
from lofi_gym.cell.settings import PROBLEM, EnvSettings, Rules
from lofi_gym.channels.drops import Window
from lofi_gym.phy.setup import with_source
from lofi_gym.views.simulator import Simulator, copies, observation_bytes
from lofi_gym.views.single import SingleView
from lofi_gym.views.vector import VectorView


class CellSimulator(Simulator):
    truncates = True
    _has_warned = False
    compact = staticmethod(observations.compact)

    def __init__(self, count: int, keywords: dict[str, Any], rendered: bool = False) -> None:
        given = dict(keywords)
        preset = preset_keywords(given.pop("preset", None), given)
        settings, self._source, _ = with_source(EnvSettings, given, preset, PROBLEM)
        settings.check_source(self._source)
        super().__init__(count, settings)
        _notes.warn(*caveats(settings))
        if settings.fit_mcs and (settings.link != "mcs" or not settings.has_queues):
            _notes.warn("fit_mcs has no effect without link='mcs' and a traffic with queues.")
        _plugins.loaded(settings.traffic)
        self._reward = _plugins.loaded(settings.reward)
        self.observation_space = observations.observation_space(settings, settings)
        self.action_space = action_space(
            settings.action, settings, settings.usable_layers(settings)
        )
        self._history: deque[dict[str, np.ndarray]] = deque(maxlen=rendering.SLOTS_SHOWN * rendered)

    @property
    def rules(self) -> dict[str, Any]:
        return _checks.fields_of(Rules, self.settings)

    def bytes_per_copy(self) -> int:
        settings = self.settings
        drop = self._source.drop(np.random.default_rng(0), settings.grid, settings.motion)
        # A window only refers to its trace. Paths and taps are held about five times at a reset.
        arrays = () if isinstance(drop.channels, Window) else _checks.several(drop.channels)
        drop_bytes = 5 * sum(array.nbytes for array in arrays)
        entries = settings.subcarriers * settings.users * (settings.antennas + settings.users)
        blocks = settings.users * (settings.feedback_delay + 1)
        space = observations.observation_space(settings, settings)
        return observation_bytes(space) + drop_bytes + 2 * 16 * entries + 2 * 60 * blocks

    def begin(self, rngs: list[np.random.Generator], options: dict[str, Any]) -> Episodes:
        settings = self.settings
        initial = [
            InitialState.draw(settings, self._source, rng, ahead=self.count > 1) for rng in rngs
        ]
        self._history.clear()
        radio = Radio(settings, initial)
        return Episodes(settings, settings, radio, self._reward)

    def step(self, actions: Any) -> np.ndarray:
        has_margins = np.shape(actions) == (self.count, 2, self.settings.users)
        if has_margins and self.settings.action == "weights":
            actions = np.asarray(actions)[:, 0]
            if not self._has_warned:
                self._has_warned = True
                _notes.warn(
                    "The action has two rows, and action='weights' plays only the first. For the "
                    "margins, make the environment with **policy.env_kwargs."
                )
        rewards = super().step(actions)
        if self._history.maxlen:
            self._history.append(copies(self.episodes.info))
        return rewards

    def final_metrics(self) -> dict[str, np.ndarray]:
        fields = metrics.of_each_drop(metrics.figures(self.episodes.sums()), self.settings)
        if np.mean(fields.get("saturated_margins", 0)) > metrics.MOST_SATURATED:
            _notes.warn(metrics.SATURATION_NOTE)
        return fields

    def text(self, n: int) -> str:
        return rendering.text(self.episodes, self._history, n)

    def draw(self, figure: Any, n: int) -> None:
        rendering.draw(figure, self.episodes, self._history, n)


@documented(CellKeywords)
class MuMimoCellEnv(SingleView):
    """One cell that chooses, slot after slot, which of its moving users to serve together.

    An episode is one drop of users, and ends truncated after `warmup` + `horizon` slots of 0.5 ms.
    Rates are in bit/s/Hz, and queues in bit/s/Hz times slots. docs/cell.md has the spaces.

    Memory does not grow with the horizon, except for the backlog of an overloaded cell, for your
    own traffic in a batch of drops, and for `umi` and `uma`, which hold each drop's whole trace.

    `power_control_db="auto"` is 12 dB in the uplink, and off in the downlink. Your own traffic has
    a deadline only if you give one.
    """

    _simulate = CellSimulator

    if TYPE_CHECKING:

        def __init__(self, **keywords: Unpack[CellKeywords]) -> None: ...


@documented(CellVectorKeywords)
class MuMimoCellVectorEnv(VectorView):
    """`num_envs` copies of `MuMimoCellEnv`, with its keywords, in one batched computation."""

    _simulate = CellSimulator

    if TYPE_CHECKING:

        def __init__(self, num_envs: int = 1, **keywords: Unpack[CellVectorKeywords]) -> None: ...
