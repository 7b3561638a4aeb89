"""`evaluate`: run one study, or one for each value of a swept setting, and gather the results."""

import dataclasses
import os
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from typing_extensions import Unpack

from lofi_gym import _checks, _machine, _plugins, _problems
from lofi_gym._keywords import EvaluateKeywords, documented
from lofi_gym._progress import progress_bar
from lofi_gym.evaluation.execution import execute
from lofi_gym.evaluation.first_look import FirstLook
from lofi_gym.evaluation.journal import Journal, claim
from lofi_gym.evaluation.results import STYLES, Results, write
from lofi_gym.evaluation.study import Study
from lofi_gym.evaluation.workers import Workers
from lofi_gym.report.record import joined

_MAX_JOBS = 1024
_MAX_SWEPT_VALUES = 100
_NEVER_SWEPT = ("schedulers", "baseline", "policy", "schedules", "objective", "reference")
_UNITS = "_(db|dbm|kmh|mhz|mbps|ms)"


class _Sweep(NamedTuple):
    name: str
    values: dict[Any, Any]
    """By the labels that the results hold."""


@documented(EvaluateKeywords)
def evaluate(
    schedulers: Any = None,
    *,
    preset: str | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = 1,
    cluster: str | None = None,
    progress: bool | None = None,
    command: str | None = None,
    sweep: Mapping[str, Any] | None = None,
    style: str = "screen",
    resume: bool = False,
    **keywords: Unpack[EvaluateKeywords],
) -> Results:
    """Compare schedulers on the same channels, noise, symbols and traffic.

    A scheduler that raises an error is named in a warning and in `Results.errors`, and the
    others' results are kept. What a reader of the results must know is a warning too, and is in
    `Results.notes`.

    Args:
        schedulers: A list of what `make_policy` takes, and `"none"`; or a dict of them by name. In
            the dict, a list of training seeds makes one row.
        preset: `"paper"` for the paper's channels, protocol and curves, a preset of the cell,
            such as `"deadlines"`, or `"network"` or `"network-ftp"`. Settings override it.
        out: A folder for tables, figures and results. A stopped comparison goes on from it.
        jobs: Local processes to use. None uses all cores for the built-in schedulers and run
            folders, and this process for your own code.
        cluster: The address of a Dask scheduler to use instead.
        progress: Show a progress bar. By default it is shown in a notebook only.
        command: The command line to record in the results.
        sweep: One setting and its numbers, names or functions, such as `{"users": [8, 16, 24]}`.
        style: How the figures in `out` are drawn: `"screen"` or `"paper"`.
        resume: Also reuse what your own code computed in `out`. Nothing can check that this code
            is unchanged, so by default its work is done again.
    """
    settings: dict[str, Any] = dict(keywords)
    jobs = None if jobs is None else _checks.integer("jobs", jobs, 1, _MAX_JOBS)
    style = _checks.known("style", style, STYLES)
    if _checks.flag("resume", resume) and out is None:
        raise ValueError("resume needs out, the folder with the saved work")
    if cluster is not None and jobs not in (None, 1):
        raise ValueError("give jobs or cluster, not both")
    if schedulers is not None:
        settings["schedulers"] = schedulers
    problem, preset = _problems.of_preset(preset)
    kind = _problems.module(problem, "study").STUDY
    check_problem(settings, problem, lambda p: _problems.module(p, "study").STUDY.settings_kind)
    snrs = () if kind.has_snr_grid else settings.get("snr_db")
    if len(_checks.listed("snr_db", snrs, _MAX_SWEPT_VALUES)) > 1:
        if sweep is not None:
            raise ValueError(f"several SNRs are a sweep in the {problem}; sweep only one setting")
        sweep = {"snr_db": settings.pop("snr_db")}
    swept = None if sweep is None else _checked_sweep(sweep, kind.settings_kind, settings)
    studies = _studies(kind, settings, preset, swept)
    config = _config(studies, swept)
    with Workers(studies, jobs, cluster) as workers:
        if out is not None:
            claim(Path(out), config)
        with progress_bar("evaluating", sum(map(len, studies)), 0, progress) as bar:
            for number, study in enumerate(studies):
                journal = None if out is None else Journal(Path(out), number)
                first_look = FirstLook(study) if progress and swept is None else None
                execute(study, workers, journal, bar, resume, first_look)
    errors = {label: error for study in studies for label, error in study.errors.items()}
    parts = [study.finish(errors, command) for study in studies]
    results = parts[0] if swept is None else joined(config, parts)
    if out is not None:
        write(results, Path(out), style, jobs=jobs or _machine.cores())
    for name, error in results.errors.items():
        warnings.warn(f"scheduler {name} failed and is left out: {error}", stacklevel=2)
    return results


def check_problem(
    names: Collection[str],
    problem: str,
    settings_of: Callable[[str], Any],
    problems: Collection[str] = _problems.NAMES,
) -> None:
    """Refuse a setting that only another problem has, and say how to choose that problem."""
    for name in (name for name in names if name not in _checks.fields_of(settings_of(problem))):
        for other in problems:
            if name in _checks.fields_of(settings_of(other)):
                presets = ", ".join(k for k, v in _problems.PRESETS.items() if v == other)
                fix = f"add --preset with one of {presets}"
                raise _checks.UnknownKeyword(
                    f"{name} is a setting of the {other}, not of the {problem}; "
                    f"{'leave out --preset' if other == _problems.DEFAULT else fix}"
                )


def _checked_sweep(sweep: Any, kind: Any, settings: dict[str, Any]) -> _Sweep:
    """Numbers come in rising order, and names and functions in the order given."""
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise ValueError(
            f"sweep takes one setting and its values, as {{'users': [8, 16]}}; got {sweep}"
        )
    ((spelling, values),) = sweep.items()
    types = {f.name: str(f.type) for f in dataclasses.fields(kind) if f.name not in _NEVER_SWEPT}
    name = str(spelling).replace("-", "_")
    with_unit = [field for field in types if re.fullmatch(re.escape(name) + _UNITS, field)]
    if name not in types:
        name = _checks.known("setting to sweep", with_unit[0] if with_unit else name, types)
    if name in settings:
        raise ValueError(f"{name} is swept, so do not set it too")
    if isinstance(values, list | tuple) and any(isinstance(v, list | tuple) for v in values):
        raise ValueError(f"a sweep of {name} takes single values; compare ranges in separate runs")
    listed = _checks.listed(f"the sweep of {name}", values, _MAX_SWEPT_VALUES)
    if not listed:
        raise ValueError(f"the sweep of {name} has no values")
    if not re.search(r"\b(int|float)\b", types[name]):
        if not all(isinstance(v, str | bool | os.PathLike) or callable(v) for v in listed):
            raise ValueError(f"a sweep of {name} takes names or functions, got {listed}")
        return _Sweep(name, _by_label(listed))
    off = [None] if None in listed else []
    numbers = {_checks.number(name, value, -1e12, 1e12) for value in listed if value is not None}
    ordered = [int(n) if n.is_integer() else n for n in sorted(numbers)] + off
    return _Sweep(name, {number: number for number in ordered})


def _by_label(values: list[Any]) -> dict[Any, Any]:
    """Different functions of one name, such as two lambdas, are numbered by their place."""
    labelled: dict[Any, Any] = {}
    for place, value in enumerate(values, 1):
        label = _plugins.plain(value)
        if not callable(value):
            labelled[label] = label
        elif value not in labelled.values():
            labelled[f"{label} #{place}" if label in labelled else label] = value
    return labelled


def _studies(
    kind: Any, settings: dict[str, Any], preset: str | None, swept: _Sweep | None
) -> list[Study]:
    if swept is None:
        return [kind(settings, preset, False)]
    name, values = swept
    studies = [kind(settings | {name: value}, preset, True) for value in values.values()]
    studies[0].check_sweep(name)
    if len({getattr(study.settings, "headline", None) for study in studies}) > 1:
        raise ValueError(f"these values of {name} are judged by different metrics; run them apart")
    lists = [study.lineup.listed for study in studies]
    if any(labels != lists[0] for labels in lists):  # the usual schedulers depend on the size
        common = [label for label in lists[0] if all(label in labels for labels in lists)]
        return _studies(kind, settings | {"schedulers": common}, preset, swept)
    return studies


def _config(studies: list[Study], swept: _Sweep | None) -> dict[str, Any]:
    configs = [study.config for study in studies]
    if swept is None:
        return configs[0]
    same = {
        k: v for k, v in configs[0].items() if all(c[k] == v for c in configs) and k != swept.name
    }
    return same | {"sweep": {swept.name: list(swept.values)}}
