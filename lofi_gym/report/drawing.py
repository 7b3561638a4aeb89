"""Drawing a chart's series on Matplotlib axes."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from matplotlib.transforms import ScaledTranslation

from lofi_gym.report import charts, styles
from lofi_gym.report.content import Chart, Series
from lofi_gym.report.record import Record

_MARKER_SPACING_POINTS = 5.5
_MOST_SPREAD_POINTS = 40


def fill(
    axes: Any, record: Record, chart: Chart, scale: float, for_paper: bool = False
) -> dict[str, Line2D]:
    """Draw the series, and return the legend's entries. `scale` is that of markers and lines."""
    looks, legend, labelled = styles.looks(record), {}, charts.by_label(record, chart, for_paper)
    uncounted = {entry["scheduler"]: entry.get("uncounted") for entry in record.summary}
    sharing = _sharing(chart, list(labelled.values()))
    shifts = _shifts(sharing, scale * (0.5 if chart.kind == "curves" else 1))
    for number, (label, series) in enumerate(labelled.items()):
        look = looks[series.scheduler] | _markers(chart, series, number)
        look |= {size: look[size] * scale for size in ("markersize", "linewidth")}
        if chart.marks_uncounted and uncounted[series.scheduler]:
            label += f" + {uncounted[series.scheduler]}"
        (legend[label],) = axes.plot(series.x, series.y, zorder=3, **look)
        artists = [legend[label], *_bars(axes, series, look["color"], scale)]
        shift = ScaledTranslation(shifts[number] / 72, 0, axes.figure.dpi_scale_trans)
        for k, artist in enumerate(artists):
            artist.set_gid(f"curve-{number}-{k}")
            if shifts[number]:
                artist.set_transform(axes.transData + shift)
    for x, numbers in sharing.items():
        if reach := max(abs(shifts[number]) for number in numbers):
            _band(axes, x, 2 * reach + _MARKER_SPACING_POINTS * scale)
    if chart.level is not None:
        axes.axhline(chart.level, color="black", linewidth=0.6)
    _set_axes(axes, dict(chart.axes), max(np.nanmax(series.x) for series in chart.series))
    return legend


def _markers(chart: Chart, series: Series, number: int) -> dict[str, Any]:
    """Curves take turns with their markers."""
    if chart.kind == "distributions":
        step = max(len(series.x) // 5, 1)
        return {"markevery": (7 * number % step, step)}
    if chart.kind == "categories" or len(series.x) == 1:
        return {"linestyle": "none"}
    crowded = chart.kind == "curves" and len(chart.series) > 4 and np.isfinite(series.y).sum() > 4
    return {"markevery": (number % 2, 2)} if crowded and not len(series.y_intervals) else {}


def _bars(axes: Any, series: Series, colour: str, scale: float) -> list[Any]:
    bars = []
    for draw, at, intervals in (
        (axes.vlines, series.x, series.y_intervals),
        (axes.hlines, series.y, series.x_intervals),
    ):
        if len(intervals):
            ends = np.array([[None, None] if pair is None else pair for pair in intervals], float)
            bars.append(draw(at, *ends.T, color=colour, alpha=0.4, linewidth=scale))
    return bars


def _sharing(chart: Chart, drawn: list[Series]) -> dict[float, list[int]]:
    """For each x, the numbers of the series whose intervals would pile up there."""
    sharing: dict[float, list[int]] = defaultdict(list)
    if chart.kind == "points":
        return sharing  # their x is measured: shifted, they would seem to have other costs
    for number, series in enumerate(drawn):
        if len(series.y_intervals):
            for x in series.x[np.isfinite(series.x + series.y)]:
                sharing[x].append(number)
    return sharing


def _shifts(sharing: dict[float, list[int]], scale: float) -> dict[int, float]:
    """Each series' shift to the right, in points, so that markers at one x stand side by side."""
    shifts: dict[int, float] = defaultdict(float)
    for numbers in sorted(sharing.values(), key=len, reverse=True):
        spacing = scale * min(_MARKER_SPACING_POINTS, _MOST_SPREAD_POINTS / len(numbers))
        for k, number in enumerate(numbers):
            shifts.setdefault(number, (k - (len(numbers) - 1) / 2) * spacing)
    return shifts


def _band(axes: Any, x: float, width: float) -> None:
    """A grey band shows that shifted markers belong to one x."""
    band = Line2D([x, x], [0, 1], linewidth=width, color="0.94", solid_capstyle="butt")
    axes.add_artist(band).set(transform=axes.get_xaxis_transform(), zorder=0)


def _set_axes(axes: Any, wanted: dict[str, Any], largest_x: float) -> None:
    axes.grid(alpha=0.3)
    if wanted.get("xscale") == "count":
        del wanted["xscale"]
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.set_xlim(-0.4, 2.5 * max(largest_x, 10))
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
