"""From results to tables of text, before any format."""

import math
from typing import Any, NamedTuple

from lofi_gym.report.content import Column, Metric, Table
from lofi_gym.report.record import Record, entries, parts, presentation, swept

DASH = "-"
_SWEPT_COLUMNS = 4


class Cell(NamedTuple):
    value: str
    interval: str = ""

    def __str__(self) -> str:
        return f"{self.value} {self.interval}".strip()


def column(record: Record, metric: Metric, own: list[dict[str, Any]]) -> Column:
    """`metric` of the entries `own`. An entry's `FIELD_text` stands in for a missing value."""
    values: list[float | str | None] = []
    for entry in own:
        value = entry.get(metric.field)
        is_baseline = metric.paired and entry["scheduler"] == record.about["baseline"]
        values.append(None if is_baseline else entry.get(f"{metric.field}_text", value))
    intervals = [e.get(f"{metric.field}_ci") if metric.with_interval else None for e in own]
    marks = ["+" * (metric.field == "evaluations" and bool(e.get("uncounted"))) for e in own]
    return Column(metric, values, intervals, marks)


def table(record: Record, title: str, metrics: list[Metric], own: list[dict[str, Any]]) -> Table:
    """The columns in which no scheduler has a value are left out."""
    columns = [column(record, metric, own) for metric in metrics]
    filled = [each for each in columns if any(value is not None for value in each.values)]
    return Table(title, [entry["scheduler"] for entry in own], filled)


def build(record: Record) -> list[Table]:
    name = swept(record)
    built = _of_sweep(record, name) if name else presentation(record).tables(record)
    return [each for each in built if each.columns]


def _of_sweep(record: Record, name: str) -> list[Table]:
    values, each, built = record.config["sweep"][name], parts(record), []
    for metric in presentation(record).swept_metrics(each[0]):
        columns = [
            column(record, metric._replace(header=f"{name} {value:g}"), entries(part))
            for value, part in zip(values, each, strict=True)
        ]
        if any(value is not None for own in columns for value in own.values):
            built += [
                Table(
                    f"{metric.axis}, by {name}", record.schedulers, columns[k : k + _SWEPT_COLUMNS]
                )
                for k in range(0, len(columns), _SWEPT_COLUMNS)
            ]
    return built


def cells(own: Column) -> list[Cell]:
    """Every number of a column has the same decimals, so that their digits line up."""
    metric, decimals = own.metric, own.metric.decimals
    if decimals is None:
        sizes = [abs(v * metric.scale) for v in own.values if isinstance(v, float | int) and v]
        decimals = min(max(1 - math.floor(math.log10(min(sizes, default=10))), 0), 6)

    def shown(value: float | None) -> str:
        if value is None:
            return "?"
        rounded = round(value * metric.scale, decimals) + 0.0  # never -0.0
        return format(rounded, f"{'+' * metric.paired},.{decimals}f")

    made = []
    for value, interval, mark in zip(own.values, own.intervals, own.marks, strict=True):
        if value is None or isinstance(value, str):
            made.append(Cell(value or DASH))
        else:
            made.append(
                Cell(
                    shown(value) + mark, f"[{', '.join(map(shown, interval))}]" if interval else ""
                )
            )
    return made


def caption(record: Record, own: Table) -> str:
    """What the table's own columns and marks mean."""
    said = list(dict.fromkeys(each.metric.meaning for each in own.columns))
    texts = [cell for each in own.columns for cell in cells(each)]
    if any(cell.interval for cell in texts):
        said.append("Brackets are 95% confidence intervals.")
    if any("?" in cell.interval for cell in texts):
        said.append("?: that end of the interval lies outside the SNR grid.")
    summary = {e["scheduler"]: e for e in record.summary if e["scheduler"] in own.schedulers}
    if any(mark for each in own.columns for mark in each.marks):
        extra = dict.fromkeys(e["uncounted"] for e in summary.values() if e.get("uncounted"))
        said.append(f"+: not counting {' or '.join(extra)}.")
    seeds = {name: e["seeds"] for name, e in summary.items() if e.get("seeds", 1) > 1}
    said += [
        f"{name} is the mean of {n} training seeds, which its intervals cover."
        for name, n in seeds.items()
    ]
    if any(map(presentation(record).other_objective, [record] * len(summary), summary.values())):
        said.append("A scheduler that pursues another objective has it after its name.")
    return " ".join(filter(None, said))


def notes(record: Record) -> list[str]:
    failed = [f"{name} failed and is left out: {why}" for name, why in record.errors.items()]
    return [*record.notes, *presentation(record).older_notes(record), *failed]


def names(record: Record) -> dict[str, str]:
    """Each scheduler's name in a table, with `@OBJECTIVE` if it pursues another one."""
    marked = {}
    for entry in record.summary:
        name, other = entry["scheduler"], presentation(record).other_objective(record, entry)
        marked[name] = f"{name}@{other}" if other and not name.endswith(f"@{other}") else name
    return marked


def cost_metrics(own: list[dict[str, Any]], unit: str) -> list[Metric]:
    """Evaluations and time for one `unit` of work. The time has the unit that its least needs."""
    least = min((entry["seconds"] for entry in own if entry.get("seconds")), default=0)
    scale, symbol = (1e6, "µs") if least < 1e-3 else (1e3, "ms")
    whole = all(float(entry.get("evaluations") or 0).is_integer() for entry in own)
    return [
        Metric(
            "evaluations",
            "Evaluations",
            f"Evaluations are per {unit}.",
            0 if whole else 1,
            axis=f"Evaluations per {unit}",
        ),
        Metric(
            "seconds",
            f"Time, {symbol}",
            f"Time is per {unit}, on one thread, in a batch.",
            None,
            scale,
            f"Time per {unit} ({symbol})",
            logarithmic=True,
        ),
        Metric(
            "relative_time",
            "\u00d7 random",
            "\u00d7 random: as a multiple of the time of random.",
            1,
        ),
    ]
