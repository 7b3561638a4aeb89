"""The network in PettingZoo's parallel API. Only this module imports PettingZoo."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper

from lofi_gym import _checks
from lofi_gym.cell.environment.actions import as_dict
from lofi_gym.cell.model.allocation import Allocation
from lofi_gym.network.environment.simulators import SectorSimulator
from lofi_gym.network.settings import Scenario
from lofi_gym.views import frames
from lofi_gym.views.encodings import Encoding, select, stack, zeros
from lofi_gym.views.simulator import Observation, ResetNeeded, box, copies, row_of
from lofi_gym.views.view import View

Infos = dict[str, dict[str, Any]]
Step = tuple[dict[str, Any], dict[str, float], dict[str, bool], dict[str, bool], Infos]


class _Agents(ParallelEnv):
    """Looks up an agent's spaces, and refuses an unknown agent."""

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[_known(agent, self.possible_agents)]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[_known(agent, self.possible_agents)]


class MuMimoNetworkParallelEnv(View, _Agents):
    """What `lofi_gym.parallel_env` returns. All agents act in every slot, and end together.

    The infos of `reset` are empty. TorchRL takes their keys for those of every step, and would
    then fail on the `metrics` of the last.
    """

    metadata = {  # noqa: RUF012
        "name": "mu_mimo_network_v0",
        "render_modes": list(frames.MODES),
        "render_fps": frames.FPS,
        "is_parallelizable": True,
    }
    _simulate = SectorSimulator
    _render_modes = frames.MODES

    def __init__(
        self, *, render_mode: str | None = None, info_prefix: str = "", **keywords: Any
    ) -> None:
        self._open(1, render_mode, info_prefix, keywords)
        self.possible_agents = [f"sector_{c}" for c in range(self._simulator.count)]
        self.agents: list[str] = []
        self._rng, self._window = np.random.default_rng(), frames.Window()
        self._take_spaces()

    def _take_spaces(self) -> None:
        simulator, agents = self._simulator, self.possible_agents
        self.observation_spaces = _for_each(agents, simulator.observation_space)
        self.action_spaces = _for_each(agents, simulator.action_space)
        features = simulator.compact(zeros(simulator.observation_space)).size
        self.state_space = box(-1, 1, len(agents) * features)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        if seed is not None:
            self._rng = _checks.generator(seed)
        self._simulator.reset(self._rng, options)
        self.agents = list(self.possible_agents)
        return self._observations(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        simulator, agents = self._simulator, self.possible_agents
        if not self.agents:
            raise ResetNeeded("no episode is under way; call reset() before step()")
        if simulator.settings.action == "allocation":
            rewards = simulator.step(_allocations(_listed(actions, agents), simulator.settings))
        else:
            rewards = simulator.step(_stacked(actions, agents))
        episodes = simulator.episodes
        infos = _by_agent(agents, copies(episodes.info, self._prefix))
        if episodes.done:
            self.agents, metrics = [], row_of(simulator.final_metrics(), 0)
            for info in infos.values():
                info[self._prefix + "metrics"] = dict(metrics)
        return (
            self._observations(),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, episodes.done),
            infos,
        )

    def state(self) -> np.ndarray:
        """All sectors' compact observations, one after the other. It is for a central critic."""
        return self._simulator.compact(self._simulator.episodes.observation).ravel()

    def render(self) -> Any:
        if self.render_mode == "human":
            return self._window.show(self._simulator)
        return frames.frame(self._simulator, 0, self.render_mode)

    def close(self) -> None:
        self._window.close()

    def _observations(self) -> dict[str, Observation]:
        if self.render_mode == "human":
            self.render()
        return _by_agent(self.possible_agents, copies(self._simulator.episodes.observation))


class ParallelEncoded(_Agents, BaseParallelWrapper):
    """An encoding around the parallel environment. Our wrappers give one for it."""

    def __init__(self, env: ParallelEnv, encoding: Encoding) -> None:
        super().__init__(env)
        self.encoding, agents = encoding, env.possible_agents
        self.observation_spaces = _for_each(agents, encoding.observation_space)
        self.action_spaces = {agent: env.action_space(agent) for agent in agents}
        if encoding.action_space is not None:
            self.action_spaces = _for_each(agents, encoding.action_space)
        self._latest: Observation | None = None

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], Infos]:
        observations, infos = self.env.reset(seed=seed, options=options)
        return self._encoded(observations), infos

    def step(self, actions: Mapping[str, Any]) -> Step:
        if self.encoding.action_space is not None and self.agents:
            assert self._latest is not None
            decoded = self.encoding.decode(self._latest, _stacked(actions, self.agents))
            actions = _by_agent(self.agents, decoded)
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        return self._encoded(observations), rewards, terminated, truncated, infos

    def _encoded(self, observations: dict[str, Observation]) -> dict[str, Any]:
        self._latest = latest = stack(list(observations.values()))
        return _by_agent(list(observations), self.encoding.encode(latest))


def _for_each(agents: list[str], space: spaces.Space[Any]) -> dict[str, spaces.Space[Any]]:
    """Copies, because PettingZoo seeds each agent's space on its own."""
    return {agent: copy.deepcopy(space) for agent in agents}


def _by_agent(agents: list[str], batch: Any) -> dict[str, Any]:
    return {agent: select(batch, c) for c, agent in enumerate(agents)}


def _known(agent: str, agents: list[str]) -> str:
    if agent not in agents:
        raise ValueError(f"unknown agent {agent!r}; the agents are {agents[0]} to {agents[-1]}")
    return agent


def _listed(actions: Mapping[str, Any], agents: list[str]) -> list[Any]:
    """In the order of the `agents`."""
    if not isinstance(actions, Mapping):
        raise ValueError(
            f"step takes a dict with an action for each of {agents[0]} to {agents[-1]}; got "
            f"{type(actions).__name__}"
        )
    for agent in actions:
        _known(agent, agents)
    if missing := [agent for agent in agents if actions.get(agent) is None]:
        raise ValueError(f"no action for {', '.join(missing)}; every sector acts in every slot")
    return [actions[agent] for agent in agents]


def _stacked(actions: Mapping[str, Any], agents: list[str]) -> np.ndarray:
    listed = _listed(actions, agents)
    for agent, action in zip(agents, listed, strict=True):
        if isinstance(action, Allocation | Mapping):
            raise ValueError(f"{agent} gave an allocation, which needs action='allocation'")
        if np.shape(action) != np.shape(listed[0]):
            raise ValueError(
                f"the action of {agent} has the shape {np.shape(action)}, and that of {agents[0]} "
                f"has {np.shape(listed[0])}; give each the shape of its action_space"
            )
    return np.array(listed)


def _allocations(listed: list[Any], scenario: Scenario) -> dict[str, np.ndarray]:
    filled = [_filled(allocation, scenario) for allocation in listed]
    if len({"beams" in parts for parts in filled}) > 1:
        raise ValueError("only some sectors gave beams; give them for all sectors, or for none")
    return stack(filled)


def _filled(allocation: Any, scenario: Scenario) -> dict[str, np.ndarray]:
    """One sector's allocation with all of its parts, each in its whole shape."""
    parts = vars(allocation) if isinstance(allocation, Allocation) else allocation
    added = {}
    if isinstance(parts, Mapping):
        parts = {name: np.asarray(part) for name, part in parts.items() if part is not None}
        added = {name: parts.pop(name) for name in ("protection", "beams") if name in parts}
    filled = as_dict(parts, scenario.users) | added
    if "beams" not in added:
        filled.setdefault("protection", np.zeros(scenario.victims))
    elif "power" in parts or "protection" in added:
        raise ValueError("beams have their own power and protection; leave those two out")
    else:
        del filled["power"]
    users = (scenario.users,)
    shapes: dict[str, list[tuple[int, ...]]] = {
        "served": [(scenario.subbands, *users), users],
        "power": [(scenario.subbands, *users), users],
        "mcs": [users],
        "protection": [(scenario.victims,)],
        "beams": [scenario.grid.shape],
    }
    for name, part in filled.items():
        if part.shape not in shapes[name]:
            raise ValueError(
                f"an allocation's {name} has the shape {shapes[name][0]} in each sector; got "
                f"{part.shape}"
            )
    return {name: np.broadcast_to(part, shapes[name][0]) for name, part in filled.items()}
