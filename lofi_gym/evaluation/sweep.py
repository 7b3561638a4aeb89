"""`evaluate`: run a plan's chunks, and gather them into results."""

import hashlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks, _storage
from lofi_gym._progress import progress_bar
from lofi_gym.evaluation import statistics
from lofi_gym.evaluation.chunks import METRICS, Chunk, Outcome
from lofi_gym.evaluation.journal import Journal
from lofi_gym.evaluation.plan import Plan
from lofi_gym.evaluation.results import Results
from lofi_gym.evaluation.settings import BASELINE, PRESETS, TIME_UNIT, EvaluationSettings
from lofi_gym.evaluation.workers import workers

_MAX_JOBS = 1024


def evaluate(
    schedulers: Any = None,
    *,
    preset: str | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    progress: bool = False,
    command: str | None = None,
    **settings: Any,
) -> Results:
    """Compare schedulers on the same channels, pilot noise and symbols.

    A scheduler that raises an error is named in a warning and in `Results.errors`, and the
    others' results are kept.

    Args:
        schedulers: A list of what `make_policy` takes, and `"none"`; or a dict of them by name.
        preset: `"paper"` for the paper's channels, protocol and curves. Settings override it.
        out: A folder for tables, figures and results. A stopped sweep goes on from it.
        jobs: Local processes to use.
        cluster: The address of a Dask scheduler to use instead.
        progress: Show a progress bar.
        command: The command line to record in the results.
        **settings: The flags of `evaluate.py`, with `_` for `-` and `snr_db` for `--snr`.
    """
    jobs = _checks.integer("jobs", jobs, 1, _MAX_JOBS)
    if cluster is not None and jobs > 1:
        raise ValueError("give jobs or cluster, not both")
    if schedulers is not None:
        settings["schedulers"] = schedulers
    if preset is not None:
        settings = PRESETS[_checks.known("preset", preset, PRESETS)] | settings
    plan = Plan(_checks.build(EvaluationSettings, settings))
    tally = _Tally(plan)
    with workers(plan.job, jobs, cluster) as run:
        journal = None if out is None else Journal(Path(out), plan)
        with progress_bar("evaluating", len(plan), 0, progress) as advance:

            def unfinished() -> Iterator[Chunk]:
                for chunk in plan:
                    saved = journal and journal.finished(chunk)
                    if saved:
                        tally.add(saved)
                        advance(1)
                    else:
                        yield chunk

            for outcome in run(unfinished()):
                if journal:
                    journal.save(outcome)
                tally.add(outcome)
                advance(1)
    results = tally.results(command)
    if out is not None:
        results._write(Path(out))
    for name, error in results.errors.items():
        warnings.warn(f"scheduler {name} failed and is left out: {error}", stacklevel=2)
    return results


class _Tally:
    """Outcomes may come in any order: each has its own place."""

    def __init__(self, plan: Plan) -> None:
        self.plan, settings = plan, plan.settings
        self.played = list(plan.job.policies)
        grid = len(settings.snr_db), settings.repeats
        self.values = np.zeros(
            (len(METRICS), len(self.played), *grid, plan.realizations), np.float32
        )
        self.seconds = np.zeros((len(self.played), *grid, plan.blocks))
        self.reference_proven = np.zeros((*grid, plan.realizations), bool)
        self.digests: dict[int, str] = {}
        self.failures: list[tuple[Any, dict[str, str]]] = []

    def add(self, outcome: Outcome) -> None:
        block, repeat, snr_db = outcome.key
        snr, rows = self.plan.settings.snr_db.index(snr_db), self.plan.rows(block)
        self.values[:, :, snr, repeat, rows] = outcome.values
        self.seconds[:, snr, repeat, block] = outcome.seconds
        self.reference_proven[snr, repeat, rows] = outcome.reference_proven
        self.digests[block] = outcome.digest
        if outcome.errors:
            self.failures.append((outcome.key, outcome.errors))

    def results(self, command: str | None) -> Results:
        plan, settings = self.plan, self.plan.settings
        errors: dict[str, str] = {}
        for _, failed in sorted(self.failures, key=lambda failure: failure[0]):
            errors = failed | errors
        for yardstick in {BASELINE, TIME_UNIT} & errors.keys():
            raise ValueError(f"{yardstick} failed, so nothing can be compared: {errors[yardstick]}")
        # Part of a curve would be a biased one, so a scheduler that failed anywhere is left out.
        kept = [name for name in plan.listed if name not in errors]
        values = dict(zip(METRICS, self.values, strict=True))
        seconds = self.seconds.sum(axis=(2, 3)) / (settings.repeats * plan.realizations)
        unit = plan.job.objective.unit
        rows, summary = statistics.summarize(
            self.played, settings.snr_db, values, seconds, self.reference_proven, unit
        )
        for entry in summary:
            policy = plan.job.policies[entry["scheduler"]]
            entry["seeks_proof"] = policy is not None and policy._proves
        digest = hashlib.sha256("".join(map(self.digests.__getitem__, range(plan.blocks))).encode())
        chosen = [self.played.index(name) for name in kept]
        if chosen != list(range(len(chosen))):  # else views do, and spare a copy
            values = {name: array[chosen] for name, array in values.items()}
        return Results(
            config=plan.config,
            rows=[row for row in rows if row["scheduler"] in kept],
            summary=[entry for entry in summary if entry["scheduler"] in kept],
            errors=errors,
            about={
                "command": command,
                "baseline": BASELINE,
                "objective": plan.job.objective.name,
                "gap_unit": unit,
                "channels_digest": digest.hexdigest(),
                "versions": _storage.versions("torch"),
            },
            per_channel={name: array[: len(kept)] for name, array in values.items()},
        )
