"""A trained network as the scheduler of every sector."""

import numpy as np
import torch

from lofi_gym.agents.network.graph import Graph, SectorNetwork
from lofi_gym.agents.network.settings import NetworkTrainSettings
from lofi_gym.agents.training.trainer import torch_threads
from lofi_gym.baselines.network import exploration
from lofi_gym.baselines.network.inputs import Inputs
from lofi_gym.baselines.network.rule import nearest_preset
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.cell.settings import Scenario
from lofi_gym.network.environment.actions import Parts
from lofi_gym.network.scheduling.policies import NetworkPolicy
from lofi_gym.views.simulator import Observation


class NetworkAgent(NetworkPolicy):
    def __init__(
        self, network: SectorNetwork, settings: NetworkTrainSettings, budget: int | None = None
    ) -> None:
        if budget is not None:
            raise ValueError("an agent of the network has no budget; leave out the :N")
        super().__init__()
        self.network, self.tuned_for = network, nearest_preset(settings)
        self._rules, self._has_queues = settings.rules(), settings.has_queues
        self._trained, self._prior_rate = _described(settings), settings.prior_rate
        self.spread = exploration.spreads(settings.exploration, settings.margin_exploration)
        self.prepare(settings)

    def prepare(self, case: Scenario) -> None:
        super().prepare(case)
        self._inputs = Inputs(case, self._has_queues, self._prior_rate)
        rules = self._rules | {"show_feedback": True, "fit_mcs": case.has_queues}
        if case.link != "mcs":
            rules |= {"backoff_db": None, "show_feedback": False, "fit_mcs": False}
        self.choose_rules(**rules)
        differing = [text for text in self._trained if text not in _described(case)]
        self.notes = (f"It was trained for {' and '.join(differing)}.",) if differing else ()

    def graph(self, observation: Observation) -> Graph:
        return Graph.of(observation, self._inputs).to(self.network.user_encoder.weight.device)

    def mean(self, graph: Graph) -> Parts:
        """Its power is `(M, 1)`: one value for all subbands."""
        with torch.no_grad(), torch_threads(1):
            parts = Parts(*(part.cpu().numpy() for part in self.network(graph)))
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError(f"the network of {self.name} gave NaN or infinity")
        return parts

    def decide(self, observation: Observation, prediction: BatchPrediction) -> np.ndarray:
        return self.act(observation, True)

    def act(self, observation: Observation, deterministic: bool) -> np.ndarray:
        graph = self.graph(observation)
        parts = self.mean(graph)
        if not deterministic:
            parts = Parts(
                *map(np.add, parts, exploration.noise(observation, self.spread, self._rng))
            )
        return parts.on_subbands(observation["interference_db"].shape[1]).joined()


def _described(case: Scenario) -> tuple[str, ...]:
    return f"link={case.link}", f"traffic={case.traffic}", f"the figure {case.headline}"
