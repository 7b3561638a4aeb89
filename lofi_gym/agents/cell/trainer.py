"""PPO for the cell, with a value and a clipped ratio for each user.

One ratio for the whole action would be a product over all users, and be clipped nearly always.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import nn

from lofi_gym.agents.cell import credit
from lofi_gym.agents.cell.agent import CellAgent, stored_stages
from lofi_gym.agents.cell.network import CellNetwork
from lofi_gym.agents.cell.settings import PRESETS as TRAINING_PRESETS
from lofi_gym.agents.cell.settings import CellTrainSettings
from lofi_gym.agents.training.run_folder import Progress
from lofi_gym.agents.training.trainer import Trainer
from lofi_gym.baselines.cell.linear import Tuned
from lofi_gym.cell.comparison.usual import usual_comparison
from lofi_gym.cell.environment.environments import CellSimulator
from lofi_gym.cell.environment.episodes import Episodes
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.metrics import FIGURES, LARGER_IS_BETTER
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.presets import PRESETS, nearest_preset
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import Scenario
from lofi_gym.channels.sources import Source
from lofi_gym.phy.setup import as_played
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import resolve

_SLOTS_IN_A_ROUND = 32
_MAY_BE_OFF = ("power_control_db", "power_dbm", "overhead")
_CLIP = 0.2
_VALUES_FIRST = 0.1
"""In the dense-urban cell, this share of a run learns only the values."""
_MARGIN_PULL, _MARGIN_PULL_WITH_DEADLINES = 3.0, 0.3
"""The loss pulls each margin towards the linear rule's. The outer loop cancels a margin that lasts,
but too slowly for the advantages to show it, and the two would chase each other to their limits."""
_VALIDATION_SEED = (2**40, 2)  # the same for all runs, and apart from every training seed
_VALIDATION_BLOCK = 50


class CellTrainer(Trainer):
    measure = "loss"
    rival = "tuned"
    make_agent = staticmethod(CellAgent)  # type: ignore[assignment, unused-ignore]

    def __init__(
        self,
        settings: CellTrainSettings,
        training: list[Source],
        held_out: list[Source],
        device: torch.device,
    ) -> None:
        super().__init__(settings, training, held_out, device)
        self._scenario = Scenario(**settings.scenario())
        self.held_out = [as_played(source, settings)[0] for source in held_out]
        for source in self.held_out:
            source.check(settings.grid, settings.motion)
        axis = FIGURES[settings.headline].shown(settings.headline).axis.replace("(%)", "(share)")
        self.quantity = f"{axis}, negated" if settings.headline in LARGER_IS_BETTER else axis
        self._agent = CellAgent(self.network, settings)  # type: ignore[arg-type]
        self._make_simulators()
        self._pending: dict[int, list[credit.Slot]] = {}
        """For each simulator, the slots that still wait for their feedback."""
        features = self._agent.network.features
        self._forward(np.zeros((2, features), np.float32))  # a user's module may not fit

    def _make_simulators(self) -> None:
        settings, self._rules = self.settings, self._agent.rules
        copies = max(min(settings.rollout, settings.steps) // _SLOTS_IN_A_ROUND, 2)
        keywords = settings.scenario() | self._rules
        self._simulators = [
            CellSimulator(copies, keywords | {"channels": source}) for source in self.training
        ]

    @staticmethod
    def make_network(settings: CellTrainSettings) -> nn.Module:
        tuned = Tuned()
        tuned.prepare(replace(settings, tuning="urban" if settings.urban_inputs else "city"))
        backoff_db = settings.default_backoff_db if tuned.backoff_db is None else tuned.backoff_db
        stored = [backoff_db, tuned.parameters.get("layer_share", 1)]
        if not settings.reads_horizon:
            stored += [tuned.fit_mcs, max(tuned.floor_db, -1e9), *stored_stages(tuned)]
        return CellNetwork(settings.policy, settings.width, tuned.coefficients, stored)

    @staticmethod
    def learned(settings: CellTrainSettings, progress: Progress | None = None) -> str:
        return "tuned, then PPO"

    @staticmethod
    def most_users(settings: CellTrainSettings) -> int:
        return settings.users

    @staticmethod
    def comparison(settings: CellTrainSettings) -> dict[str, Any]:
        preset = nearest_preset(settings)
        defaults = Scenario(**PRESETS[preset])
        changed = {k: v for k, v in settings.scenario().items() if v != getattr(defaults, k)}
        changed = {k: v for k, v in changed.items() if v is not None or k in _MAY_BE_OFF}
        for name in "warmup", "horizon":  # training's own are shorter than the preset's
            if changed.get(name) == TRAINING_PRESETS[preset].get(name):
                changed.pop(name, None)
        changed |= {"snr_db": float(np.mean(settings.snr_db))} if "snr_db" in changed else {}
        rivals = dict.fromkeys(["random", "pf", usual_comparison(preset)["baseline"], "tuned"])
        drops = 16 if settings.tuning == "urban" else 50
        return {"preset": preset, **changed, "realizations": drops, "schedulers": list(rivals)}

    def begin(self, rng: np.random.Generator, logger: Logger) -> None:
        self._rng, self._logger = rng, logger
        self._agent.prepare(self.settings)
        if self._agent.rules != self._rules:  # a resumed run keeps the rules that it stored
            self._make_simulators()
        for simulator in self._simulators:
            simulator.reset(rng)
        fixed, self._radios = np.random.default_rng(_VALIDATION_SEED), []
        for source in self.held_out:
            count = -(-self.settings.validation // len(self.held_out))
            initial = [InitialState.draw(self._scenario, source, fixed) for _ in range(count)]
            blocks = range(0, count, _VALIDATION_BLOCK)
            self._radios += [
                Radio(self._scenario, initial[k : k + _VALIDATION_BLOCK]) for k in blocks
            ]

    def validate(self, scheduler: Policy | str) -> float:
        """The headline figure, or its negative where larger is better."""
        policy: Any = resolve(scheduler, "cell")
        rng = np.random.default_rng(_VALIDATION_SEED)
        blocks = [runner.play(policy, self._scenario, radio, rng).values for radio in self._radios]
        return runner.loss(runner.joined(blocks), self._scenario.headline)

    def _forward(self, features: np.ndarray) -> list[np.ndarray]:
        with torch.no_grad():
            outputs = self.network(torch.from_numpy(features).to(self.device))
        return [output.detach().cpu().numpy() for output in outputs]

    def learn(self, number: int, remaining: float) -> int:
        index = number % len(self._simulators)
        simulator, slots = self._simulators[index], self._pending.pop(index, [])
        if simulator.episodes.done:
            simulator.reset(self._rng)
            slots = []
        played = 0
        while played < _SLOTS_IN_A_ROUND and not simulator.episodes.done:
            slots.append(self._play(simulator.episodes))
            played += 1
        ready = max(len(slots) - max(self.settings.feedback_delay, 1), 0)
        self._pending[index] = slots[ready:]
        if ready:
            self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * remaining
            advantages, returns = credit.advantages(slots, ready, self.settings)
            if self.settings.urban_inputs and remaining > 1 - _VALUES_FIRST:
                advantages = np.zeros_like(advantages)
            self._update(slots[:ready], advantages, returns)
            rewards = [(slot.reward + slot.worth * slot.reported).sum(axis=1) for slot in slots]
            self._logger.record("rollout/reward", float(np.mean(rewards)))
        return played * simulator.count

    def _play(self, episodes: Episodes) -> credit.Slot:
        agent, observation, settings = self._agent, episodes.observation, self.settings
        rows, (cost, worth) = agent.rows(observation), credit.prices(episodes, settings)
        correction, value = self._forward(rows.features)
        noise = agent.spread * self._rng.standard_normal(correction.shape, np.float32)
        episodes.step(agent.action_of(observation, rows, correction + noise))
        left = episodes.info["queued"] + episodes.info.get("in_flight", 0)
        goes_on = left > 0 if settings.has_queues else rows.active
        reported = credit.reported(episodes, settings)
        values = rows.scattered(value)
        return credit.Slot(rows, correction, noise, values, -cost, reported, worth, goes_on)

    def _update(
        self, slots: list[credit.Slot], advantages: np.ndarray, returns: np.ndarray
    ) -> None:
        settings = self.settings
        if len(advantages) < 2 * settings.minibatches:  # next to nobody was waiting
            return
        advantages = advantages[:, : len(self._agent.spread)]
        columns = [
            np.concatenate([slot.rows.features for slot in slots]),
            np.concatenate([slot.correction for slot in slots]),
            np.concatenate([slot.noise for slot in slots]),
            (advantages - advantages.mean(axis=0)) / (advantages.std(axis=0) + 1e-8),
            returns,
            self._agent.spread,
        ]
        *tensors, spread = (
            torch.as_tensor(column, dtype=torch.float32, device=self.device) for column in columns
        )
        pull = _MARGIN_PULL_WITH_DEADLINES if settings.deadline else _MARGIN_PULL
        for _ in range(settings.epochs):
            for batch in torch.randperm(len(advantages)).chunk(settings.minibatches):
                features, before, noise, advantage, target = (t[batch] for t in tensors)
                correction, value = self.network(features)
                ratio = torch.exp((noise**2 - (before + noise - correction) ** 2) / (2 * spread**2))
                clipped = ratio.clamp(1 - _CLIP, 1 + _CLIP)
                gain = torch.minimum(ratio * advantage, clipped * advantage).sum(dim=1).mean()
                margins = correction[:, 1:].square().sum(dim=1).mean()
                loss = nn.functional.smooth_l1_loss(value, target) - gain
                self.optimizer.zero_grad()
                (loss + pull * margins).backward()
                nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
                self.optimizer.step()


TRAINER = CellTrainer
