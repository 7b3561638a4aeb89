"""Drawing a chart with Matplotlib, for a screen or for one column of a paper."""

import io
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from lofi_gym import _checks, _storage
from lofi_gym.report import styles
from lofi_gym.report.content import Chart, Metric, Series
from lofi_gym.report.record import Record, entries, parts, presentation, setting_line, swept


class _Style(NamedTuple):
    inches: tuple[float, float]
    font: dict[str, Any]
    scale: float  # of markers and lines
    dpi: int


_STYLES = {
    "screen": _Style((7.0, 4.8), {"font.size": 9}, 1.0, 150),
    "paper": _Style(
        (3.5, 2.3),
        {"font.size": 8, "font.family": "STIXGeneral", "mathtext.fontset": "stix"},
        0.7,
        300,
    ),
}
_LEGEND_ROW_INCHES = 0.135
# Journals refuse Type 3 fonts, and TeX would read a name as code.
_EMBEDDED: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.usetex": False}


class _Figure(Figure):
    """It embeds TrueType fonts whenever it is saved, and shows itself in a notebook."""

    settings: Any = _EMBEDDED

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=130)
        return picture.getvalue()


def charts(record: Record) -> dict[str, Chart]:
    """Every kind of chart that the record's problem has."""
    name, problem = swept(record), presentation(record)
    if name is None:
        return {kind: make(record) for kind, make in problem.CHARTS.items()}
    metrics = problem.swept_metrics(parts(record)[0])
    return {f"{metric.field}_by_{name}": _sweep_chart(record, name, metric) for metric in metrics}


def _sweep_chart(record: Record, name: str, metric: Metric) -> Chart:
    values, series = record.config["sweep"][name], []
    for curve in zip(*map(entries, parts(record)), strict=True):
        y = np.array([entry.get(metric.field) for entry in curve], float)
        ends = np.array([entry.get(f"{metric.field}_ci") or [None] * 2 for entry in curve], float)
        series.append(Series(curve[0]["scheduler"], values, y * metric.scale, ends * metric.scale))
    label = presentation(record).SETTING_LABELS.get(name, name.replace("_", " ").capitalize())
    axes = {"xlabel": label, "ylabel": metric.axis}
    axes |= {"yscale": "log"} if metric.logarithmic else {}
    axes |= {"xticks": values} if len(values) <= 8 else {}
    uncounted = metric.field == "evaluations"
    return Chart(f"{metric.axis} against {name}", "curves", series, axes, marks_uncounted=uncounted)


def _drawable(chart: Chart) -> list[Series]:
    """The series that have a point to show, with NaN for what a scale cannot show."""
    kept = []
    for series in chart.series:
        x, y = np.array(series.x, float), np.array(series.y, float)
        for values, axis in (x, "xscale"), (y, "yscale"):
            if chart.axes.get(axis) == "log":
                values[~(values > 0)] = np.nan
        if np.isfinite(x + y).any():
            kept.append(series._replace(x=x, y=y))  # type: ignore[arg-type]
    return kept


def plot(record: Record, kind: str | None, style: str, ax: Any = None) -> Figure:
    """`kind` None is the first that has something to show."""
    known = charts(record)
    filled = [name for name, chart in known.items() if _drawable(chart)]
    if kind is None or (kind == "sweep" and swept(record)):
        kind = next(iter(filled or known))
    kind = _checks.known("figure", kind, known)
    if kind not in filled:
        others = ", ".join(filled)
        raise ValueError(f"these results have nothing to show in {kind}; they have: {others}")
    return _draw(record, known[kind], style, ax)


def _draw(record: Record, chart: Chart, name: str, ax: Any) -> Figure:
    style = _STYLES[name]
    with matplotlib.rc_context(_EMBEDDED | ({} if ax else style.font)):
        axes: Any = ax or _Figure(style.inches, layout="constrained").subplots()
        legend = _fill(axes, record, chart, style.scale)
        if ax:
            _legend(axes, legend, fontsize="small")
            return ax.figure
        figure = axes.figure
        figure.settings = _EMBEDDED | style.font
        if name == "paper":
            columns = 3 if max(map(len, legend)) <= 14 else 2
            rows = -(-len(legend) // columns)
            figure.set_figheight(style.inches[1] + _LEGEND_ROW_INCHES * rows)
            place = {"loc": "outside lower center", "columnspacing": 0.8, "labelspacing": 0.15}
            _legend(figure, legend, ncols=columns, frameon=False, borderpad=0, **place)
            return figure
        axes.set_title(chart.title, parse_math=False)
        said = setting_line(record) + (". See the notes of the report" if record.notes else "")
        figure.supxlabel(textwrap.fill(said, 125), fontsize=7, color="#555555", parse_math=False)
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
        size = 8 if len(legend) <= 20 else 6.5
        _legend(axes, legend, fontsize=size, ncols=1 + len(legend) // 32, **place)
        return figure


def _legend(holder: Any, handles: dict[str, Line2D], **options: Any) -> None:
    legend = holder.legend(
        list(handles.values()), ["-"] * len(handles), handlelength=2.4, **options
    )
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set(text=textwrap.fill(label, 30), parse_math=False)


def _fill(axes: Any, record: Record, chart: Chart, scale: float) -> dict[str, Line2D]:
    """Draw the series, and return the legend's entries."""
    looks, legend = styles.looks(record), {}
    uncounted = {entry["scheduler"]: entry.get("uncounted") for entry in record.summary}
    for number, (label, series) in enumerate(_joined(record, chart).items()):
        look = dict(looks[series.scheduler])
        look |= {size: look[size] * scale for size in ("markersize", "linewidth")}
        if chart.kind == "distributions":
            step = max(len(series.x) // 5, 1)
            look |= {"markevery": (7 * number % step, step)}
        elif chart.kind == "points" and len(series.x) == 1:
            look |= {"linestyle": "none"}
        if chart.marks_uncounted and uncounted[series.scheduler]:
            label += f" + {uncounted[series.scheduler]}"
        (legend[label],) = axes.plot(series.x, series.y, zorder=3, **look)
        bars = {"color": look["color"], "alpha": 0.4, "linewidth": scale}
        for draw, at, intervals in (
            (axes.vlines, series.x, series.y_intervals),
            (axes.hlines, series.y, series.x_intervals),
        ):
            if len(intervals):
                ends = [[None, None] if pair is None else pair for pair in intervals]
                draw(at, *np.array(ends, float).T, **bars)
    if chart.level is not None:
        axes.axhline(chart.level, color="black", linewidth=0.6)
    _set_axes(axes, dict(chart.axes), max(np.nanmax(series.x) for series in _drawable(chart)))
    return legend


def _joined(record: Record, chart: Chart) -> dict[str, Series]:
    """The series by label. Points of one family become one series, under the family's label."""
    labels, family = styles.labels(record), styles.labels(record, whole_family=True)
    groups: dict[str, list[Series]] = {}
    for series in _drawable(chart):
        name = series.scheduler
        label = name if labels[name] in groups else labels[name]
        groups.setdefault(family[name] if chart.kind == "points" else label, []).append(series)
    joined, looks = {}, styles.looks(record)
    for label, members in groups.items():
        if len(members) == 1:
            joined[labels[members[0].scheduler] if chart.kind == "points" else label] = members[0]
            continue
        members.sort(key=lambda member: member.x[0])
        solid = min(members, key=lambda member: looks[member.scheduler]["fillstyle"] != "full")
        columns = ([v for member in members for v in member[k]] for k in range(1, 5))
        joined[label] = Series(solid.scheduler, *columns)
    return joined


def _set_axes(axes: Any, wanted: dict[str, Any], largest_x: float) -> None:
    axes.grid(alpha=0.3)
    if wanted.get("xscale") == "count":
        del wanted["xscale"]
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(-0.4, 1.6 * max(largest_x, 10))
        axes.xaxis.set_major_formatter("{x:g}")
    lowest = wanted.pop("lowest", None)
    for axis in "xy":
        getattr(axes, f"set_{axis}label")(wanted.pop(f"{axis}label"), parse_math=False)
    axes.set(**wanted)
    if lowest is not None:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], lowest))
    for axis in axes.xaxis, axes.yaxis:
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and low > 0.05 and high < 300 * low:  # 2 and 5, not 2 x 10^0
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")


def write_all(record: Record, folder: Path, style: str) -> list[tuple[str, bytes]]:
    """Write every figure that has something to show, and return each one's title and PNG."""
    pictures = []
    for name, chart in charts(record).items():
        paths = [folder / f"{name}.{kind}" for kind in ("png", "pdf")]
        if not _drawable(chart):
            for path in paths:  # of an earlier drawing with other schedulers
                path.unlink(missing_ok=True)
            continue
        folder.mkdir(exist_ok=True)
        figure = _draw(record, chart, style, None)
        for path in paths:
            with _storage.atomic(path) as scratch:
                figure.savefig(scratch, format=path.suffix[1:], dpi=_STYLES[style].dpi)
            figure.set_layout_engine("none")  # laid out once is enough
        pictures.append((chart.title, paths[0].read_bytes()))
    return pictures
