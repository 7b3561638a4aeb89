"""A comparison of the partition: its realizations, its chunks and its metrics."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.evaluation import seeding
from lofi_gym.evaluation.chunks import Chunk, Entry, digest_of
from lofi_gym.evaluation.lineup import REFERENCE
from lofi_gym.evaluation.statistics import Bootstrap, absent
from lofi_gym.evaluation.study import MAX_DECISIONS, TIME_UNIT, Findings, Study, mean_over
from lofi_gym.partition.comparison import crossing, reference
from lofi_gym.partition.comparison.measures import CHANNELS, Key, PartitionJob
from lofi_gym.partition.comparison.presentation import proof_notes
from lofi_gym.partition.comparison.settings import (
    BASELINE,
    DEFAULT_TARGET_BER,
    PRESETS,
    PartitionComparison,
)
from lofi_gym.partition.model.memory import memory_notes
from lofi_gym.partition.model.objectives import get_objective, is_built_in
from lofi_gym.partition.scheduling.policies import Case
from lofi_gym.partition.scheduling.runner import own_case
from lofi_gym.partition.settings import PROBLEM
from lofi_gym.phy.receivers import get_receiver
from lofi_gym.phy.setup import with_source
from lofi_gym.report.record import TABLE_SNR_DB

_BLOCK_ENTRIES = 2**17
_MOST_WORK = 10**12
_FEW_CARRIERS = 10
_LIMITS = dict.fromkeys(("ber", "fairness"), (0.0, 1.0))
_LIMITS |= dict.fromkeys(("sum_rate", "achieved_sum_rate"), (0.0, np.inf))
_MEANS = "ber min_sinr_db achieved_min_sinr_db gap sum_rate achieved_sum_rate fairness".split()
_PAIRED = ("ber", "min_sinr_db", "achieved_min_sinr_db", "gap")


class PartitionStudy(Study):
    problem = "partition"
    settings_kind = PartitionComparison
    has_snr_grid = True

    def __init__(self, keywords: dict[str, Any], preset: str | None, in_sweep: bool) -> None:
        defaults = PRESETS[preset] if preset else {}
        settings, source, notes = with_source(PartitionComparison, keywords, defaults, PROBLEM)
        large = settings.users > 20 or settings.subcarriers > 8
        count = settings.realizations or source.held_realizations(settings.grid)
        count = count or (100 if large else 300)
        settings = replace(settings, realizations=count)
        super().__init__(settings, source, notes, BASELINE)
        objective = get_objective(settings.objective, settings.modulation)
        self.case = Case(
            *settings.grid.shape, settings.slots, objective, get_receiver(settings.receiver)
        )
        entries = settings.subcarriers * settings.users * max(settings.antennas, settings.users)
        self._block_size = int(np.clip(_BLOCK_ENTRIES // entries, 4, 100))
        self._check_size(entries * self._block_size)
        self._prepare_policies()
        # Workers get their channels with each chunk, and the schedulers as policies.
        sent = replace(settings, channels=None, schedulers=None, policy=None, objective=objective)
        sent = replace(sent, estimator=_plugins.loaded(settings.estimator))
        self.job = PartitionJob(sent, self.case, self.lineup.policies, settings.seed)
        self._blocks = -(-count // self._block_size)
        self.groups = np.zeros(count, np.int64)
        self._kept: dict[int, np.ndarray] = {}
        self._channels(0)
        # By name, metric and SNR: (repeats, realizations, ...). By name and SNR: seconds.
        self._values: dict[str, dict[str, dict[float, np.ndarray]]] = {n: {} for n in self.names}
        self._seconds: dict[tuple[str, float], float] = defaultdict(float)
        # Our own grids reach past the table's SNR on purpose. There a rough BER is only marked.
        is_chosen = any(keywords.get(name) is not None for name in ("snr_db", "realizations"))
        self._highest_noted_db = np.inf if is_chosen else TABLE_SNR_DB
        self.note_the_setting()
        self.note(*memory_notes(settings, objective))
        self._announce_reference()

    def _check_size(self, block_entries: int) -> None:
        """Refuse what would exhaust the memory, or run for weeks."""
        settings, policies = self.settings, self.lineup.policies.values()
        if block_entries > _checks.MAX_BATCH_ENTRIES:
            raise ValueError(
                f"{settings.users} users and {settings.antennas} antennas on "
                f"{settings.subcarriers:,} subcarriers are past the limit of 4 GiB for one batch; "
                "use fewer subcarriers or users"
            )
        cases = settings.realizations * settings.repeats * len(settings.snr_db)
        decisions, systems = cases * len(policies), cases * settings.subcarriers
        budgets = sum(getattr(p, "evaluations", p.budget) for p in policies if p)
        vectors = systems * len(policies) * (settings.symbols or 0)
        for what, amount, most in (
            ("realizations x repeats x SNRs x schedulers", decisions, MAX_DECISIONS),
            ("decisions x subcarriers x evaluations", systems * budgets, _MOST_WORK),
            ("decisions x subcarriers x symbols", vectors, _MOST_WORK),
            ("kept schedules x users", decisions * settings.users * settings.schedules, 2**30),
        ):
            if amount > most:
                raise ValueError(
                    f"{what} is {amount:,}, past the limit of {most:,}; lower one, or split the "
                    "comparison by scheduler or SNR, which changes no row"
                )

    def _prepare_policies(self) -> None:
        settings, policies = self.settings, self.lineup.policies
        for policy in policies.values():
            if policy is None:
                self.case.receiver.check(settings.antennas, settings.users, 1)
            else:
                policy.prepare(own_case(policy, self.case))
        listed = {label: self.lineup.first(label) for label in self.lineup.listed}
        fixed = [
            label
            for label, policy in listed.items()
            if policy and not policy.follows_budget and policy.budget != settings.budget
        ]
        if settings.budget and fixed:
            self.note(f"The budget does not apply to {', '.join(fixed)}: each has its own cost.")

    def _announce_reference(self) -> None:
        settings = self.settings
        if settings.reference != "off" and not is_built_in(self.case.objective):
            calls = reference.objective_calls(self.case)
            total = calls * settings.realizations * settings.repeats * len(settings.snr_db)
            logging.getLogger("lofi_gym").warning(
                f"The reference for the gaps will score about {calls:,} schedules per decision "
                f"with your objective, {total:,} in all. reference='off' (--reference off) "
                "skips it."
            )

    @property
    def names(self) -> tuple[str, ...]:
        return super().names if self.settings.reference == "off" else (REFERENCE, *super().names)

    def __len__(self) -> int:
        return self._blocks * self.settings.repeats * len(self.settings.snr_db)

    def _rows(self, block: int) -> np.ndarray:
        first = block * self._block_size
        return np.arange(first, min(first + self._block_size, len(self.groups)))

    def _channels(self, block: int) -> np.ndarray:
        if block in self._kept:
            return self._kept[block]
        rows, settings = self._rows(block), self.settings
        rng = partial(seeding.stream, settings.seed, CHANNELS, block)
        with seeding.global_generators(rng()):
            raw, self.groups[rows] = self.source.realizations(
                rng(), rows, len(self.groups), settings.grid
            )
        if not self.source.draws_ahead:  # it might not give them again
            self._kept[block] = raw
        return raw

    def _chunks(self, number: int, names: dict[float, tuple[str, ...]]) -> Iterator[Chunk]:
        for block in range(self._blocks):
            raw = self._channels(block)
            digest = self.remember(block, digest_of(raw))
            for repeat in range(self.settings.repeats):
                for snr_db, players in names.items():
                    yield Chunk(tuple(Key(block, repeat, snr_db, number)), players, digest, raw)

    def rounds(self) -> Iterator[Any]:
        """The SNR grid, and then the points that each scheduler's crossing needs."""
        names, number = dict.fromkeys(self.settings.snr_db, self.names), 0
        while names:
            count = self._blocks * self.settings.repeats * len(names)
            yield count, partial(self._chunks, number, names)
            names, number = {}, number + 1
            for label in {*self.lineup.listed, self.baseline} - self.errors.keys():
                members = self.lineup.members[label]
                snrs, ber = self._ber_curve(members)
                for snr_db in crossing.next_points(snrs, ber.mean(1), self.settings.target_ber):
                    names[snr_db] = tuple(sorted([*names.get(snr_db, ()), *members]))

    def record(self, key: tuple[Any, ...], entries: dict[str, Entry]) -> None:
        block, repeat, snr_db, refinement = key
        best = entries[REFERENCE].values["score"] if REFERENCE in entries else np.nan
        for name, entry in entries.items():
            values = {"ber": entry.values["ber"]} if refinement else dict(entry.values)
            if not refinement:
                gap = best - values.pop("score", np.full(len(self._rows(block)), np.nan))
                # The same schedule with its slots renumbered can differ by rounding.
                gap[np.abs(gap) <= 1e-11 * np.abs(best)] = 0
                values["gap"] = gap.astype(np.float32)
                self._seconds[name, snr_db] += entry.seconds
            for metric, array in values.items():
                by_snr = self._values[name].setdefault(metric, {})
                if snr_db not in by_snr:
                    shape = self.settings.repeats, len(self.groups), *array.shape[1:]
                    by_snr[snr_db] = np.zeros(shape, array.dtype)
                by_snr[snr_db][repeat, self._rows(block)] = array

    def _by_channel(self, names: list[str], metric: str, snr_db: float) -> np.ndarray:
        seeds = [self._values[name][metric][snr_db] for name in names]
        return mean_over(seeds).mean(axis=0, dtype=float)

    def _ber_curve(self, names: list[str]) -> tuple[list[float], np.ndarray]:
        snrs = sorted(self._values[names[0]]["ber"])
        return snrs, np.array([self._by_channel(names, "ber", snr_db) for snr_db in snrs])

    def _crossings(self, names: list[str], bootstrap: Bootstrap) -> np.ndarray:
        snrs, ber = self._ber_curve(names)
        curves = np.array([bootstrap.resampled(by_channel) for by_channel in ber])
        return crossing.smooth_crossing(snrs, curves, self.settings.target_ber)

    def _cost(self, names: list[str], snrs: tuple[float, ...]) -> dict[str, float]:
        def seconds(names: list[str], snrs: tuple[float, ...]) -> float:
            total = np.mean([self._seconds[name, snr_db] for name in names for snr_db in snrs])
            return float(total) / (self.settings.repeats * len(self.groups))

        evaluations = np.mean([self._by_channel(names, "evaluations", snr_db) for snr_db in snrs])
        spent, unit = seconds(names, snrs), seconds([TIME_UNIT], self.settings.snr_db)
        return {"evaluations": float(evaluations), "seconds": spent, "relative_time": spent / unit}

    def _row(self, names: list[str], snr_db: float, bootstrap: Bootstrap) -> dict[str, Any]:
        row: dict[str, Any] = {"snr_db": snr_db}
        proven = self._values.get(REFERENCE, {}).get("proven", {})
        all_proven = bool(proven) and all(flags.all() for flags in proven.values())
        gap_limits = (0.0 if all_proven else -np.inf, np.inf)
        means = {metric: self._by_channel(names, metric, snr_db) for metric in _MEANS}
        for metric, values in means.items():
            row |= bootstrap.mean(metric, values, *(_LIMITS | {"gap": gap_limits}).get(metric, ()))
        row |= bootstrap.share("ber", means["ber"], self.settings.users)
        in_db = self.case.objective.unit == "dB"
        row |= bootstrap.mean("gap_db", means["gap"], *gap_limits) if in_db else absent("gap_db")
        for metric in _PAIRED:
            difference = means[metric] - self._by_channel([self.baseline], metric, snr_db)
            row |= bootstrap.mean(f"{metric}_vs_baseline", difference)
        few = min(_FEW_CARRIERS, bootstrap.independent / 3)
        row["rough_ber"] = bootstrap.carriers(means["ber"]) < few
        row |= self._cost(names, (snr_db,))
        row["proven"] = float(self._by_channel(names, "proven", snr_db).mean())
        row["reference_proven"] = float(proven[snr_db].mean(dtype=float)) if proven else None
        return row

    def describe(self, names: list[str], bootstrap: Bootstrap) -> Findings:
        settings, policy = self.settings, self.lineup.policies[names[0]]
        objective = {"objective": (policy and policy.objective) or self.case.objective.name}
        found = self._crossings(names, bootstrap)
        with np.errstate(invalid="ignore"):
            difference = found - self._crossings([self.baseline], bootstrap)
        is_1pct = settings.target_ber == DEFAULT_TARGET_BER
        where = {np.inf: "above", -np.inf: "below"}.get(found[0], "unresolved")
        summary = {
            **objective,
            **bootstrap.percentiles("snr_at_target_db", found),
            **bootstrap.percentiles("snr_at_1pct_db", found if is_1pct else found * np.nan),
            **bootstrap.percentiles("snr_vs_baseline_db", difference),
            "crossing": "crosses" if np.isfinite(found[0]) else where,
            **self._cost(names, settings.snr_db),
            "seeks_proof": bool(policy and policy.seeks_proof),
        }
        per_channel = {}
        for metric in self._values[names[0]]:
            seeds = [
                np.array([self._values[n][metric][snr] for snr in settings.snr_db]) for n in names
            ]
            per_channel[metric] = seeds[0] if metric == "schedule" else mean_over(seeds)
        rows = [self._row(names, snr_db, bootstrap) | objective for snr_db in settings.snr_db]
        return Findings(rows, summary, per_channel)

    def conclude(self, findings: dict[str, Findings], bootstrap: Bootstrap) -> dict[str, Any]:
        rows = [row for found in findings.values() for row in found.rows]
        self.note(*proof_notes(rows, [found.summary for found in findings.values()]))
        rare: dict[float, list[str]] = {}
        for row in rows:
            if row["rough_ber"] and row["snr_db"] <= self._highest_noted_db:
                rare.setdefault(row["snr_db"], []).append(row["scheduler"])
        if rare:
            rare = {k: v if len(v) <= 4 else [f"{len(v)} schedulers"] for k, v in rare.items()}
            where = "; ".join(f"at {snr:g} dB: {', '.join(rare[snr])}" for snr in sorted(rare))
            self.note(
                f"A few channels carry nearly all the bit errors ({where}). Such a BER is more "
                "often too low than too high, and its interval may miss. Raise realizations."
            )
        refined = {label: self._ber_curve(self.lineup.members[label])[0] for label in findings}
        name, unit = self.case.objective.name, self.case.objective.unit
        return {"objective": name, "gap_unit": unit, "simulated_snr_db": refined}


STUDY = PartitionStudy
