"""The tables and sentences of entries' scores and costs."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lofi_gym._words import counted
from lofi_gym.suite import fields, formats
from lofi_gym.suite.formats import Table
from lofi_gym.suite.tasks import HEADLINES

if TYPE_CHECKING:
    from lofi_gym.suite.entry import Entry

NOT_ENTERED = "not entered"
NO_SCORE = "no score"
Row = dict[str, Any]
_SCALE = "A score is 0 for random and 100 for oracle. Brackets are 95% intervals."
_CENTRAL = "c marks a central scheduler, which sees the estimates of all sectors."
_UNCOUNTED = "+ marks code that could make evaluations that are not counted."
_COSTS = (
    "Steps are those of one seed's training. Evaluations and time are means for one decision, on "
    "the entrant's machine."
)


def interval(figures: Mapping[str, Any], name: str, sign: str = "") -> str:
    if figures[name] is None:
        return NO_SCORE
    value, low, high = (rounded(x, sign) for x in (figures[name], *figures[f"{name}_ci"]))
    return f"{value} [{low}, {high}]"


def rounded(score: float, sign: str = "") -> str:
    return f"{round(score, 1) + 0.0:{sign}.1f}"


def mark(row: Row) -> str:
    """What sets a score apart. Only in the partition could uncounted work pass a budget."""
    if row["knows"] == fields.CENTRAL:
        return " c"
    return "+" if row["uncounted"] and row["metric"] == "min_sinr_db" else ""


def about_marks(rows: Sequence[Row]) -> str:
    marks = set(map(mark, rows))
    return "".join(f" {text}" for k, text in ((" c", _CENTRAL), ("+", _UNCOUNTED)) if k in marks)


def _seconds(seconds: float) -> str:
    for unit, size in ("µs", 1e-6), ("ms", 1e-3):
        if seconds < 995 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {unit}"
    return f"{seconds:,.1f} s"


def _scheduler(row: Row) -> str:
    return f"{row['scheduler']} ({'reference' if row['is_oracle'] else row['kind']})"


def _steps(row: Row) -> str:
    if row["training_steps"] is None:
        return "" if row["kind"] == fields.RULE else "unknown"
    return f"{row['training_steps']:,}"


_CELLS: dict[str, Callable[[Row], str]] = {
    "Scheduler": _scheduler,
    "Score": lambda row: interval(row, "score") + mark(row),
    "Value": lambda row: HEADLINES[row["metric"]].shown(row["value"]),
    "Seeds": lambda row: str(row["seeds"]),
    "Steps": _steps,
    "Evaluations": lambda row: f"{row['evaluations']:,.0f}{'+' if row['uncounted'] else ''}",
    "Time": lambda row: _seconds(row["seconds"]),
}
SCORES, COSTS = ("Score", "Value", "Seeds"), ("Scheduler", "Steps", "Evaluations", "Time")


def by_task(
    title: str, entries: Mapping[str, "Entry"], tasks: Sequence[str], columns: Sequence[str]
) -> Table:
    """A line for each task and entry. With one entry, its name is left out."""
    lines, rows = [], [(label, row) for label, entry in entries.items() for row in entry.rows]
    for label, row in sorted(rows, key=lambda pair: tasks.index(pair[1]["task"])):
        if row["score"] is None:
            said = {"Scheduler": row["scheduler"], "Score": NO_SCORE}
            cells = [said.get(column, "") for column in columns]
        else:
            cells = [_CELLS[column](row) for column in columns]
        lines.append([row["task"], label, *cells] if len(entries) > 1 else [row["task"], *cells])
    names = ["Task", "Entry"] if len(entries) > 1 else ["Task"]
    captions = []
    if "Score" in columns:
        captions.append(_SCALE + about_marks([row for _, row in rows]))
    if "Time" in columns:
        captions.append(_COSTS)
    text_columns = len(names) + (columns[0] == "Scheduler")
    return Table(title, [*names, *columns], lines, text_columns, " ".join(captions))


def notes(entry: "Entry") -> list[str]:
    failed = [row for row in entry.rows if row["error"] is not None]
    return [f"{row['task']} has no score: {row['error']}" for row in failed] + entry.notes


def verdict(entry: "Entry") -> str:
    """The interquartile mean, or why there is none."""
    summary, scored = entry.summary, len(entry.summary["tasks"])
    if not summary["missing"]:
        return f"The interquartile mean of all {scored} tasks is {interval(summary, 'iqm')}."
    said = f"No score for the suite, because there is none on {', '.join(summary['missing'])}."
    if summary["partial_iqm"] is None or scored == 1:
        return said
    partial = interval(summary, "partial_iqm")
    return (
        f"{said} The interquartile mean of only the {counted(scored, 'task')} entered is {partial}."
    )


def setting_line(entry: "Entry") -> str:
    return f"version {entry.about['suite_version']} of the suite, {entry.about['split']} split"


def of_one_entry(entry: "Entry") -> str:
    tasks, blocks = [row["task"] for row in entry.rows], []
    for title, columns in ("Scores", SCORES), ("Costs", COSTS):
        blocks.append(formats.terminal(by_task(title, {entry.name: entry}, tasks, columns)))
    said = [f"Note: {note}" for note in notes(entry)] + [verdict(entry)]
    heading = formats.paragraph(f"{entry.name}: {setting_line(entry)}")
    return "\n\n".join([heading, *blocks, "\n".join(map(formats.paragraph, said))])
