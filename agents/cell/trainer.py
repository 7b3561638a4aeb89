"""PPO for the cell, with a value and a clipped ratio for each user.

One ratio for the whole action would be a product over all users, and be clipped nearly always. The
cell's reward is a sum over the users, so its value is one too. A user's share ends when its queue
empties, because what arrives later does not depend on the actions.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from lofi_gym.baselines.cell.linear import Tuned, nearest_preset
from stable_baselines3.common.logger import Logger
from torch import nn

from lofi_gym.cell.comparison.study import USUAL
from lofi_gym.cell.environment.environments import CellSimulator
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.search.pairing import as_action
from lofi_gym.cell.settings import PRESETS, Scenario
from lofi_gym.channels.sources import Source
from lofi_gym.policies.registry import resolve

from ..trainer import Trainer
from .agent import CellAgent, scattered
from .network import FEATURES, CellNetwork, Rows
from .settings import CellTrainSettings

_SLOTS_IN_A_ROUND = 32
_LONGEST_ROUND = 256
"""With full buffers a round is a whole episode, up to this length: its end sets the rewards."""
_CLIP = 0.2
_VALIDATION_SEED = (2**40, 2)  # the same for all runs, and apart from every training seed
_VALIDATION_BLOCK = 50


class _Slot(NamedTuple):
    rows: Rows
    correction: np.ndarray  # (M,) the mean that the network gave
    noise: np.ndarray  # (M,) what was added to it
    value: np.ndarray  # (N, U)
    reward: np.ndarray  # (N, U)
    goes_on: np.ndarray  # (N, U) whether the user's queue outlasts the slot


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
        for source in held_out:
            source.check(settings.grid, settings.motion)
        self._agent = CellAgent(self.network, settings)  # type: ignore[arg-type]
        whole = min(settings.horizon, _LONGEST_ROUND)
        self._round = _SLOTS_IN_A_ROUND if self._scenario.has_queues else whole
        copies = max(min(settings.rollout, settings.steps) // self._round, 2)
        keywords = settings.scenario() | self._agent.rules
        self._simulators = [
            CellSimulator(copies, keywords | {"channels": each}) for each in training
        ]
        self._forward(np.zeros((2, FEATURES), np.float32))  # a user's module may not fit

    @staticmethod
    def make_network(settings: CellTrainSettings) -> nn.Module:
        network, tuned = CellNetwork(settings.policy, settings.width), Tuned()
        tuned.prepare(settings)
        backoff_db = settings.usual_backoff_db if tuned.backoff_db is None else tuned.backoff_db
        network.coefficients[:] = torch.from_numpy(tuned.coefficients)
        network.rules[:] = network.rules.new_tensor(
            [backoff_db, tuned.parameters.get("layer_share", 1)]
        )
        return network

    @staticmethod
    def most_users(settings: CellTrainSettings) -> int:
        return settings.users

    @staticmethod
    def comparison(settings: CellTrainSettings) -> dict[str, Any]:
        preset = nearest_preset(settings)
        usual = Scenario(**PRESETS[preset])
        own = {k: v for k, v in settings.scenario().items() if v != getattr(usual, k)}
        own = {k: v for k, v in own.items() if v is not None or k == "power_control_db"}
        own |= {"snr_db": float(np.mean(settings.snr_db))} if "snr_db" in own else {}
        rivals = dict.fromkeys(["random", "pf", USUAL[preset]["baseline"], "tuned"])
        return {"preset": preset, **own, "realizations": 50, "schedulers": list(rivals)}

    def begin(self, rng: np.random.Generator, logger: Logger) -> None:
        self._rng, self._logger = rng, logger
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

    def validate(self, scheduler: Any) -> float:
        """The headline figure; for the geometric mean, its negative."""
        policy: Any = resolve(scheduler, "cell")
        headline, rng = self._scenario.headline, np.random.default_rng(_VALIDATION_SEED)
        values = [
            runner.play(policy, self._scenario, each, rng).values[headline] for each in self._radios
        ]
        return runner.loss({headline: np.concatenate(values)}, headline)

    def _forward(self, features: np.ndarray) -> list[np.ndarray]:
        with torch.no_grad():
            return [
                each.cpu().numpy()
                for each in self.network(torch.from_numpy(features).to(self.device))
            ]

    def learn(self, number: int, remaining: float) -> int:
        simulator = self._simulators[number % len(self._simulators)]
        if simulator.episodes.done:
            simulator.reset(self._rng)
        episodes, slots = simulator.episodes, list[_Slot]()
        while len(slots) < self._round and not episodes.done:
            slots.append(self._play(episodes))
        if not self._scenario.has_queues:  # a bit is worth the slope of its user's log throughput
            mean = np.mean([slot.reward for slot in slots], axis=0)
            worth = 1 / (mean + 0.01 * mean.mean() + 1e-9)
            for slot in slots:
                slot.reward[:] = (slot.reward * worth - 1) * (1 - self.settings.gamma)
        rows = self._agent.rows(episodes.observation)
        advantages, returns = self._advantages(
            slots, scattered(rows.waiting, self._forward(rows.features)[1])
        )
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * remaining
        self._update(slots, advantages, returns)
        self._logger.record(
            "rollout/reward", float(np.mean([slot.reward.sum(axis=1) for slot in slots]))
        )
        return len(slots) * simulator.count

    def _play(self, episodes: Any) -> _Slot:
        rows, scenario = self._agent.rows(episodes.observation), self._scenario
        packets = episodes.observation["packets"].copy()
        correction, value = self._forward(rows.features)
        noise = self._rng.normal(0, self.settings.exploration, len(value)).astype(np.float32)
        episodes.step(as_action(scattered(rows.waiting, rows.linear + correction + noise, -np.inf)))
        info, goes_on = episodes.info, episodes.info["queued"] > 0
        if scenario.deadline:
            reward = -info["missed"].astype(np.float32)
        elif scenario.has_queues:
            reward = -packets * (1 - self.settings.gamma)
        else:
            reward, goes_on = info["delivered"].copy(), rows.waiting
        return _Slot(rows, correction, noise, scattered(rows.waiting, value), reward, goes_on)

    def _advantages(self, slots: list[_Slot], last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row: its advantage, with its share of the others', and its own return."""
        settings, advantages, returns = self.settings, [], []
        own, whole = np.zeros(last.shape), np.zeros((len(last), 1))
        decay = settings.gamma * settings.gae_lambda
        for slot in reversed(slots):
            surprise = (
                slot.reward + settings.gamma * last * slot.goes_on - slot.value
            ) * slot.rows.waiting
            own = surprise + decay * own * slot.goes_on
            whole = surprise.sum(axis=1, keepdims=True) + decay * whole
            advantages.append((own + settings.solidarity * (whole - own))[slot.rows.waiting])
            returns.append((own + slot.value)[slot.rows.waiting])
            last = slot.value
        return np.concatenate(advantages[::-1]), np.concatenate(returns[::-1])

    def _update(self, slots: list[_Slot], advantages: np.ndarray, returns: np.ndarray) -> None:
        settings = self.settings
        if len(advantages) < 2 * settings.minibatches:  # next to nobody was waiting
            return
        columns = [
            np.concatenate([slot.rows.features for slot in slots]),
            np.concatenate([slot.correction for slot in slots]),
            np.concatenate([slot.noise for slot in slots]),
            (advantages - advantages.mean()) / (advantages.std() + 1e-8),
            returns,
        ]
        tensors = [
            torch.as_tensor(each, dtype=torch.float32, device=self.device) for each in columns
        ]
        for _ in range(settings.epochs):
            for batch in torch.randperm(len(advantages)).chunk(settings.minibatches):
                features, before, noise, advantage, target = (each[batch] for each in tensors)
                correction, value = self.network(features)
                ratio = torch.exp(
                    (noise**2 - (before + noise - correction) ** 2) / (2 * settings.exploration**2)
                )
                gain = torch.minimum(
                    ratio * advantage, ratio.clamp(1 - _CLIP, 1 + _CLIP) * advantage
                )
                loss = nn.functional.smooth_l1_loss(value, target) - gain.mean()
                self.optimizer.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
                self.optimizer.step()


TRAINER = CellTrainer
