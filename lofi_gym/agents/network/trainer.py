"""PPO for the network, with two mirrored samples in each state, no critic and no discount.

Every user and victim has its own clipped ratio, because one ratio for the whole action would be a
product over all of them, and be clipped nearly always.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor, nn

from lofi_gym.agents.network.agent import NetworkAgent
from lofi_gym.agents.network.graph import Graph, SectorNetwork
from lofi_gym.agents.network.settings import PRESETS as TRAINING_PRESETS
from lofi_gym.agents.network.settings import NetworkTrainSettings
from lofi_gym.agents.training.trainer import Trainer
from lofi_gym.baselines.network import credit, exploration
from lofi_gym.baselines.network.rule import nearest_preset
from lofi_gym.cell.model.metrics import FIGURES
from lofi_gym.cell.scheduling.runner import joined, loss
from lofi_gym.channels.network.lattice import SECTORS
from lofi_gym.channels.sources import Source
from lofi_gym.network.environment.actions import Parts
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model.initial import InitialState, NetworkSource, fitted_to, with_source
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.presets import PRESETS
from lofi_gym.network.scheduling import runner
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import resolve

_CLIP, _MOST_ADVANTAGE = 0.2, 5.0
_INPUTS = {False: (17, 13), True: (19, 15)}
"""Of a user and of a victim, by whether there are queues."""
_VALIDATION_SEED = (2**40, 3)  # the same for all runs, and apart from every training seed


class _Slot(NamedTuple):
    graph: Graph
    mean: Parts
    noise: Parts
    credit: Parts


class NetworkTrainer(Trainer):
    measure = "loss"
    rival = "tuned"
    fitted = staticmethod(fitted_to)
    make_agent = staticmethod(NetworkAgent)  # type: ignore[assignment, unused-ignore]

    def __init__(
        self,
        settings: NetworkTrainSettings,
        training: list[Source],
        held_out: list[Source],
        device: torch.device,
    ) -> None:
        super().__init__(settings, training, held_out, device)
        self._training = [_case(settings, source) for source in training]
        self._held_out = [_case(settings, source) for source in held_out]
        self.quantity = f"{FIGURES[settings.headline].shown(settings.headline).axis}, negated"
        self._agent = NetworkAgent(self.network, settings)  # type: ignore[arg-type]

    @staticmethod
    def make_network(settings: NetworkTrainSettings) -> nn.Module:
        return SectorNetwork(*_INPUTS[settings.has_queues], settings.width)

    @staticmethod
    def most_users(settings: NetworkTrainSettings) -> int:
        return SECTORS * settings.sites * settings.users

    @staticmethod
    def comparison(settings: NetworkTrainSettings) -> dict[str, Any]:
        preset = nearest_preset(settings)
        defaults = Scenario(**PRESETS[preset])
        changed = {k: v for k, v in settings.scenario().items() if v != getattr(defaults, k)}
        if changed.get("horizon") == TRAINING_PRESETS[preset]["horizon"]:
            del changed["horizon"]  # training's own is shorter than the preset's
        changed |= {"snr_db": float(np.mean(settings.snr_db))} if "snr_db" in changed else {}
        rivals = ["random", "pf", "tuned"]
        return {"preset": preset, **changed, "realizations": 2, "schedulers": rivals}

    def begin(self, rng: np.random.Generator, logger: Logger) -> None:
        self._rng, self._logger = rng, logger
        self._rollouts = exploration.Rollouts(self._training, Rules(**self._agent.rules), rng)
        fixed = np.random.default_rng(_VALIDATION_SEED)
        count = -(-self.settings.validation // len(self._held_out))
        self._validation = [
            (scenario, InitialState.draw(scenario, source, fixed))
            for scenario, source in self._held_out
            for _ in range(count)
        ]

    def validate(self, scheduler: Policy | str) -> float:
        """The negative of the headline figure."""
        policy: Any = resolve(scheduler, "network")
        rng = np.random.default_rng(_VALIDATION_SEED)
        drops = [
            runner.play(policy, scenario, NetworkRadio(scenario, [state]), rng).values
            for scenario, state in self._validation
        ]
        return loss(joined(drops), self.settings.headline)

    def learn(self, number: int, remaining: float) -> int:
        slots = [self._play(episodes) for episodes in self._rollouts.round(self.settings.rollout)]
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * remaining
        self._update(slots)
        return sum(len(slot.mean.power) for slot in slots)

    def _play(self, episodes: NetworkEpisodes) -> _Slot:
        graph = self._agent.graph(episodes.observation)
        mean = self._agent.mean(graph)
        noise = exploration.noise(episodes.observation, self._agent.spread, self._rng)
        return _Slot(graph, mean, noise, credit.play_both(episodes, mean, noise))

    def _update(self, slots: list[_Slot]) -> None:
        graph = Graph(*map(torch.cat, zip(*(slot.graph for slot in slots), strict=True)))
        before = self._joined([slot.mean for slot in slots])
        noise = self._joined([slot.noise for slot in slots])
        advantages = [_scaled(part) for part in self._joined([slot.credit for slot in slots])]
        is_busy = graph.is_waiting.any(dim=1)[:, 0].nonzero()[:, 0]
        if len(is_busy) < self.settings.minibatches:  # next to nobody was waiting
            return
        for _ in range(self.settings.epochs):
            for rows in is_busy[torch.randperm(len(is_busy))].chunk(self.settings.minibatches):
                means = self.network(Graph(*(tensor[rows] for tensor in graph)))
                gains = [
                    _gain(mean - old[rows], change[rows], spread, advantage[rows])
                    for mean, old, change, spread, advantage in zip(
                        means, before, noise, self._agent.spread, advantages, strict=True
                    )
                ]
                self.optimizer.zero_grad()
                (-torch.stack(gains).sum() / len(rows)).backward()
                nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
                self.optimizer.step()

    def _joined(self, slots: list[Parts]) -> list[Tensor]:
        return [
            torch.as_tensor(np.concatenate(arrays), dtype=torch.float32, device=self.device)
            for arrays in zip(*slots, strict=True)
        ]


def _case(settings: NetworkTrainSettings, source: Source) -> tuple[Scenario, NetworkSource]:
    """The settings already follow their channels, so none may change here."""
    scenario = settings.scenario()
    sizes = {name: scenario[name] for name in ("users", "subcarriers", "subbands", "power_dbm")}
    return with_source(Scenario, sizes | {"channels": source}, scenario)[:2]


def _scaled(advantage: Tensor) -> Tensor:
    size = (advantage.square().sum() / advantage.count_nonzero().clamp(min=1)).sqrt()
    return (advantage / (size + 1e-12)).clamp(-_MOST_ADVANTAGE, _MOST_ADVANTAGE)


def _gain(moved: Tensor, noise: Tensor, spread: float, advantage: Tensor) -> Tensor:
    """PPO's clipped objective for both samples, once the mean has `moved`."""
    total = moved.new_zeros(())
    for sign in 1, -1:
        ratio = torch.exp((noise**2 - (sign * noise - moved) ** 2).clamp(max=1) / (2 * spread**2))
        clipped = ratio.clamp(1 - _CLIP, 1 + _CLIP)
        by_entry = torch.minimum(ratio * sign * advantage, clipped * sign * advantage)
        total = total + (by_entry * (noise != 0)).sum()
    return total


TRAINER = NetworkTrainer
