"""A comparison of the network: the cell's, with one drop in each block."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lofi_gym import _checks
from lofi_gym.cell.comparison.study import TUNING_DEPENDS_ON, CellJob, CellStudy
from lofi_gym.cell.model.metrics import LARGER_IS_BETTER
from lofi_gym.cell.model.traffic import Recording
from lofi_gym.cell.scheduling.runner import Played, pooled
from lofi_gym.channels.network.pool import NetworkPool
from lofi_gym.channels.stored.network_trace import NetworkTrace
from lofi_gym.evaluation.statistics import Bootstrap, absent
from lofi_gym.evaluation.study import Comparison, Findings
from lofi_gym.network.comparison.defaults import GAIN, UNCOORDINATED, default_comparison
from lofi_gym.network.environment.caveats import caveats
from lofi_gym.network.model import initial
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.network.presets import PRESETS, preset_keywords
from lofi_gym.network.scheduling import runner
from lofi_gym.network.scheduling.policies import KNOWLEDGE, NetworkPolicy
from lofi_gym.network.settings import Scenario

_OF_THE_POOLS = ("sites", "speed_kmh", "doppler")


@_checks.with_defaults(channels="dense-urban-network-test")
class NetworkComparison(Comparison, Scenario):
    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Comparison.__post_init__(self)


class NetworkJob(CellJob):
    def radio(self, scenario: Scenario, states: Sequence[initial.InitialState]) -> NetworkRadio:
        return NetworkRadio(scenario, states)

    def play(
        self,
        policy: NetworkPolicy,
        scenario: Scenario,
        radio: NetworkRadio,
        rng: np.random.Generator,
        keeps_schedules: bool = False,
    ) -> Played:
        return runner.play(policy, scenario, radio, rng, keeps_schedules)


class NetworkStudy(CellStudy):
    problem = "network"
    tuning_depends_on = (*TUNING_DEPENDS_ON, "victims", "backhaul_delay")
    settings_kind = NetworkComparison
    scenario_kind, job_kind = Scenario, NetworkJob
    source: initial.NetworkSource

    def _defaults(self, preset: str) -> dict[str, Any]:
        return default_comparison(preset)

    def _open(
        self, overrides: dict[str, Any], preset: str, defaults: dict[str, Any]
    ) -> tuple[NetworkComparison, initial.NetworkSource, list[str]]:
        of_preset = preset_keywords(preset, overrides) | defaults
        settings, source, notes = initial.with_source(NetworkComparison, overrides, of_preset)
        self.sectors = initial.sectors_of(settings, source)
        return settings, source, notes

    def _yardsticks(self) -> tuple[str, ...]:
        return (*super()._yardsticks(), UNCOORDINATED)

    def _prepare(self, policy: NetworkPolicy, scenario: Scenario) -> None:
        policy.set_up(scenario, self.sectors)

    def _curve_of(self, scenario: object) -> None:
        """A curve would cost as much as the comparison. A sweep gives it on request."""

    def _drops_in_a_block(self) -> int:
        return 1

    def _caveats(self, scenario: Scenario) -> list[str]:
        notes, users = caveats(scenario), len(self.groups) * self.sectors * scenario.users
        if isinstance(self.source, NetworkPool) and users > len(self.source.stored()):
            notes.append(
                f"The drops have {users:,} users, more than the {len(self.source.stored()):,} "
                f"positions of {self.source.name}. Intervals hold for these positions, and are too "
                "narrow for the scenario as a whole."
            )
        return notes

    def _preset_scenario(self) -> Scenario:
        return Scenario(**PRESETS[self._preset])

    def _initial_state(self, scenario: Scenario, rng: np.random.Generator) -> initial.InitialState:
        return initial.InitialState.draw(scenario, self.source, rng)

    def _recordings(self, state: initial.InitialState) -> Sequence[Recording]:
        return state.arrivals

    def check_sweep(self, name: str) -> None:
        super().check_sweep(name)
        if name in _OF_THE_POOLS and isinstance(self.source, NetworkTrace):
            raise ValueError(
                f"{name} has no effect on {self.source.name}, which is played as it is; sweep "
                "another setting, or use dense-urban-network-test"
            )

    def describe(self, names: list[str], bootstrap: Bootstrap) -> Findings:
        (row,), _, arrays = super().describe(names, bootstrap)
        row |= self._gain(names, bootstrap)
        return Findings([row], dict(row), arrays)

    def _findings(self, label: str, bootstrap: Bootstrap) -> Findings:
        """A row of several seeds knows what the best informed of them does."""
        (row,), summary, arrays = super()._findings(label, bootstrap)
        policies = [self.lineup.policies[name] for name in self.lineup.members[label]]
        knows = {"knows": max((policy.knows for policy in policies), key=KNOWLEDGE.index)}
        return Findings([row | knows], summary | knows, arrays)

    def _seconds(self, names: list[str]) -> float:
        return super()._seconds(names) / self.sectors

    def _gain(self, names: list[str], bootstrap: Bootstrap) -> dict[str, Any]:
        """By what share the headline's mean is better than uncoordinated pf's, on the same drops.

        For the ratio r of the means of x and y, the interval is that of r + (x - r y) / mean y.
        """
        field = self.settings.headline
        ours = np.mean([pooled(self._values(name), field) for name in names], axis=0)
        theirs = pooled(self._values(UNCOORDINATED), field)
        if not theirs.mean() > 0:
            return absent(GAIN)
        ratio = ours.mean() / theirs.mean()
        drops = ratio + (ours - ratio * theirs) / theirs.mean()
        return bootstrap.mean(GAIN, drops - 1 if field in LARGER_IS_BETTER else 1 - drops)

    def _note_groups(self, independent: int) -> None:
        """A pool's drop has many users, so its figures are near normal, and few are enough."""
        if independent == 1 or isinstance(self.source, NetworkTrace):
            super()._note_groups(independent)

    def conclude(self, findings: dict[str, Findings], bootstrap: Bootstrap) -> dict[str, Any]:
        is_trace = isinstance(self.source, NetworkTrace)
        about = {"sectors": self.sectors, "stored_trace": is_trace, "indoor_users": not is_trace}
        return super().conclude(findings, bootstrap) | about


STUDY = NetworkStudy
