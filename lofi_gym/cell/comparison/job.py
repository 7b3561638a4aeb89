"""The work of one chunk of the cell: some drops, played by each scheduler in turn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.scheduling.policies import CellPolicy
from lofi_gym.cell.settings import Scenario
from lofi_gym.evaluation import seeding
from lofi_gym.evaluation.chunks import Chunk, Entry, Job, warm_up

DROPS, SCHEDULER, TRAFFIC = range(3)
"""The streams of random numbers that a comparison's seed gives."""
REMARKS = "remarks"
"""The key, among an entry's values, of which of its policy's `REMARKS` apply."""


@dataclass(frozen=True)
class CellJob(Job):
    scenarios: list[Scenario]
    """The comparison's own, and then those of its curve."""
    policies: dict[str, CellPolicy]
    keeps_schedules: bool
    seed: int

    @property
    def plugins(self) -> dict[str, Any]:
        scenario = self.scenarios[0]
        return {"the traffic": scenario.traffic, "the estimator": scenario.estimator}

    def brief(self) -> "CellJob":
        return replace(self, scenarios=list(map(_shortened, self.scenarios)))

    def begin(self, chunk: Chunk) -> Callable[[str], Entry]:
        block, point = chunk.key
        return partial(self._play, point, self.radio(self.scenarios[point], chunk.data), block)

    # The network's job overrides these two, with its own types.
    def radio(self, scenario: Any, initial: Sequence[Any]) -> Any:
        return Radio(scenario, initial)

    def play(
        self,
        policy: Any,
        scenario: Any,
        radio: Any,
        rng: np.random.Generator,
        keeps_schedules: bool = False,
    ) -> runner.Played:
        return runner.play(policy, scenario, radio, rng, keeps_schedules)

    def _play(self, point: int, radio: Radio, block: int, name: str) -> Entry:
        policy, rng = self.policies[name], partial(seeding.stream, self.seed, SCHEDULER, block)
        scenario = self.scenarios[point]
        if policy.needs_warm_up and not policy.runs_user_code:
            brief = _shortened(scenario)
            first = self.radio(brief, radio.initial[:2])
            kind = policy.problem, policy.name, scenario.direction, scenario.link, scenario.headline
            warm_up(kind, lambda: self.play(policy, brief, first, rng()))
        with seeding.global_generators(rng()):
            keeps_schedules = self.keeps_schedules and not point
            values, seconds = self.play(policy, scenario, radio, rng(), keeps_schedules)
        remarks = np.array([remark in policy.remarks for remark in policy.REMARKS], bool)
        return Entry(values | {REMARKS: remarks}, seconds)


def _shortened(scenario: Scenario) -> Scenario:
    return replace(scenario, warmup=0, horizon=min(scenario.horizon, 3))
