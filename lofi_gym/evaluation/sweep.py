"""`evaluate`: run one study, or one for each value of a swept setting, and gather the results."""

import dataclasses
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lofi_gym import _checks, _problems
from lofi_gym._progress import progress_bar
from lofi_gym.evaluation.execution import execute
from lofi_gym.evaluation.journal import Journal, claim
from lofi_gym.evaluation.results import STYLES, Results, write
from lofi_gym.evaluation.study import Study
from lofi_gym.evaluation.workers import workers
from lofi_gym.report.record import joined

_MAX_JOBS = 1024
_MAX_SWEPT_VALUES = 100


def evaluate(
    schedulers: Any = None,
    *,
    preset: str | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    progress: bool | None = None,
    command: str | None = None,
    sweep: Mapping[str, Any] | None = None,
    style: str = "screen",
    resume: bool = False,
    **settings: Any,
) -> Results:
    """Compare schedulers on the same channels, noise, symbols and traffic.

    A scheduler that raises an error is named in a warning and in `Results.errors`, and the
    others' results are kept. What a reader of the results must know is a warning too, and is in
    `Results.notes`.

    Args:
        schedulers: A list of what `make_policy` takes, and `"none"`; or a dict of them by name. In
            the dict, a list of training seeds makes one row.
        preset: `"paper"` for the paper's channels, protocol and curves; `"cell"`, `"deadlines"` or
            `"downlink"` for the cell. Settings override it.
        out: A folder for tables, figures and results. A stopped comparison goes on from it.
        jobs: Local processes to use.
        cluster: The address of a Dask scheduler to use instead.
        progress: Show a progress bar. By default it is shown in a notebook only.
        command: The command line to record in the results.
        sweep: One numeric setting and its values, such as `{"users": [8, 16, 24]}`.
        style: How the figures in `out` are drawn: `"screen"` or `"paper"`.
        resume: Also reuse what your own code computed in `out`. Nothing can check that this code
            is unchanged, so by default its work is done again.
        **settings: The flags of `evaluate.py`, with `_` for `-` and `snr_db` for `--snr`.
    """
    jobs = _checks.integer("jobs", jobs, 1, _MAX_JOBS)
    style = _checks.known("style", style, STYLES)
    if _checks.flag("resume", resume) and out is None:
        raise ValueError("resume needs out, the folder with the saved work")
    if cluster is not None and jobs > 1:
        raise ValueError("give jobs or cluster, not both")
    if schedulers is not None:
        settings["schedulers"] = schedulers
    problem, preset = _problems.of_preset(preset)
    kind = _problems.module(problem, "study").STUDY
    swept = None if sweep is None else _checked_sweep(sweep, kind.settings_kind, settings)
    studies = _studies(kind, settings, preset, swept)
    config = _config(studies, swept)
    with ExitStack() as stack:
        mappers = [stack.enter_context(workers(study.job, jobs, cluster)) for study in studies]
        if out is not None:
            claim(Path(out), config)
        bar = stack.enter_context(progress_bar("evaluating", sum(map(len, studies)), 0, progress))
        for number, (study, run) in enumerate(zip(studies, mappers, strict=True)):
            execute(study, run, None if out is None else Journal(Path(out), number), bar, resume)
    errors = {label: error for study in studies for label, error in study.errors.items()}
    parts = [study.finish(errors, command) for study in studies]
    results = parts[0] if swept is None else joined(config, parts)
    if out is not None:
        write(results, Path(out), style)
    for name, error in results.errors.items():
        warnings.warn(f"scheduler {name} failed and is left out: {error}", stacklevel=2)
    return results


def _checked_sweep(sweep: Any, kind: Any, settings: dict[str, Any]) -> tuple[str, list[Any]]:
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise ValueError(
            f"sweep takes one setting and its values, as {{'users': [8, 16]}}; got {sweep}"
        )
    ((given, values),) = sweep.items()
    types = {f.name: str(f.type) for f in dataclasses.fields(kind)}
    numeric = [
        name for name, annotation in types.items() if re.search(r"\b(int|float)\b", annotation)
    ]
    name = str(given).replace("-", "_")
    with_unit = [
        field for field in numeric if re.fullmatch(f"{re.escape(name)}_(db|kmh|mhz)", field)
    ]
    name = _checks.known("setting to sweep", with_unit[0] if with_unit else name, numeric)
    if name in settings:
        raise ValueError(f"{name} is swept, so do not set it too")
    listed = _checks.listed(f"the sweep of {name}", values, _MAX_SWEPT_VALUES)
    if not listed:
        raise ValueError(f"the sweep of {name} has no values")
    numbers = sorted({_checks.number(name, value, -1e12, 1e12) for value in listed})
    return name, [int(number) if number.is_integer() else number for number in numbers]


def _studies(
    kind: Any, settings: dict[str, Any], preset: str | None, swept: tuple[str, list[Any]] | None
) -> list[Study]:
    if swept is None:
        return [kind(settings, preset, False)]
    name, values = swept
    studies = [kind(settings | {name: value}, preset, True) for value in values]
    lists = [study.lineup.listed for study in studies]
    if any(labels != lists[0] for labels in lists):  # the usual schedulers depend on the size
        common = [label for label in lists[0] if all(label in labels for labels in lists)]
        return _studies(kind, settings | {"schedulers": common}, preset, swept)
    return studies


def _config(studies: list[Study], swept: tuple[str, list[Any]] | None) -> dict[str, Any]:
    configs = [study.config for study in studies]
    if swept is None:
        return configs[0]
    same = {
        k: v for k, v in configs[0].items() if all(c[k] == v for c in configs) and k != swept[0]
    }
    return same | {"sweep": {swept[0]: swept[1]}}
