"""A comparison of the cell: its drops, its chunks, and what is found from them."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym._words import counted
from lofi_gym.cell.caveats import caveats, rule_caveats
from lofi_gym.cell.comparison import rows
from lofi_gym.cell.comparison.curve import Curve, CurveResults, curve_of
from lofi_gym.cell.comparison.job import DROPS, REMARKS, TRAFFIC, CellJob
from lofi_gym.cell.comparison.usual import usual_comparison
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.metrics import FIGURES
from lofi_gym.cell.model.queues import delay_edges
from lofi_gym.cell.model.traffic import Recording
from lofi_gym.cell.presets import PRESETS, preset_keywords
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import PROBLEM, Rules, Scenario
from lofi_gym.channels.sources import Source
from lofi_gym.channels.stored.arrays import Trace
from lofi_gym.evaluation import seeding
from lofi_gym.evaluation.chunks import Chunk, Entry, digest_of
from lofi_gym.evaluation.statistics import Bootstrap
from lofi_gym.evaluation.study import TIME_UNIT, Comparison, Findings, Study, mean_over
from lofi_gym.phy.setup import with_source

_BLOCK_ENTRIES, _LARGEST_BLOCK, _LARGEST_URBAN_BLOCK = 2**19, 50, 24
_MOST_VALUES, _MOST_SLOTS = 10**8, 10**9
_INNER = ("drift", "queue_growth", "offered")
TUNING_DEPENDS_ON = (
    "direction traffic link antennas users layers subcarriers snr_db load packet_size deadline "
    "speed_kmh csi_period estimator subbands feedback_delay harq load_mbps file_mb bitrate_mbps "
    "power_dbm neighbour_load robust_prediction sinr_cap tuning neighbour_gain_db doppler tdd "
    "csi_delay shared_precoder"
).split()
_STAGE_RULES = (
    "olla_step_db target_bler precoder predictor link_adaptation genie regularization "
    "interference_window"
).split()


@_checks.with_defaults(channels="city-sub6-test")
class CellComparison(Comparison, Scenario):
    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Comparison.__post_init__(self)
        if len(self.snr_db) > 1:
            raise ValueError("the cell is compared at one SNR; for several, use --sweep snr=10,20")


class CellStudy(Study):
    problem = "cell"
    tuning_depends_on: Sequence[str] = TUNING_DEPENDS_ON
    settings_kind: ClassVar[Any] = CellComparison
    scenario_kind: ClassVar[type[Scenario]] = Scenario
    job_kind: ClassVar[type[CellJob]] = CellJob
    job: CellJob
    sectors = 1

    def __init__(self, keywords: dict[str, Any], preset: str, in_sweep: bool) -> None:
        for name in sorted(keywords.keys() & _checks.fields_of(Rules)):
            raise _checks.UnknownKeyword(
                f"{name} belongs to a scheduler, and not to the comparison; list "
                f"make_policy(NAME, preset={preset!r}, {name}=...) among the schedulers"
            )
        defaults = self._defaults(preset)
        overrides = {k: v for k, v in keywords.items() if v is not None or k not in defaults}
        settings, source, notes = self._open(overrides, preset, defaults)
        super().__init__(settings, source, notes, str(defaults["baseline"]))
        self._preset, policies = preset, self.lineup.policies
        if None in policies.values():
            raise ValueError(
                f"'none' is a row of the partition's tables; the {self.problem} has no such row"
            )
        count = cast(int, settings.realizations)
        _check_size(settings, count * self.sectors, len(policies))
        loaded = {k: _plugins.loaded(getattr(settings, k)) for k in ("traffic", "estimator")}
        fields = _checks.fields_of(self.scenario_kind, settings) | loaded
        scenario = _checks.build(self.scenario_kind, fields | {"channels": None})
        for policy in policies.values():
            self._prepare(policy, scenario)
        curve = None if in_sweep else self._curve_of(scenario)
        changes: list[Any] = [{curve.setting: value} for value in curve.values] if curve else [{}]
        scenarios = [replace(scenario, **change) for change in changes]
        self.job = self.job_kind(scenarios, policies, settings.schedules, settings.seed)
        self._block_size = self._drops_in_a_block()
        self._blocks = -(-count // self._block_size)
        self._curve: CurveResults | None = None
        if curve:
            is_usual = settings.schedulers == defaults["schedulers"]
            labels = curve.default_rows if curve.default_rows and is_usual else self.lineup.listed
            members = {label: self.lineup.members[label] for label in labels}
            drops = min(count, self._block_size, curve.most_drops)
            self._curve = CurveResults(curve, scenarios, members, drops)
        self.groups = np.zeros(count, np.int64)
        self._entries: dict[str, dict[int, Entry]] = defaultdict(dict)  # by name, then by block
        self._recorded: dict[int, list[InitialState]] = {}
        self.note_the_setting()
        self.note(*self._caveats(scenario))
        for name, policy in policies.items():
            if policy.runs_user_code or policy.own_rules:
                without_effect = rule_caveats(policy.rules_kind(**policy.rules), scenario)
                self.note(*(f"{self.lineup.label_of(name)}: {note}" for note in without_effect))
        of_preset = self._preset_scenario()
        self._note_tuning(of_preset)
        self._note_warmup(of_preset.warmup)

    def _defaults(self, preset: str) -> dict[str, Any]:
        return usual_comparison(preset)

    def _open(
        self, overrides: dict[str, Any], preset: str, defaults: dict[str, Any]
    ) -> tuple[Any, Source, list[str]]:
        """The settings, their channels, and the notes on both."""
        of_preset = preset_keywords(preset, overrides) | defaults
        settings, source, notes = with_source(CellComparison, overrides, of_preset, PROBLEM)
        settings.check_source(source)
        return settings, source, notes

    def _prepare(self, policy: Any, scenario: Any) -> None:
        policy.prepare(scenario)

    def _curve_of(self, scenario: Scenario) -> Curve | None:
        most_users = min(self.source.sizes.get("users", _checks.MAX_USERS), _checks.MAX_USERS)
        return curve_of(scenario, most_users)

    def _drops_in_a_block(self) -> int:
        settings = self.settings
        entries = settings.subcarriers * settings.users * max(settings.antennas, settings.users)
        largest = _LARGEST_URBAN_BLOCK if settings.tuning == "urban" else _LARGEST_BLOCK
        return int(np.clip(_BLOCK_ENTRIES // entries, 1, largest))

    def _caveats(self, scenario: Any) -> list[str]:
        return caveats(scenario)

    def _preset_scenario(self) -> Scenario:
        return Scenario(**PRESETS[self._preset])

    def _note_tuning(self, preset: Scenario) -> None:
        changed = [
            k for k in self.tuning_depends_on if getattr(self.settings, k) != getattr(preset, k)
        ]
        if self.settings.power_dbm is not None and "snr_db" in changed:
            changed.remove("snr_db")
        if changed:
            self.note(
                "The built-in schedulers were tuned or trained for the presets, and these settings "
                f"differ in {', '.join(changed)}. Tuned for them, they might do better, and here "
                "tuned may not be the best rule."
            )

    def _note_warmup(self, slots: int) -> None:
        if self.settings.warmup < slots:
            self.note(
                f"The warm-up is shorter than the preset's {slots} slots. Until the averages and "
                "outer loops have settled, leads can be many times too large, and their intervals "
                "do not show that."
            )

    def check_sweep(self, name: str) -> None:
        if name == "snr_db" and self.settings.power_dbm is not None:
            raise ValueError(
                "snr_db has no effect here, because power_dbm sets the link budget; sweep "
                "power_dbm, or add --power-dbm off"
            )

    @property
    def config(self) -> dict[str, Any]:
        return {"preset": self._preset} | super().config

    def __len__(self) -> int:
        return self._blocks + len(self.job.scenarios) - 1

    def _chunks(self) -> Iterator[Chunk]:
        scenario = self.job.scenarios[0]
        for block in range(self._blocks):
            initial = self._recorded.get(block) or self._draw(block, scenario)
            if scenario.has_own_traffic:  # it might not give the same arrivals a second time
                self._recorded[block] = initial
            for n, state in enumerate(initial, block * self._block_size):
                self.groups[n] = n if state.drop.group is None else state.drop.group
            yield Chunk(
                (block, 0), self.names, self.remember(block, self._digest(initial)), initial
            )
        if self._curve:
            yield from self._chunks_of_the_curve(self._curve)

    def _chunks_of_the_curve(self, curve: CurveResults) -> Iterator[Chunk]:
        names = tuple(n for n in self.names if self.lineup.label_of(n) in curve.members)
        for point in reversed(range(1, len(self.job.scenarios))):  # the heaviest load first
            initial = self._draw(0, self.job.scenarios[point])[: curve.drops]
            yield Chunk((0, point), names, self._digest(initial), initial)

    def _draw(self, block: int, scenario: Scenario) -> list[InitialState]:
        first, seed, initial = block * self._block_size, self.settings.seed, []
        for n in range(first, min(first + self._block_size, len(self.groups))):
            with seeding.global_generators(seeding.stream(seed, TRAFFIC, n)):
                rng = seeding.stream(seed, DROPS, n)
                initial.append(self._initial_state(scenario, rng))
        return initial

    def _initial_state(self, scenario: Any, rng: np.random.Generator) -> Any:
        return InitialState.draw(scenario, self.source, rng)

    def _recordings(self, state: Any) -> Sequence[Recording]:
        return [state.arrivals] if state.arrivals else []

    def _digest(self, initial: list[InitialState]) -> str:
        contents = [state.drop.content() for state in initial]
        contents += [np.ravel(each) for state in initial for each in self._recordings(state)]
        text = "".join(digest_of(content) for content in contents if content.size)
        return hashlib.sha256(text.encode()).hexdigest()

    def rounds(self) -> Iterator[Any]:
        yield len(self), self._chunks

    def add(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        block, point = key
        if self._curve and block == 0:
            self._curve.add(point, entries)
        if point == 0:
            super().add(key, entries)
        for name, entry in entries.items():
            made = entry.values.get(REMARKS, ())
            remarks = itertools.compress(self.lineup.policies[name].REMARKS, made)
            self.note(*(f"{self.lineup.label_of(name)}: {remark}" for remark in remarks))

    def record(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        for name, entry in entries.items():
            values = {field: value for field, value in entry.values.items() if field != REMARKS}
            self._entries[name][key[0]] = entry._replace(values=values)

    def first_look(self, key: tuple[Any, ...], entry: Entry) -> tuple[str, str] | None:
        if key != (0, 0):
            return None
        field = self.settings.headline
        metric, drops = FIGURES[field].shown(field), runner.pooled(entry.values, field)
        title = f"{metric.axis}, on {len(drops)} of {counted(len(self.groups), 'drop')}"
        return title, f"{drops.mean() * metric.scale:.2f}"

    def _values(self, name: str) -> runner.Values:
        blocks = self._entries[name]
        return runner.joined([blocks[block].values for block in sorted(blocks)])

    def _seconds(self, names: list[str]) -> float:
        total = sum(entry.seconds for name in names for entry in self._entries[name].values())
        return total / (len(names) * len(self.groups) * self.settings.slots)

    def describe(self, names: list[str], bootstrap: Bootstrap) -> Findings:
        seeds, seconds = [self._values(name) for name in names], self._seconds(names)
        row = {"snr_db": self.settings.snr_db[0], "objective": self.settings.headline}
        row |= rows.row_of(seeds, self._values(self.baseline), bootstrap)
        row |= {"seconds": seconds, "relative_time": seconds / self._seconds([TIME_UNIT])}
        arrays = {
            field: first
            if field == "schedule"
            else mean_over([v[field] for v in seeds]).astype(np.float32)
            for field, first in seeds[0].items()
            if field not in _INNER
        }
        return Findings([row], dict(row), arrays)

    def conclude(self, findings: dict[str, Findings], bootstrap: Bootstrap) -> dict[str, Any]:
        scenario, members = self.job.scenarios[0], self.lineup.members
        values = {
            label: runner.joined([self._values(name) for name in members[label]])
            for label in findings
        }
        summaries = {label: findings[label].summary for label in findings}
        self.note(*rows.unsteady(summaries, scenario), *rows.saturated(summaries))
        self.note(*rows.undefined(values, scenario), *rows.starved(values, scenario))
        self.note(*rows.given_up(values, scenario))
        self.note(*rows.beaten_oracle(summaries, scenario.headline))
        same_as = {label: self.lineup.first(label).same_as(scenario) for label in findings}
        self.note(*rows.coinciding(values, same_as))
        about: dict[str, Any] = {"objective": scenario.headline, "mbps": scenario.mbps}
        about["stored_trace"] = isinstance(self.source, Trace)  # whose speeds are its own
        about["indoor_users"] = self.source.has_gains
        about["stages"] = self._stages(list(findings))
        if scenario.has_queues:
            about["delay_bins"] = delay_edges(scenario.slots).tolist()
        if curve := self._curve:
            labels = [label for label in findings if label in curve.members]
            self.note(*curve.notes(labels))
            about[curve.curve.name] = curve.summary(labels, self.groups)
        return about

    def _stages(self, labels: list[str]) -> dict[str, str]:
        """The stages in which rows differ from the defaults. Rows that agree share an entry."""
        sharing: dict[str, list[str]] = defaultdict(list)
        for label in labels:
            rules = _plugins.plain(self.lineup.first(label).rules)
            if own := [f"{name}={rules[name]}" for name in _STAGE_RULES if name in rules]:
                sharing[", ".join(own)].append(label)
        return {", ".join(names): stages for stages, names in sharing.items()}


def _check_size(settings: CellComparison, drops: int, schedulers: int) -> None:
    if drops * settings.slots > _MOST_SLOTS:
        raise ValueError(
            f"{drops:,} drops of {settings.slots:,} slots are past the limit of {_MOST_SLOTS:,} "
            "slots for one scheduler; use fewer realizations or a shorter horizon"
        )
    kept = schedulers * (settings.horizon if settings.schedules else 1)
    if drops * settings.users * max(kept, settings.slots * settings.has_own_traffic) > _MOST_VALUES:
        raise ValueError(
            f"the comparison would hold over {_MOST_VALUES:,} numbers; use fewer realizations, or "
            "fewer schedulers at a time, which changes no row"
        )


STUDY = CellStudy
