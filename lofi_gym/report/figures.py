"""Figures for a screen, for one column of a paper, and for the report."""

import io
import textwrap
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lofi_gym import _checks, _storage
from lofi_gym.report import charts, drawing, tables
from lofi_gym.report.content import Chart, MainFigure, Picture
from lofi_gym.report.record import Record, setting_line, swept

_COLUMN_INCHES = 252 / 72.27  # IEEEtran's column is 252 of TeX's points


class _Style(NamedTuple):
    inches: tuple[float, float]
    font: dict[str, Any]
    scale: float  # of markers and lines
    dpi: int
    layout: Any


_STYLES = {
    "screen": _Style((7.0, 4.8), {"font.size": 9}, 1.0, 150, None),
    "paper": _Style(
        (_COLUMN_INCHES, 2.3),
        {"font.size": 8, "font.family": "STIXGeneral", "mathtext.fontset": "stix"},
        0.7,
        300,
        "constrained",
    ),
}
_LEGEND_ROW_INCHES = 0.135
# Journals refuse Type 3 fonts, and TeX would read a name as code.
_EMBEDDED: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.usetex": False}
_EMBEDDED |= {"svg.hashsalt": "lofi-gym", "svg.fonttype": "path"}  # the same SVG every time


class _Figure(Figure):
    """A figure that embeds TrueType fonts whenever it is saved, and shows itself in a notebook."""

    settings: Any = _EMBEDDED

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context(self.settings):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=130)
        return picture.getvalue()


def plot(record: Record, kind: str | None, style: str, ax: Any = None) -> Figure:
    """`kind` None is the first that has something to show."""
    known = charts.charts(record)
    filled = [name for name, chart in known.items() if chart.series]
    if kind is None or (kind == "sweep" and swept(record)):
        kind = next(iter(filled or known))
    kind = _checks.known("figure", kind, known)
    if kind not in filled:
        others = ", ".join(filled)
        raise ValueError(f"these results have nothing to show in {kind}; they have: {others}")
    return _draw(record, charts.thinned(record, known[kind]), style, ax)


def _draw(record: Record, chart: Chart, name: str, ax: Any) -> Figure:
    style = _STYLES[name]
    with matplotlib.rc_context(_EMBEDDED | ({} if ax else style.font)):
        axes: Any = ax or _Figure(style.inches, layout=style.layout).subplots()
        legend = drawing.fill(axes, record, chart, style.scale, for_paper=name == "paper")
        if ax:
            _legend(axes, legend, fontsize="small")
            return ax.figure
        axes.figure.settings = _EMBEDDED | style.font
        if name == "paper":
            _arrange_for_paper(axes.figure, legend)
        else:
            see_notes = " See the notes of the report." if tables.notes(record) else ""
            footer = f"{setting_line(record)}.{see_notes} {chart.remark}"
            _arrange_for_screen(axes, legend, chart.title, footer)
        return axes.figure


def _arrange_for_paper(figure: Any, legend: dict[str, Line2D]) -> None:
    columns = 3 if max(map(len, legend)) <= 14 else 2
    rows = -(-len(legend) // columns)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * rows)
    place = {"loc": "outside lower center", "columnspacing": 0.8, "labelspacing": 0.15}
    _legend(figure, legend, ncols=columns, frameon=False, borderpad=0, **place)


def _arrange_for_screen(axes: Any, legend: dict[str, Line2D], title: str, footer: str) -> None:
    """By hand, because Matplotlib's own layout takes as long as all the rest of the drawing."""
    figure, lines = axes.figure, textwrap.wrap(footer, 125)
    said = {"ha": "center", "va": "bottom", "fontsize": 7, "color": "#555555", "parse_math": False}
    figure.text(0.5, 0.01, "\n".join(lines), **said)
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    size = 8 if len(legend) <= 20 else 6.5
    _legend(axes, legend, fontsize=size, ncols=1 + len(legend) // 26, **place)
    right = max(0.985 - axes.get_legend().get_window_extent().width / figure.bbox.width, 0.4)
    figure.subplots_adjust(0.115, 0.12 + 0.025 * len(lines), right, 0.935)
    axes.set_title(title, y=1, parse_math=False)


def _legend(holder: Any, handles: dict[str, Line2D], **options: Any) -> None:
    legend = holder.legend(
        list(handles.values()), ["-"] * len(handles), handlelength=2.4, **options
    )
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set(text=textwrap.fill(label, 30), parse_math=False)


def write_all(record: Record, folder: Path, style: str, run: Any = map) -> list[Picture]:
    """Write every figure that has something to show. `run` is a `map`, perhaps on several cores."""
    filled = {}
    for name, chart in charts.charts(record).items():
        if chart.series:
            filled[name] = chart
            continue
        for kind in "png", "pdf":  # of an earlier drawing with other schedulers
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
    if not filled:
        return []
    folder.mkdir(exist_ok=True)
    tasks: list[Any] = [partial(_main_figure, record, next(iter(filled.values())))]
    tasks += [partial(_write, record, filled[name], folder / name, style) for name in filled]
    main, *pngs = run(lambda number: tasks[number](), range(len(tasks)))
    pairs = enumerate(zip(filled.values(), pngs, strict=True))
    return [Picture(chart.title, png, None if k else main) for k, (chart, png) in pairs]


def _write(record: Record, chart: Chart, stem: Path, style: str) -> bytes:
    """Returns the PNG. The paper style has no footer, so each file's metadata repeat it."""
    chart = charts.thinned(record, chart)
    figure = _draw(record, chart, style, None)
    said = " ".join([f"{setting_line(record)}.", chart.remark, *tables.notes(record)])
    for kind, field in ("png", "Description"), ("pdf", "Subject"):
        with _storage.atomic(stem.with_suffix(f".{kind}")) as scratch:
            figure.savefig(scratch, format=kind, dpi=_STYLES[style].dpi, metadata={field: said})
        figure.set_layout_engine(None)  # laid out once is enough
    return stem.with_suffix(".png").read_bytes()


def _main_figure(record: Record, chart: Chart) -> MainFigure:
    style, shown = _STYLES["screen"], [s.scheduler for s in charts.thinned(record, chart).series]
    with matplotlib.rc_context(_EMBEDDED | style.font):
        axes = _Figure((5.8, 4.2)).add_axes((0.125, 0.11, 0.86, 0.82))
        axes.set_title(chart.title, y=1, parse_math=False)
        lines = drawing.fill(axes, record, chart, style.scale).items()
        labelled = zip(lines, charts.by_label(record, chart).values(), strict=True)
        curves = [(label, _sample(line), s.scheduler in shown) for (label, line), s in labelled]
        svg = _svg(axes.figure).decode()
    return MainFigure(svg[svg.index("<svg") :], curves, chart.remark)


def _sample(line: Line2D) -> bytes:
    figure, sample = _Figure((0.4, 0.16), frameon=False), Line2D([0.05, 0.5, 0.95], [0.5] * 3)
    sample.update_from(line)
    figure.add_artist(sample).set(transform=figure.transFigure, markevery=[1], clip_on=False)
    return _svg(figure)


def _svg(figure: Any) -> bytes:
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(written := io.BytesIO(), format="svg", metadata=blank)
    return written.getvalue()
