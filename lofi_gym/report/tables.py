"""From results to tables of text, before any format."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from lofi_gym.report import styles
from lofi_gym.report.content import Column, Mark, Metric, Table
from lofi_gym.report.record import (
    DASH,
    Record,
    entries,
    is_not_counted,
    parts,
    presentation,
    swept,
    swept_labels,
)

_SWEPT_COLUMNS = 4


class Cell(NamedTuple):
    value: str
    interval: str = ""

    def __str__(self) -> str:
        return f"{self.value} {self.interval}".strip()


def column(record: Record, metric: Metric, rows: list[dict[str, Any]]) -> Column:
    """`metric` of the `rows`. An entry's `FIELD_text` stands in for a missing value."""
    values: list[float | str | None] = []
    for entry in rows:
        value = "not counted" if is_not_counted(entry, metric.field) else entry.get(metric.field)
        is_baseline = metric.paired and entry["scheduler"] == record.about["baseline"]
        values.append(None if is_baseline else entry.get(f"{metric.field}_text") or value)
    intervals = [e.get(f"{metric.field}_ci") if metric.with_interval else None for e in rows]
    mark = metric.mark
    marks = [
        mark.sign if mark and entry.get(mark.field) and not isinstance(value, str) else ""
        for entry, value in zip(rows, values, strict=True)
    ]
    return Column(metric, values, intervals, marks)


def table(record: Record, title: str, metrics: list[Metric], rows: list[dict[str, Any]]) -> Table:
    """The columns in which no scheduler has a value are left out."""
    columns = [column(record, metric, rows) for metric in metrics]
    filled = [made for made in columns if any(value is not None for value in made.values)]
    return Table(title, [entry["scheduler"] for entry in rows], filled)


def build(record: Record) -> list[Table]:
    name = swept(record)
    if name:
        built = [*_of_sweep(record, name), _of_whole_sweep(record)]
    else:
        built = presentation(record).tables(record)
    return [made for made in built if made.columns]


def swept_metrics(record: Record) -> list[Metric]:
    """The metrics that are shown against the swept setting. The first is the headline."""
    marked = [replace(p, about=p.about | {"swept": swept(record)}) for p in parts(record)]
    return presentation(record).swept_metrics(marked)


def _of_sweep(record: Record, name: str, most_columns: int = _SWEPT_COLUMNS) -> list[Table]:
    values, records, built = swept_labels(record), parts(record), []
    for metric in swept_metrics(record):
        columns = [
            column(record, metric._replace(header=f"{name} {value}"), entries(at_value))
            for value, at_value in zip(values, records, strict=True)
        ]
        if any(value is not None for made in columns for value in made.values):
            title, step = f"{metric.axis}, by {name}", most_columns
            for first in range(0, len(columns), step):
                built.append(Table(title, record.schedulers, columns[first : first + step]))
    return built


def _of_whole_sweep(record: Record) -> Table:
    """What follows from all values together. It has no columns for most sweeps."""
    metrics = getattr(presentation(record), "WHOLE_SWEEP_METRICS", [])
    return table(record, "Over the whole sweep", metrics, entries(parts(record)[0]))


def overview(record: Record) -> Table:
    """The one table that answers first. Of a sweep, it has the headline figure at each value."""
    name = swept(record)
    if name is None:
        chosen = presentation(record).overview(record)
        metrics = [metric._replace(with_interval=False, meaning="") for metric in chosen.metrics]
        return table(record, chosen.caption, metrics, chosen.rows)
    values = swept_labels(record)
    whole = next(iter(_of_sweep(record, name, len(values))), Table("", record.schedulers, []))
    columns = [
        made._replace(
            metric=made.metric._replace(header=value), intervals=[None] * len(made.values)
        )
        for value, made in zip(values, whole.columns, strict=False)
    ]
    columns += _of_whole_sweep(record).columns
    return whole._replace(title=f"{whole.title}.", columns=columns)


def overview_grid(record: Record, table: Table) -> list[list[str]]:
    """`grid`, with what each scheduler is."""
    described = styles.descriptions(record)
    words = ["What it is", *(described[name] for name in table.schedulers)]
    rows = grid(record, table, with_learning=False)
    return [[name, what, *cells] for what, (name, *cells) in zip(words, rows, strict=True)]


def overview_caption(record: Record, table: Table) -> str:
    return f"{table.title} {caption(record, table)}".strip()


def grid(record: Record, table: Table, with_learning: bool = True) -> list[list[str]]:
    """The header and the rows, as plain text."""
    marked = names(record, with_learning)
    columns = [[column.metric.header, *map(str, cells(column))] for column in table.columns]
    first = ["Scheduler", *(marked[name] for name in table.schedulers)]
    return [list(row) for row in zip(first, *columns, strict=True)]


def cells(column: Column) -> list[Cell]:
    """Every number of a column has the same decimals, so that their digits line up."""
    metric, decimals = column.metric, column.metric.decimals
    if decimals is None:
        sizes = [abs(v * metric.scale) for v in column.values if isinstance(v, float | int) and v]
        decimals = min(max(1 - math.floor(math.log10(min(sizes, default=10))), 0), 6)

    def shown(value: float | None) -> str:
        if value is None:
            return "?"
        rounded = round(value * metric.scale, decimals) + 0.0  # never -0.0
        return format(rounded, f"{'+' if metric.paired else ''},.{decimals}f")

    def cell(value: float | str | None, interval: Any, mark: str) -> Cell:
        if value is None or isinstance(value, str):
            return Cell(value or DASH)
        return Cell(shown(value) + mark, f"[{', '.join(map(shown, interval))}]" if interval else "")

    return list(map(cell, column.values, column.intervals, column.marks))


def caption(record: Record, table: Table) -> str:
    """What the table's own columns and marks mean."""
    said = list(dict.fromkeys(column.metric.meaning for column in table.columns))
    texts = [cell for column in table.columns for cell in cells(column)]
    if any(cell.interval for cell in texts):
        said.append("Brackets are 95% confidence intervals.")
    if any("?" in cell.interval for cell in texts):
        said.append("?: that end of the interval lies outside the SNR grid.")
    summary = {e["scheduler"]: e for e in record.summary if e["scheduler"] in table.schedulers}
    marks = (column.metric.mark for column in table.columns if any(column.marks))
    said += [f"{mark.sign}: {mark.meaning}." for mark in dict.fromkeys(marks) if mark]
    seeds = {name: e["seeds"] for name, e in summary.items() if e.get("seeds", 1) > 1}
    said += [
        f"{name} is the mean of {n} training seeds, and its intervals include their variation."
        for name, n in seeds.items()
    ]
    if any(presentation(record).other_objective(record, entry) for entry in summary.values()):
        said.append("@: the scheduler's own objective.")
    said.append(styles.about_references(record, table.schedulers))
    return " ".join(filter(None, said))


def notes(record: Record) -> list[str]:
    failed = [f"{name} failed and is left out: {why}" for name, why in record.errors.items()]
    return [*record.notes, *presentation(record).older_notes(record), *failed]


def names(record: Record, with_learning: bool) -> dict[str, str]:
    """Each scheduler's name in a table, with `@OBJECTIVE` if it pursues another one."""
    marked = {}
    for name, kind in styles.kinds(record).items():
        is_marked = not kind.objective or name.endswith(f"@{kind.objective}")
        learning = [f"({how})" for how in styles.qualifiers(name, kind) if with_learning]
        marked[name] = " ".join([name if is_marked else f"{name}@{kind.objective}", *learning])
    return marked


def cost_metrics(rows: list[dict[str, Any]], unit: str) -> list[Metric]:
    """Evaluations and time for one `unit` of work. The time has the unit that its least needs."""
    least = min((entry["seconds"] for entry in rows if entry.get("seconds")), default=0)
    scale, symbol = (1e6, "µs") if least < 1e-3 else (1e3, "ms")
    whole = all(float(entry.get("evaluations") or 0).is_integer() for entry in rows)
    counted = f"Evaluations are per {unit}."
    timed = f"Time is per {unit}, on one thread, in a batch."
    relative = "\u00d7 random: as a multiple of the time of random."
    axis = f"Time per {unit} ({symbol})"
    extra = dict.fromkeys(entry["uncounted"] for entry in rows if entry.get("uncounted"))
    evaluations = Metric(
        "evaluations", "Evaluations", counted, 0 if whole else 1, 1, f"Evaluations per {unit}"
    )
    return [
        evaluations._replace(mark=Mark("uncounted", "+", f"not counting {' or '.join(extra)}")),
        Metric("seconds", f"Time, {symbol}", timed, None, scale, axis, logarithmic=True),
        Metric("relative_time", "\u00d7 random", relative, 1),
    ]
