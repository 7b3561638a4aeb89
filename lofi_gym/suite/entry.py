"""An entry: what some schedulers reached on the suite, and its file."""

import math
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks, _storage
from lofi_gym.suite import drops, fields, scores, tables
from lofi_gym.suite.reference import Reference, load_references
from lofi_gym.suite.tasks import VERSION

FORMAT_VERSION = 1
_MOST_BYTES = 16 * 2**20
_NO_SCORE = dict.fromkeys(("value", "score", "score_ci"))
_UNCHECKED = "Its training channels are not known, so nothing checked that it never saw these."


class Entry:
    """What `benchmark` and `load_entry` return. Printing it gives its scores.

    Attributes:
        name: What tables call it.
        about: Its `suite_version`, `split`, `name`, `description`, `command` and `versions`.
        rows: A dict for each task that was entered. `value` is the mean of the task's headline,
            and `score` is 0 for `random` and 100 for `oracle`, with the 95% interval `score_ci`.
            They are None if `error` gives a reason. `seconds` and `evaluations` are means for one
            decision, and `runs` has the value of each drop for each seed.
        summary: `iqm` and `iqm_ci` are the interquartile mean of the scores, or None unless every
            task of the suite has one. `partial_iqm` is that of the tasks that were entered, or
            None if one has no score. `missing` has the reason for each task without a score.
        scores: The array `(seeds, tasks)` of the rows that have a score, as `rliable` takes it.
        notes: What a reader of these scores must know.
    """

    def __init__(self, about: dict[str, Any], rows: list[dict[str, Any]]) -> None:
        self.about = fields.checked_about(about)
        self.name: str = self.about["name"]
        references = load_references(self.about["split"], self.about["suite_version"])
        by_task = {_checks.known("task", row["task"], references): row for row in rows}
        if not rows or len(by_task) < len(rows):
            raise ValueError("it must have at least one task, and no task twice")
        self._scored: dict[str, scores.TaskScores] = {}
        self.rows = [self._row(k, by_task[k], references[k]) for k in references if k in by_task]
        scores.check_seed_counts({task: len(s.of_seeds) for task, s in self._scored.items()})
        self.scores = scores.seeds_by_tasks(list(self._scored.values()))
        self.summary = self._summary(list(references))
        self.notes = [f"{row['task']}: {note}" for row in self.rows for note in row["notes"]]
        self.notes += [f"{row['task']}: {_UNCHECKED}" for row in self.rows if _is_unchecked(row)]
        self.notes += [f"It cannot be on the leaderboard: {why}." for why in self._objections()]

    def _row(self, task: str, given: dict[str, Any], reference: Reference) -> dict[str, Any]:
        try:
            row = fields.checked_row(given)
            head = {"task": task, "metric": reference.metric}
            if row["error"] is not None:
                return head | _NO_SCORE | {"seeds": 0} | row
            fields.check_fair(row, reference.budget)
            pool = reference.settings["channels"]
            if self.about["split"] == "test" and pool in row["trained_on"]:
                raise ValueError(f"it was trained on {pool}")
            seeds = [reference.pooled(run) for run in row["runs"]]
        except ValueError as error:
            raise ValueError(f"on {task}, {error}") from None
        self._scored[task] = scored = scores.TaskScores(seeds, reference)
        value = {"value": float(np.mean(seeds))}
        return head | value | scored.score() | {"seeds": len(scored.distinct)} | row

    def _summary(self, suite: list[str]) -> dict[str, Any]:
        reasons = dict.fromkeys(suite, tables.NOT_ENTERED)
        reasons |= {row["task"]: row["error"] for row in self.rows}
        missing = {task: reasons[task] for task in suite if task not in self._scored}
        summary = dict.fromkeys(("iqm", "iqm_ci", "partial_iqm", "partial_iqm_ci"))
        # Leaving out a task that failed would raise the mean of the others.
        if len(self._scored) == len(self.rows):
            estimates = scores.iqm_estimates(list(self._scored.values()))
            summary |= scores.with_interval("partial_iqm", estimates)
            if not missing:
                summary |= scores.with_interval("iqm", estimates)
        return summary | {"tasks": list(self._scored), "missing": missing}

    def _objections(self) -> list[str]:
        """Why it cannot stand on the leaderboard."""
        found = []
        if self.about["suite_version"] != VERSION:
            found.append(
                f"it is of version {self.about['suite_version']} of the suite, not {VERSION}"
            )
        if self.about["split"] != "test":
            found.append(f"it is of the {self.about['split']} split, which is for development")
        if tasks := [row["task"] for row in self.rows if row["is_oracle"]]:
            found.append(f"on {', '.join(tasks)} it is the oracle, which is no real scheduler")
        if tasks := [row["task"] for row in self.rows if row["seeds"] < len(row["runs"])]:
            found.append(f"on {', '.join(tasks)} some of its seeds are copies of each other")
        return found

    def __repr__(self) -> str:
        return tables.of_one_entry(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one JSON file. It replaces no file but an entry of the same name and split."""
        check_replaceable(Path(path), self.about, [row["task"] for row in self.rows])
        content = {"format_version": FORMAT_VERSION, **self.about, "summary": self.summary}
        drops.write_json(Path(path), content | {"rows": self.rows})


def _is_unchecked(row: dict[str, Any]) -> bool:
    """A saved model, for one, does not say which environment it learned in."""
    return row["kind"] not in (None, fields.RULE, fields.OWN_CODE) and not row["trained_on"]


def check_replaceable(path: Path, about: dict[str, Any], tasks: list[str]) -> None:
    """Refuse to lose a file, unless it is an earlier state of the entry of `about` and `tasks`."""
    if not path.exists():
        return
    try:
        earlier = load_entry(path)
    except ValueError:
        raise ValueError(f"{path} exists and is no entry; choose another file") from None
    is_same = all(earlier.about[key] == about[key] for key in ("name", "split", "suite_version"))
    if not is_same or not set(earlier.summary["tasks"]) <= set(tasks):
        raise ValueError(
            f"{path} holds an entry with another name or split, or with more tasks; delete it, or "
            "choose another place"
        )


def load_entry(path: str | os.PathLike[str]) -> Entry:
    """Open an entry's file, or the folder that `benchmark` wrote.

    Its scores are computed again from the values of its drops, and must be those that it states.
    """
    file = Path(path) / "entry.json" if Path(path).is_dir() else Path(path)
    try:
        return _load(file)
    except ValueError as error:  # it may quote the file, which must not steer a terminal
        raise ValueError(fields.printable(error)) from None


def _load(file: Path) -> Entry:
    if file.is_file() and file.stat().st_size > _MOST_BYTES:
        raise ValueError(f"{file} is larger than an entry's limit of {_MOST_BYTES >> 20} MiB")
    content = _storage.read_json(file, sys.maxsize)  # results.json has a higher version
    if "suite_version" not in content:
        raise ValueError(f"{file} is no entry: it has no suite_version")
    _storage.check_version(content["format_version"], FORMAT_VERSION, file)
    try:
        entry = Entry(content, fields.items("rows", content["rows"], dict))
        _check_stated(entry, content)
    except KeyError as error:
        raise ValueError(f"{file} is damaged: it lacks {error}") from None
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{file} is no valid entry: {error}") from None
    return entry


def _check_stated(entry: Entry, content: dict[str, Any]) -> None:
    """Intervals are not checked: only those that were just computed are ever shown."""
    if not isinstance(content["summary"], dict):
        raise ValueError("summary must be an object")
    stated = {row["task"].lower(): row for row in content["rows"]}
    figures = [
        (f"the {key} on {row['task']}", stated[row["task"]][key], row[key])
        for row in entry.rows
        for key in ("value", "score")
    ]
    figures += [(k, content["summary"][k], entry.summary[k]) for k in ("iqm", "partial_iqm")]
    for name, said, computed in figures:
        are_numbers = isinstance(said, int | float) and computed is not None
        if said != computed and not (are_numbers and math.isclose(said, computed, abs_tol=1e-6)):
            raise ValueError(f"it gives {name} as {said!r}, and its drops give {computed}")
