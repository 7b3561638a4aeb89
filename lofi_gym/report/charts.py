"""Which charts a record has, and which series each one shows."""

import numpy as np

from lofi_gym.report import conclusion, styles
from lofi_gym.report.content import Chart, Metric, Series
from lofi_gym.report.record import (
    Record,
    drawn_value,
    entries,
    is_not_counted,
    parts,
    presentation,
    swept,
    swept_labels,
)
from lofi_gym.report.tables import names, swept_metrics


def charts(record: Record) -> dict[str, Chart]:
    """Every kind of chart that the record's problem has. One may have no series to show."""
    if name := swept(record):
        made = {f"{m.field}_by_{name}": _of_sweep(record, name, m) for m in swept_metrics(record)}
    else:
        made = {kind: make(record) for kind, make in presentation(record).CHARTS.items()}
    return {
        kind: chart._replace(series=_drawable(chart), remark=_remark(record, chart))
        for kind, chart in made.items()
    }


def _remark(record: Record, chart: Chart) -> str:
    said = [chart.remark]
    missing = [e["scheduler"] for e in record.summary if is_not_counted(e, "evaluations")]
    if chart.marks_uncounted and missing:
        said.append(f"Left out, as its work is not counted: {', '.join(dict.fromkeys(missing))}.")
    said.append(styles.about_references(record, [series.scheduler for series in chart.series]))
    has_bars = any(
        pair is not None and np.isfinite(np.array(pair, float)).all()
        for series in chart.series
        for pair in series.y_intervals
    )
    if has_bars:
        said.append("Bars are 95% confidence intervals.")
    return " ".join(filter(None, said))


def _of_sweep(record: Record, name: str, metric: Metric) -> Chart:
    values, series = record.config["sweep"][name], []
    is_numeric = all(isinstance(value, int | float) for value in values)
    x = values if is_numeric else list(range(len(values)))
    for curve in zip(*map(entries, parts(record)), strict=True):
        y = np.array([drawn_value(entry, metric.field) for entry in curve], float)
        ends = np.array([entry.get(f"{metric.field}_ci") or [None] * 2 for entry in curve], float)
        series.append(Series(curve[0]["scheduler"], x, y * metric.scale, ends * metric.scale))
    label = presentation(record).SETTING_LABELS.get(name, name.replace("_", " ").capitalize())
    axes = {"xlabel": label, "ylabel": metric.axis}
    axes |= {"yscale": "log"} if metric.logarithmic else {}
    axes |= {"xticks": x} if len(values) <= 8 or not is_numeric else {}
    if not is_numeric:
        ticks = [label.replace("$", r"\$") for label in swept_labels(record)]
        axes |= {"xticklabels": ticks, "xlim": (-0.5, len(values) - 0.5)}
    kind, uncounted = "curves" if is_numeric else "categories", metric.field == "evaluations"
    return Chart(f"{metric.axis} against {name}", kind, series, axes, marks_uncounted=uncounted)


def _drawable(chart: Chart) -> list[Series]:
    """The series that have a point to show, with NaN for what a scale cannot show."""
    kept = []
    for series in chart.series:
        x, y = np.array(series.x, float), np.array(series.y, float)
        for values, axis in (x, "xscale"), (y, "yscale"):
            if chart.axes.get(axis) == "log":
                values[~(values > 0)] = np.nan
        if np.isfinite(x + y).any():
            kept.append(series._replace(x=x, y=y))
    return kept


def by_importance(record: Record) -> list[str]:
    """The pair of the closing sentence, the user's, the baseline, one of each family, the rest."""
    kinds, families = styles.kinds(record), list(presentation(record).DESCRIPTIONS)
    duel = conclusion.duel(parts(record)[0])
    first = [*(duel.names if duel else ()), *(name for name in kinds if kinds[name].is_yours)]
    first += [name for name in kinds if name == record.about["baseline"]]
    taken = {kinds[name].family for name in first}

    def rank(name: str) -> tuple[object, ...]:
        family = kinds[name].family
        place = families.index(family) if family in families else len(families)
        return styles.variant(kinds, name) + (family in taken), place

    return list(dict.fromkeys([*first, *sorted(kinds, key=rank)]))


def thinned(record: Record, chart: Chart) -> Chart:
    """`chart` with no more curves than can be read, unless the user chose the schedulers."""
    most, drawn = chart.most_curves, [series.scheduler for series in chart.series]
    if chart.kind == "points" or record.about.get("chosen") or len(drawn) <= (most or len(drawn)):
        return chart
    kept = [name for name in by_importance(record) if name in drawn][:most]
    remark = f"{chart.remark} It shows {most} of the {len(drawn)} schedulers.".strip()
    return chart._replace(series=[s for s in chart.series if s.scheduler in kept], remark=remark)


def by_label(record: Record, chart: Chart, for_paper: bool = False) -> dict[str, Series]:
    """The series by their names in the tables, or `for_paper` by those in the LaTeX tables.

    Points of one family become one series. In a paper it has the family's label.
    """
    labels = styles.labels(record) if for_paper else names(record, with_learning=True)
    family = styles.labels(record, whole_family=True)
    groups: dict[str, list[Series]] = {}
    for series in chart.series:
        name = series.scheduler
        label = name if labels[name] in groups else labels[name]
        groups.setdefault(family[name] if chart.kind == "points" else label, []).append(series)
    joined, kinds = {}, styles.kinds(record)
    for label, members in groups.items():
        if len(members) == 1:
            joined[labels[members[0].scheduler] if chart.kind == "points" else label] = members[0]
            continue
        members.sort(key=lambda member: member.x[0])
        solid = min(members, key=lambda member: styles.variant(kinds, member.scheduler) > 0)
        x, y, *intervals = ([v for member in members for v in member[k]] for k in range(1, 5))
        listed = ", ".join(labels[member.scheduler] for member in members)
        joined[label if for_paper else listed] = Series(
            solid.scheduler, np.array(x), np.array(y), *intervals
        )
    return joined
