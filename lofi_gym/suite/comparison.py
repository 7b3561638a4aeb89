"""Several entries side by side: paired differences and performance profiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lofi_gym.suite import scores
from lofi_gym.suite.entry import Entry
from lofi_gym.suite.reference import load_references


def by_label(entries: Sequence[Entry]) -> dict[str, Entry]:
    """The entries, which must be of one suite, under names that tell them apart."""
    labelled: dict[str, Entry] = {}
    for entry in entries:
        for key in "suite_version", "split":
            if entry.about[key] != entries[0].about[key]:
                raise ValueError(
                    f"entries cannot be compared unless they have one {key}: {entries[0].name} has "
                    f"{entries[0].about[key]}, and {entry.name} has {entry.about[key]}"
                )
        label, number = entry.name, 1
        while label in labelled:
            number += 1
            label = f"{entry.name} #{number}"
        labelled[label] = entry
    return labelled


def entered_tasks(entries: Sequence[Entry]) -> list[str]:
    """The tasks that any of them entered, in the suite's order."""
    entered = {row["task"] for entry in entries for row in entry.rows}
    suite = load_references(entries[0].about["split"], entries[0].about["suite_version"])
    return [task for task in suite if task in entered]


def differences(entry: Entry, baseline: Entry) -> dict[str, dict[str, Any]]:
    """`difference` and `difference_ci` on each task that both have a score on.

    The interquartile means are compared too if they are of the same tasks, under the key `iqm` if
    these are the whole suite, and else under `partial_iqm`.
    """
    ours, theirs = entry._scored, baseline._scored
    found = {task: ours[task].minus(theirs[task]) for task in ours if task in theirs}
    have_means = None not in (entry.summary["partial_iqm"], baseline.summary["partial_iqm"])
    if have_means and ours.keys() == theirs.keys():
        first, second = (scores.iqm_estimates(list(tasks.values())) for tasks in (ours, theirs))
        key = "partial_iqm" if entry.summary["missing"] else "iqm"
        found[key] = scores.with_interval("difference", first - second)
    return found


def profile(entry: Entry, tasks: Sequence[str], thresholds: np.ndarray) -> np.ndarray:
    """The share of the tasks and seeds whose score is above each threshold.

    One of `tasks` on which the entry has no score is above none.
    """
    above = entry.scores[..., None] > thresholds
    return above.mean(axis=0).sum(axis=0) / len(tasks)
