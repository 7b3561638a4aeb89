"""`benchmark`: from schedulers to an entry."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _checks, _notes, _plugins, _storage
from lofi_gym.channels.stored import identity
from lofi_gym.suite import drops, fields, scores
from lofi_gym.suite.entry import Entry, check_replaceable
from lofi_gym.suite.playing import RANDOM, Play, play_all
from lofi_gym.suite.reference import Reference, load_references
from lofi_gym.suite.tasks import SPLITS, TASKS, VERSION

_MAX_JOBS = 1024
_MOST_DRIFT = 0.02
"""How far a drop of `random` may be from its stored value on average, as a share of the span."""


def benchmark(
    schedulers: Mapping[str, Any],
    split: str = "test",
    *,
    name: str | None = None,
    description: str = "",
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = 1,
    cluster: str | None = None,
    progress: bool | None = None,
    resume: bool = False,
    command: str | None = None,
    **settings: Any,
) -> Entry:
    """Score schedulers on the suite's frozen tasks, where `random` gets 0 and `oracle` 100.

    A scheduler that cannot play a task, fails, passes the budget, uses the true channel or was
    trained on the test channels gets no score there. A warning and the summary say why.

    Args:
        schedulers: By task, anything that `evaluate` takes. A list is the training seeds of one
            method. `lofi-benchmark --list` shows the tasks.
        split: `"test"`, or `"validation"` for development.
        name: What tables call the entry. By default, the names of its schedulers.
        description: One line on the method, and on where its code is.
        out: A folder for `entry.json` and the saved work. A stopped run goes on from it.
        jobs: Local processes to use. None uses all cores, but this process for your own code.
        cluster: The address of a Dask scheduler to use instead.
        progress: Show progress bars. By default they are shown in a notebook only.
        resume: Also reuse what your own code computed in `out`. Nothing can check that this code
            is unchanged, so by default its work is done again.
        command: The command line to record in the entry.
        **settings: Refused, because a task's settings are frozen. `evaluate` takes them.
    """
    if settings:
        raise _checks.UnknownKeyword(
            f"benchmark takes no {', '.join(settings)}: the settings of its tasks are frozen, so "
            "that scores can be compared. For other settings, use evaluate"
        )
    split, seeds = _checks.known("split", split, SPLITS), _seeds_by_task(schedulers)
    jobs = None if jobs is None else _checks.integer("jobs", jobs, 1, _MAX_JOBS)
    if _checks.flag("resume", resume) and out is None:
        raise ValueError("resume needs out, the folder with the saved work")
    if cluster is not None and jobs not in (None, 1):
        raise ValueError("give jobs or cluster, not both")
    about = about_entry(seeds, split, name, description, command)
    folder, references = None if out is None else Path(out), load_references(split)
    if folder is not None:
        check_replaceable(folder / "entry.json", about, list(seeds))

    rows: dict[str, dict[str, Any]] = {}
    plays = []
    for task in seeds:  # whatever can be refused is refused before any work
        rows[task] = {"task": task, "scheduler": _label(seeds[task]), "error": None}
        try:
            play = Play(task, split, seeds[task])
            rows[task] |= _described(play)
            _check_before(play, rows[task], split)
            plays.append(play)
        except Exception as error:  # a user's code may raise anything
            _give_no_score(rows[task], error)
    scores.check_seed_counts({play.name: len(play.members) for play in plays})

    play_all(plays, folder, jobs, cluster, resume, progress)
    for play in plays:
        try:
            rows[play.name] |= _measured(play, references[play.name])
            fields.check_fair(rows[play.name], play.task.budget)
        except ValueError as error:
            _give_no_score(rows[play.name], error)
    entry = Entry(about, list(rows.values()))
    _notes.warn(*(f"{row['task']}: {note}" for row in entry.rows for note in row["notes"]))
    if folder is not None:
        entry.save(folder / "entry.json")
    return entry


def _seeds_by_task(schedulers: Any) -> dict[str, Sequence[Any]]:
    if not isinstance(schedulers, Mapping) or not schedulers:
        raise ValueError(
            "schedulers must be a dict with a scheduler for each task to enter, such as "
            f"{{'urban': 'tuned'}}; the tasks are {', '.join(TASKS)}"
        )
    given = {_checks.known("task", k, TASKS): _checks.several(v) for k, v in schedulers.items()}
    if len(given) < len(schedulers):
        raise ValueError("a task is named twice; give its seeds as one list")
    for task, seeds in given.items():
        _checks.integer(f"the number of seeds on {task}", len(seeds), 1, fields.MOST_SEEDS)
    return {task: given[task] for task in TASKS if task in given}


def about_entry(
    seeds: Mapping[str, Sequence[Any]],
    split: str,
    name: str | None,
    description: str = "",
    command: str | None = None,
) -> dict[str, Any]:
    """The checked `about` of the entry that these schedulers will make."""
    if name is None:
        name = _joined([_label(listed) for listed in seeds.values()])
    command = command or f"lofi_gym.benchmark({_plugins.plain(seeds)}, split={split!r})"
    about = {"suite_version": VERSION, "split": split, "name": name, "description": description}
    about |= {"command": fields.printable(command), "versions": _storage.versions("torch")}
    return fields.checked_about(about)


def _label(seeds: Sequence[Any]) -> str:
    paths = str | os.PathLike
    return _joined([os.fspath(s) if isinstance(s, paths) else _plugins.name_of(s) for s in seeds])


def _joined(names: Sequence[Any], longest: int = fields.LONGEST_NAME) -> str:
    return fields.printable(", ".join(dict.fromkeys(filter(None, names))), longest)


def _give_no_score(row: dict[str, Any], error: Exception) -> None:
    reason = error if isinstance(error, ValueError) else _plugins.describe(error)
    row["error"] = fields.printable(reason)
    warnings.warn(f"{row['task']} gets no score: {row['error']}", stacklevel=3)


def _described(play: Play) -> dict[str, Any]:
    """What is known before it plays. Seeds that differ get the least flattering description."""
    policies = play.policies
    if None in policies:
        raise ValueError("'none' puts all users in every slot, which is no schedule")
    is_yours = any(map(play.study.job.runs_user_code, play.members))
    knows = [policy.knows for policy in policies]
    steps = [policy.training_steps for policy in policies]
    known_steps = [_checks.integer("training_steps", n, 0, 10**15) for n in steps if n is not None]
    learned = _joined([policy.learned for policy in policies])
    uncounted = [policy.uncounted for policy in policies]
    if is_yours:
        uncounted.append("any search of its own")
    rules = [f"{k}={v}" for policy in policies for k, v in _plugins.plain(policy.rules).items()]
    sources = [source["name"] for policy in policies for source in policy.trained_on]
    return {
        "kind": _kind(learned, is_yours, bool(known_steps)),
        "knows": next((k for k in (fields.TRUTH, fields.CENTRAL) if k in knows), knows[0]),
        "rules": _joined(rules, fields.LONGEST_TEXT),
        "uncounted": _joined(uncounted, fields.LONGEST_TEXT) or None,
        "training_steps": max(known_steps, default=None),
        "is_oracle": play.is_oracle,
        "trained_on": [fields.printable(source) for source in dict.fromkeys(sources)],
    }


def _kind(learned: str, is_yours: bool, is_trained: bool) -> str:
    if learned:
        return fields.printable(fields.AGENT + learned, fields.LONGEST_NAME)
    if is_yours:
        return fields.OWN_MODEL if is_trained else fields.OWN_CODE
    return fields.RULE


def _check_before(play: Play, row: dict[str, Any], split: str) -> None:
    budget, policies = play.task.budget, play.policies
    _checks.integer("the number of seeds", len(policies), 1, fields.MOST_SEEDS)
    declared = max(getattr(p, "evaluations", p.budget) for p in policies) if budget else 0
    fields.check_fair(row | {"evaluations": 0, "most_evaluations": declared}, budget)
    if any(getattr(policy, "seeks_proof", False) for policy in policies):  # it might take hours
        raise ValueError(f"a proof of the optimum passes the budget of {budget} evaluations")
    marks = [source.get("marks", ()) for policy in policies for source in policy.trained_on]
    source = play.study.source
    if split == "test" and any(identity.holds_any(source, sample) for sample in marks):
        raise ValueError(f"it was trained on channels that are in {source.name}")


def _measured(play: Play, reference: Reference) -> dict[str, Any]:
    if play.error:
        raise ValueError(f"it failed: {play.error}")
    _check_simulator(play, reference)
    found = [play.findings(member) for member in play.members]
    runs = [drops.stored(seed.per_channel, reference.metric) for seed in found]
    for run in runs:
        reference.pooled(run)  # it refuses a drop without a value
    return {
        "seconds": float(np.mean([seed.summary["seconds"] for seed in found])),
        "evaluations": float(np.mean([seed.summary["evaluations"] for seed in found])),
        "most_evaluations": float(max(seed.per_channel["evaluations"].max() for seed in found)),
        "notes": [fields.printable(note) for note in play.notes()],
        "runs": runs,
    }


def _check_simulator(play: Play, reference: Reference) -> None:
    """`random` is played again in every run. It must give its stored values, but for rounding."""
    again = reference.pooled(drops.stored(play.findings(RANDOM).per_channel, reference.metric))
    span = abs(np.mean(reference.oracle - reference.random))
    if np.abs(again - reference.random).mean() > _MOST_DRIFT * span:
        raise ValueError(
            "random did not give its stored values, so this installation does not simulate the "
            f"task of version {VERSION} of the suite; install an unchanged lofi-gym"
        )
