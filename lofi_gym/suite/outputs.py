"""What `lofi-benchmark --compare` prints and writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _storage
from lofi_gym.suite import comparison, figure, formats, tables
from lofi_gym.suite.entry import Entry
from lofi_gym.suite.formats import Table

Entries = Mapping[str, Entry]
"""By label. Differences refer to the first."""
_FILES = ("scores.md", "scores.tex", "scores.csv", "differences.csv", "profile.png", "profile.pdf")
_HEADING = "# Entries compared"
_MEANS = {"iqm": "IQM", "partial_iqm": "IQM of these tasks"}
_THRESHOLDS = (0, 25, 50, 75, 100)
ABOUT_IQM = "IQM is the interquartile mean over tasks and seeds, and needs a score on every task."
ABOUT_PROFILE = "A task without a score is above none."


def _summary_table(entries: Entries) -> Table:
    rows = [
        [label, str(len(entry.summary["tasks"])), tables.interval(entry.summary, "iqm")]
        for label, entry in entries.items()
    ]
    return Table("The suite", ["Entry", "Tasks with a score", "IQM"], rows, 1, ABOUT_IQM)


def _differences(entries: Entries) -> list[dict[str, Any]]:
    (first, baseline), *others = entries.items()
    return [
        {"entry": label, "minus": first, "task": task, **found}
        for label, entry in others
        for task, found in comparison.differences(entry, baseline).items()
    ]


def difference_tables(entries: Entries) -> list[Table]:
    """One table, or none if no entry shares a task with the first."""
    rows = [
        [
            d["entry"],
            d["minus"],
            _MEANS.get(d["task"], d["task"]),
            tables.interval(d, "difference", "+"),
        ]
        for d in _differences(entries)
    ]
    header = ["Entry", "Minus", "Task", "Difference"]
    caption = "Differences of scores on the same drops. An interval that holds 0 shows no lead."
    return [Table("Paired differences", header, rows, 3, caption)] if rows else []


def _profile_table(entries: Entries, tasks: list[str]) -> Table:
    rows = [
        [label, *(f"{s:.0%}" for s in comparison.profile(entry, tasks, np.array(_THRESHOLDS)))]
        for label, entry in entries.items()
    ]
    header = ["Entry", *(f"Above {score}" for score in _THRESHOLDS)]
    caption = f"The share of these tasks and their seeds that is above each score. {ABOUT_PROFILE}"
    return Table("Performance profile", header, rows, 1, caption)


def _tables(entries: Entries) -> list[Table]:
    tasks = comparison.entered_tasks(list(entries.values()))
    return [
        tables.by_task("Costs", entries, tasks, tables.COSTS),
        tables.by_task("Scores", entries, tasks, tables.SCORES),
        *difference_tables(entries),
        _profile_table(entries, tasks),
        _summary_table(entries),
    ]


def notes(entries: Entries) -> list[str]:
    return [f"{label}: {note}" for label, entry in entries.items() for note in tables.notes(entry)]


def _setting(entries: Entries) -> str:
    return f"On {tables.setting_line(next(iter(entries.values())))}."


def as_text(entries: Entries) -> str:
    said = "\n".join(formats.paragraph(f"Note: {note}") for note in notes(entries))
    blocks = [_setting(entries), *map(formats.terminal, _tables(entries)), said]
    return "\n\n".join(filter(None, blocks))


def _score_rows(entries: Entries) -> list[dict[str, Any]]:
    """Lines get copied alone, so each carries its entry's version, split and notes."""
    rows = []
    for label, entry in entries.items():
        head = {"entry": label} | {key: entry.about[key] for key in ("suite_version", "split")}
        said = {"notes": " ".join(tables.notes(entry))}
        for row in entry.rows:
            rows.append(head | row | {"trained_on": ", ".join(row["trained_on"])} | said)
            del rows[-1]["runs"]
        mean = {"task": "iqm", "score": entry.summary["iqm"], "score_ci": entry.summary["iqm_ci"]}
        rows.append(head | mean | said)
    return rows


def check_ours(folder: Path, files: tuple[str, ...], heading: str) -> None:
    """Refuse to write over `files`, unless the first of them begins with our `heading`."""
    first = folder / files[0]
    if first.is_file() and first.read_bytes().startswith(heading.encode()):
        return
    for name in files:
        if (folder / name).exists():
            raise ValueError(f"{folder} has a {name} from elsewhere; choose another --out")


def write(entries: Entries, folder: Path) -> None:
    check_ours(folder, _FILES, _HEADING)
    folder.mkdir(parents=True, exist_ok=True)
    found, said = _tables(entries), notes(entries)
    blocks = [_HEADING, _setting(entries), *map(formats.markdown, found)]
    texts = {
        "scores.md": "\n\n".join(blocks + formats.markdown_notes(said)) + "\n",
        "scores.tex": formats.latex_document(found, [_setting(entries), *said]),
        "scores.csv": formats.as_csv(_score_rows(entries)),
        "differences.csv": formats.as_csv(_differences(entries)),
    }
    for name, text in texts.items():
        _storage.write_text(folder / name, text)
    for name in "profile.png", "profile.pdf":
        figure.write(entries, folder / name)
