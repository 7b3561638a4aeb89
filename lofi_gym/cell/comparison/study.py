"""A comparison of the cell: its drops, its chunks and its metrics."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.cell.model.initial import InitialState
from lofi_gym.cell.model.metrics import FIGURES
from lofi_gym.cell.model.queues import delay_edges
from lofi_gym.cell.model.radio import Radio
from lofi_gym.cell.scheduling import runner
from lofi_gym.cell.settings import MAX_LOAD, PRESETS, PROBLEM, Scenario
from lofi_gym.channels.stored import Trace
from lofi_gym.evaluation import seeding
from lofi_gym.evaluation.chunks import Chunk, Entry, Job, digest_of, warm_up
from lofi_gym.evaluation.statistics import Bootstrap
from lofi_gym.evaluation.study import TIME_UNIT, Comparison, Findings, Study, mean_over
from lofi_gym.phy.setup import with_source

_FAIR = ("random", "round-robin", "max-rate", "pf", "pf-sus", "pf-lofi:4")
USUAL = {
    "cell": {"realizations": 200, "baseline": "pf", "schedulers": _FAIR},
    "deadlines": {
        "realizations": 100,
        "baseline": "edf",
        "schedulers": (*_FAIR, "max-weight", "m-lwdf", "edf"),
    },
    "downlink": {
        "realizations": 50,
        "baseline": "pf-sus",
        "schedulers": (*_FAIR, "max-weight", "m-lwdf"),
    },
}
_LOAD_FACTORS = (0.7, 0.85, 1.15)
_BLOCK_ENTRIES, _LARGEST_BLOCK = 2**19, 50
_MOST_VALUES = 10**8
_DROPS, _SCHEDULER, _TRAFFIC = range(3)
_REMARKS = "remarks"
_MOST_SLOTS = 10**9
_PAIRED = "throughput geomean p5 fairness miss_rate delay".split()
_TUNING_DEPENDS_ON = (
    "antennas users layers subcarriers snr_db load packet_size deadline speed_kmh csi_period "
    "estimator"
).split()


@_checks.with_defaults(channels="city-sub6-test")
class CellComparison(Comparison, Scenario):
    def __post_init__(self) -> None:
        Scenario.__post_init__(self)
        Comparison.__post_init__(self)
        if len(self.snr_db) > 1:
            raise ValueError("the cell is compared at one SNR; for several, use --sweep snr=10,20")


@dataclass(frozen=True)
class CellJob(Job):
    scenario: Scenario
    policies: dict[str, Any]
    keeps_schedules: bool
    seed: int

    @property
    def plugins(self) -> dict[str, Any]:
        return {"the traffic": self.scenario.traffic, "the estimator": self.scenario.estimator}

    def begin(self, chunk: Chunk) -> Callable[[str], Entry]:
        block, factor = chunk.key
        load = self.scenario.load
        scenario = self.scenario if factor == 1 else replace(self.scenario, load=factor * load)
        return partial(self._play, scenario, chunk.data, Radio(scenario, chunk.data), block)

    def _play(
        self, scenario: Scenario, initial: list[InitialState], radio: Radio, block: int, name: str
    ) -> Entry:
        policy, rng = self.policies[name], partial(seeding.stream, self.seed, _SCHEDULER, block)
        brief = replace(scenario, horizon=min(scenario.horizon, 3))
        kind = policy.name, scenario.direction, scenario.link, scenario.headline
        warm_up(kind[1:], lambda: runner.load_kernels(brief, Radio(brief, initial[:1])))
        if policy.needs_warm_up and not policy.runs_user_code:
            warm_up(kind, lambda: runner.play(policy, brief, Radio(brief, initial[:2]), rng()))
        with seeding.global_generators(rng()):
            values, seconds = runner.play(policy, scenario, radio, rng(), self.keeps_schedules)
        remarks = np.array([remark in policy.remarks for remark in policy.REMARKS], bool)
        return Entry(values | {_REMARKS: remarks}, seconds)


class CellStudy(Study):
    problem = "cell"
    settings_kind = CellComparison
    job: CellJob

    def __init__(self, given: dict[str, Any], preset: str, in_sweep: bool) -> None:
        usual = dict(USUAL[preset])
        usual["schedulers"] = (*usual["schedulers"], "tuned", f"ppo-{preset}")  # type: ignore[misc]
        given = {
            name: value for name, value in given.items() if value is not None or name not in usual
        }
        settings, source, notes = with_source(
            CellComparison, given, PRESETS[preset] | usual, PROBLEM
        )
        super().__init__(settings, source, notes, str(usual["baseline"]))
        self._preset, policies = preset, self.lineup.policies
        if None in policies.values():
            raise ValueError(
                "'none' is a row of the partition's tables; the cell has no such scheduler"
            )
        count = cast(int, settings.realizations)
        _check_size(settings, count, len(policies))
        own = {name: _plugins.loaded(getattr(settings, name)) for name in ("traffic", "estimator")}
        scenario = _checks.build(
            Scenario, _checks.fields_of(Scenario, settings) | own | {"channels": None}
        )
        for policy in policies.values():
            policy.prepare(scenario)
        self.job = CellJob(scenario, policies, settings.schedules, settings.seed)
        entries = settings.subcarriers * settings.users * max(settings.antennas, settings.users)
        self._block_size = int(np.clip(_BLOCK_ENTRIES // entries, 1, _LARGEST_BLOCK))
        self._blocks = -(-count // self._block_size)
        has_curve = settings.deadline and settings.load and not in_sweep
        self._factors = tuple(
            f for f in _LOAD_FACTORS if has_curve and f * settings.load <= MAX_LOAD
        )
        self.groups = np.zeros(count, np.int64)
        # By name and factor on the load, then by block.
        self._entries: dict[tuple[str, float], dict[int, Entry]] = defaultdict(dict)
        self._recorded: dict[int, list[InitialState]] = {}
        self.note_the_setting()
        self._note_tuning()

    def _note_tuning(self) -> None:
        usual = Scenario(**PRESETS[self._preset])
        names = ["direction", "traffic", "link", *_TUNING_DEPENDS_ON]
        changed = [name for name in names if getattr(self.settings, name) != getattr(usual, name)]
        if changed:
            self.note(
                "The built-in schedulers were tuned or trained for the presets, and these settings "
                f"differ in {', '.join(changed)}. Tuned for them, they might do better."
            )

    @property
    def config(self) -> dict[str, Any]:
        return {"preset": self._preset} | super().config

    def __len__(self) -> int:
        return self._blocks + len(self._factors)

    def _chunks(self) -> Iterator[Chunk]:
        for block in range(self._blocks):
            initial = self._recorded.get(block) or self._draw(block)
            if self.settings.has_own_traffic:  # it might not give the same arrivals a second time
                self._recorded[block] = initial
            contents = [state.drop.content() for state in initial]
            contents += [np.ravel(state.arrivals) for state in initial if state.arrivals]
            text = "".join(digest_of(content) for content in contents if content.size)
            digest = self.remember(block, hashlib.sha256(text.encode()).hexdigest())
            for factor in (1, *self._factors * (block == 0)):
                yield Chunk((block, factor), self.names, digest, initial)

    def _draw(self, block: int) -> list[InitialState]:
        first, seed, initial = block * self._block_size, self.settings.seed, []
        for n in range(first, min(first + self._block_size, len(self.groups))):
            with seeding.global_generators(seeding.stream(seed, _TRAFFIC, n)):
                rng = seeding.stream(seed, _DROPS, n)
                initial.append(InitialState.draw(self.job.scenario, self.source, rng))
            group = initial[-1].drop.group
            self.groups[n] = n if group is None else group
        return initial

    def rounds(self) -> Iterator[Any]:
        yield len(self), self._chunks

    def record(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        for name, entry in entries.items():
            values, policy = dict(entry.values), self.lineup.policies[name]
            remarks = itertools.compress(policy.REMARKS, values.pop(_REMARKS))
            self.note(*(f"{self.lineup.label_of(name)}: {remark}" for remark in remarks))
            self._entries[name, key[1]][key[0]] = entry._replace(values=values)

    def _values(self, names: list[str], metric: str, factor: float = 1) -> np.ndarray:
        each = [self._entries[name, factor] for name in names]
        arrays = [np.concatenate([own[k].values[metric] for k in sorted(own)]) for own in each]
        return arrays[0] if metric == "schedule" else mean_over(arrays)

    def _seconds(self, names: list[str]) -> float:
        total = sum(entry.seconds for name in names for entry in self._entries[name, 1].values())
        return total / (len(names) * len(self.groups) * self.settings.horizon)

    def describe(self, names: list[str], bootstrap: Bootstrap) -> Findings:
        row: dict[str, Any] = {
            "snr_db": self.settings.snr_db[0],
            "objective": self.settings.headline,
        }
        for metric, figure in FIGURES.items():
            row |= bootstrap.mean(metric, self._values(names, metric), 0, figure.most)
        for metric in _PAIRED:
            difference = self._values(names, metric) - self._values([self.baseline], metric)
            row |= bootstrap.mean(f"{metric}_vs_baseline", difference)
        seconds = self._seconds(names)
        row |= {"seconds": seconds, "relative_time": seconds / self._seconds([TIME_UNIT])}
        metrics = self._entries[names[0], 1][0].values
        arrays = {metric: self._values(names, metric) for metric in metrics}
        return Findings(
            [row],
            dict(row),
            {k: a if k == "schedule" else a.astype(np.float32) for k, a in arrays.items()},
        )

    def conclude(self, findings: dict[str, Findings], bootstrap: Bootstrap) -> dict[str, Any]:
        settings = self.settings
        about: dict[str, Any] = {"objective": settings.headline}
        about["stored_trace"] = isinstance(self.source, Trace)  # whose speeds are its own
        if settings.has_queues:
            about["delay_bins"] = delay_edges(settings.horizon).tolist()
        if settings.deadline and settings.deadline > settings.horizon:
            self.note("The deadline is longer than the horizon, so no packet can miss it.")
        if self._factors:
            factors, drops = sorted((1, *self._factors)), min(self._block_size, len(self.groups))
            about["misses_by_load"] = {
                "load": [factor * settings.load for factor in factors],
                "drops": drops,
                "miss_rate": {
                    label: [
                        float(
                            self._values(self.lineup.members[label], "miss_rate", f)[:drops].mean()
                        )
                        for f in factors
                    ]
                    for label in findings
                },
            }
        return about


def _check_size(settings: Any, drops: int, schedulers: int) -> None:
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
