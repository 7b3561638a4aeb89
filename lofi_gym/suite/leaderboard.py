"""The leaderboard: a page and its figure, made from a folder of entries."""

import unicodedata
from pathlib import Path

from lofi_gym import _storage
from lofi_gym.suite import comparison, figure, formats, outputs, tables
from lofi_gym.suite.entry import Entry, load_entry
from lofi_gym.suite.formats import Table
from lofi_gym.suite.outputs import Entries
from lofi_gym.suite.tasks import TASKS, VERSION

PAGE, FIGURE = "leaderboard.md", "leaderboard.png"
_HEADING = "# Leaderboard\n\n<!-- Written by lofi-benchmark from the entries. Do not edit. -->"
_DETAILS = ("Scheduler", "Score", "Value", "Seeds", "Steps", "Evaluations", "Time")


def load_leaderboard(folder: Path) -> dict[str, Entry]:
    """The entries by name: the complete ones by falling score, and then the others by name."""
    if not folder.is_dir():
        raise ValueError(f"{folder} is no folder of entries")
    entries: dict[str, Entry] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() != ".json":
            continue
        entry = load_entry(path)
        if objections := entry._objections():
            raise ValueError(f"{path.name!r} cannot be on the leaderboard: {'; '.join(objections)}")
        key = " ".join(unicodedata.normalize("NFKC", entry.name).casefold().split())
        if key in entries:
            raise ValueError(f"two entries are named {entry.name}; give {path.name!r} another name")
        entries[key] = entry
    return {entry.name: entry for entry in sorted(entries.values(), key=_rank)}


def _rank(entry: Entry) -> tuple[bool, float, str]:
    return entry.summary["iqm"] is None, -(entry.summary["iqm"] or 0), entry.name


def _ranking(entries: Entries) -> Table:
    lines, means = [], [entry.summary["iqm"] for entry in entries.values()]
    for name, entry in entries.items():
        cells = dict.fromkeys(TASKS, "")
        for row in entry.rows:
            cells[row["task"]] = tables.NO_SCORE
            if row["score"] is not None:
                cells[row["task"]] = tables.rounded(row["score"]) + tables.mark(row)
        rank = "" if entry.summary["missing"] else str(1 + means.index(entry.summary["iqm"]))
        lines.append([rank, name, tables.interval(entry.summary, "iqm"), *cells.values()])
    marks = tables.about_marks([row for entry in entries.values() for row in entry.rows])
    header = ["Rank", "Entry", "IQM", *(f"`{task}`" for task in TASKS)]
    return Table("Ranking", header, lines, 2, outputs.ABOUT_IQM + marks)


def page(entries: Entries) -> str:
    introduction = (
        f"Version {VERSION} of [the suite](benchmark.md), on its test split. A score is 0 for "
        "`random` and 100 for `oracle`. Entrants run the suite themselves."
    )
    if not entries:
        return f"{_HEADING}\n\n{introduction}\n\nThere is no entry yet.\n"
    tasks = comparison.entered_tasks(list(entries.values()))
    said = {name: entry.about["description"] for name, entry in entries.items()}
    described = [f"{name}: {text}" for name, text in said.items() if text]
    blocks = [
        _HEADING,
        introduction,
        formats.markdown(_ranking(entries)),
        "\n".join(f"- {formats.as_markdown_text(line)}" for line in described),
        f"![The share of tasks and seeds above each score]({FIGURE})",
        outputs.ABOUT_PROFILE,
        formats.markdown(tables.by_task("Each task", entries, tasks, _DETAILS)),
        *map(formats.markdown, outputs.difference_tables(entries)),
        *formats.markdown_notes(outputs.notes(entries)),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def write(entries: Entries, folder: Path) -> None:
    outputs.check_ours(folder, (PAGE, FIGURE), _HEADING.partition("\n")[0])
    folder.mkdir(parents=True, exist_ok=True)
    _storage.write_text(folder / PAGE, page(entries))
    if entries:
        figure.write(entries, folder / FIGURE)
    else:
        (folder / FIGURE).unlink(missing_ok=True)
