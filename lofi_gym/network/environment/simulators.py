"""The network's episodes for the views: with a row for each sector, or for each network."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from lofi_gym import _checks, _notes, _plugins
from lofi_gym.cell.model import metrics as cell_metrics
from lofi_gym.cell.model.allocation import Allocation
from lofi_gym.channels.network.positions import LINKS
from lofi_gym.channels.stored.network_trace import NetworkTrace
from lofi_gym.network.environment import observations, rendering
from lofi_gym.network.environment.actions import action_space
from lofi_gym.network.environment.caveats import caveats
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model import metrics
from lofi_gym.network.model.initial import InitialState, NetworkSource, sectors_of, with_source
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.presets import preset_keywords
from lofi_gym.network.settings import EnvSettings, Rules
from lofi_gym.views.simulator import B, Observation, Simulator, observation_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RAY_BYTES = 12_000
"""Of one link of a pool, on average."""


class _Networks(Simulator[B]):
    """`networks` copies of C `sectors` each. The spaces are those of one sector."""

    truncates = True
    sectors: int
    _source: NetworkSource

    def __init__(self, count: int, keywords: dict[str, Any], rendered: bool = False) -> None:
        overrides = dict(keywords)
        preset = preset_keywords(overrides.pop("preset", None), overrides)
        settings, self._source, _ = with_source(EnvSettings, overrides, preset)
        self.sectors = sectors_of(settings, self._source)
        self.observation_space = observations.observation_space(settings, settings)
        self.action_space = action_space(
            settings.action, settings, settings.usable_layers(settings)
        )
        super().__init__(count, settings)
        self.networks = self.count
        _notes.warn(*caveats(settings))
        if settings.fit_mcs and (settings.link != "mcs" or not settings.has_queues):
            _notes.warn("fit_mcs has no effect without link='mcs' and a traffic with queues.")
        _plugins.loaded(settings.traffic)
        self._reward = _plugins.loaded(settings.reward)

    @property
    def rules(self) -> dict[str, Any]:
        return _checks.fields_of(Rules, self.settings)

    def bytes_per_copy(self) -> int:
        """Of one network. At a reset, two episodes are held."""
        settings = self.settings
        entries = settings.subcarriers * settings.antennas
        if isinstance(self._source, NetworkTrace):  # a window only refers to it
            links = self.sectors * (16 * entries + 24 * settings.subcarriers)
        else:
            links = LINKS * (_RAY_BYTES + 40 * entries + 200 * settings.subcarriers)
        sounded = settings.users + settings.victims
        knowledge = 16 * sounded * (entries + settings.subcarriers * sounded)
        blocks = 60 * (settings.feedback_delay + 1)
        messages = (8 + 12 * settings.subbands) * min(settings.backhaul_delay + 1, settings.slots)
        of_sector = knowledge + settings.users * (links + blocks + messages)
        space = observations.observation_space(settings, settings)
        return self.sectors * (2 * of_sector + observation_bytes(space))

    def _new_episodes(self, rngs: list[np.random.Generator]) -> NetworkEpisodes:
        settings = self.settings
        initial = [InitialState.draw(settings, self._source, rng) for rng in rngs]
        return NetworkEpisodes(settings, settings, NetworkRadio(settings, initial), self._reward)

    def _metrics_of(self, network: NetworkEpisodes) -> dict[str, np.ndarray]:
        figures = metrics.figures(network.sums(), network.drops)
        fields = cell_metrics.of_each_drop(figures, self.settings)
        if np.mean(fields.get("saturated_margins", 0)) > cell_metrics.MOST_SATURATED:
            _notes.warn(cell_metrics.SATURATION_NOTE)
        return fields


class SectorSimulator(_Networks[NetworkEpisodes]):
    """`count` networks. Row n C + c is sector c of network n, and has that network's metrics."""

    compact = staticmethod(observations.compact)

    def __init__(self, count: int, keywords: dict[str, Any], rendered: bool = False) -> None:
        super().__init__(count, keywords)
        self.count = self.networks * self.sectors

    def begin(self, rngs: list[np.random.Generator], options: dict[str, Any]) -> NetworkEpisodes:
        return self._new_episodes(rngs[:: self.sectors])

    def final_metrics(self) -> dict[str, np.ndarray]:
        fields = self._metrics_of(self.episodes)
        return {name: values.repeat(self.sectors) for name, values in fields.items()}

    def text(self, n: int) -> str:
        return rendering.text(self.episodes, n // self.sectors)

    def draw(self, figure: "Figure", n: int) -> None:
        rendering.draw(figure, self.episodes, n // self.sectors)


class WholeNetworks:
    """The episodes with the axes `(N, C, ...)`. A network's reward is the mean of its sectors'."""

    def __init__(self, rows: NetworkEpisodes) -> None:
        self.rows, self._shape = rows, (rows.drops, rows.sectors)
        self._sector_rewards = np.zeros(self._shape)

    @property
    def observation(self) -> Observation:
        return self._by_network(self.rows.observation)

    @property
    def info(self) -> dict[str, np.ndarray]:
        return self._by_network(self.rows.info) | {"sector_rewards": self._sector_rewards}

    def _by_network(self, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {key: rows.reshape(*self._shape, *rows.shape[1:]) for key, rows in arrays.items()}

    @property
    def done(self) -> bool:
        return self.rows.done

    def step(self, action: Any) -> np.ndarray:
        self._sector_rewards[:] = self.rows.step(self._as_rows(action)).reshape(self._shape)
        return self._sector_rewards.mean(axis=1)

    def _as_rows(self, action: Any) -> Any:
        named = vars(action) if isinstance(action, Allocation) else action
        if isinstance(named, Mapping):
            return {name: self._as_rows(part) for name, part in named.items() if part is not None}
        values, (networks, sectors) = np.asarray(action), self._shape
        if values.shape[:2] != self._shape:
            wanted, got = f"a first axis of {sectors} sectors", values.shape
            if networks > 1 or got[:1] != (1,):
                wanted = f"the first axes ({networks}, {sectors}), for networks and sectors"
            else:
                got = got[1:]
            raise ValueError(f"an action of the network has {wanted}; got the shape {got}")
        return values.reshape(networks * sectors, *values.shape[2:])


class NetworkSimulator(_Networks[WholeNetworks]):
    """`count` networks, for a central controller. The spaces have a first axis of C."""

    def __init__(self, count: int, keywords: dict[str, Any], rendered: bool = False) -> None:
        super().__init__(count, keywords)
        of_sector = self.observation_space.items()
        self.observation_space = spaces.Dict(
            {key: batch_space(space, self.sectors) for key, space in of_sector}
        )
        self.action_space = batch_space(self.action_space, self.sectors)

    @staticmethod
    def compact(observation: Observation) -> np.ndarray:
        """`(N, C, features)`."""
        rows = {key: values.reshape(-1, *values.shape[2:]) for key, values in observation.items()}
        return observations.compact(rows).reshape(*observation["queue"].shape[:2], -1)

    def begin(self, rngs: list[np.random.Generator], options: dict[str, Any]) -> WholeNetworks:
        return WholeNetworks(self._new_episodes(rngs))

    def final_metrics(self) -> dict[str, np.ndarray]:
        return self._metrics_of(self.episodes.rows)

    def text(self, n: int) -> str:
        return rendering.text(self.episodes.rows, n)

    def draw(self, figure: "Figure", n: int) -> None:
        rendering.draw(figure, self.episodes.rows, n)
