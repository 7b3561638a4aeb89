"""The figures, as PNG and PDF."""

import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lofi_gym import _storage
from lofi_gym.evaluation.settings import TARGET_BER
from lofi_gym.report.record import Record, curve, setting_line, table_snr_db
from lofi_gym.report.styles import split, styles

_LOFI = ("lofi", "lofi++")
_LOWEST_BER = 1e-7
# Journals refuse Type 3 fonts, and TeX would read a name as code.
_RC: Any = {"pdf.fonttype": 42, "font.size": 9, "text.usetex": False}


class _Sheet:
    """One figure in the making."""

    def __init__(self, record: Record) -> None:
        self.record, self.looks = record, styles(record.schedulers)
        self.figure = Figure((7.0, 4.8), layout="constrained")
        self.axes = self.figure.subplots()
        self.axes.grid(alpha=0.3)
        self.drawn: dict[str, Line2D] = {}

    def line(self, name: str, x: Any, y: Any, **changes: Any) -> None:
        (self.drawn[name],) = self.axes.plot(x, y, **self.looks[name] | changes)

    def points(self, places: dict[str, tuple[float, float | None, Any]]) -> None:
        """Markers `(x, y, interval)`, with a line through each family."""
        families: dict[str, list[tuple[float, float]]] = {}
        for name, (x, y, interval) in places.items():
            if y is None:
                continue
            self.line(name, [x], [y], linestyle="none", zorder=3)
            if interval and None not in interval:
                self.axes.vlines(x, *interval, color=self.looks[name]["color"], alpha=0.3)
            families.setdefault(split(name)[0], []).append((x, y))
        for name in self.drawn:
            family = sorted(families.pop(split(name)[0], []))
            if len(family) > 1:
                self.axes.plot(*zip(*family, strict=True), color=self.looks[name]["color"], lw=1)

    def finish(self, title: str) -> None:
        self.axes.set_title(title)
        footer = textwrap.fill(setting_line(self.record), 125)
        self.figure.supxlabel(footer, fontsize=7, color="#555555", parse_math=False)
        if not self.drawn:
            where: dict[str, Any] = {"ha": "center", "transform": self.axes.transAxes}
            self.axes.text(0.5, 0.5, "no scheduler in this comparison has such a value", **where)
            return
        handles = list(self.drawn.values())
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (1.01, 1),
            "borderaxespad": 0,
        }
        size = 8 if len(handles) <= 20 else 6.5
        legend = self.axes.legend(
            handles,
            ["-"] * len(handles),
            fontsize=size,
            handlelength=3,
            ncols=1 + len(handles) // 32,
            **place,
        )
        for text, name in zip(legend.get_texts(), self.drawn, strict=True):
            text.set(text=textwrap.fill(name, 24), parse_math=False)


def _headline_names(record: Record) -> list[str]:
    """Of a family with many members, the ones that the paper or the default table shows."""
    names = []
    for name in record.schedulers:
        family, number = split(name)
        numbers = [split(other)[1] for other in record.schedulers if split(other)[0] == family]
        usual = (1, 4) if family in _LOFI else (None, 8)
        if len(numbers) <= 2 or number in usual or not set(usual) & set(numbers):
            names.append(name)
    return names


def _ber_curves(sheet: _Sheet, names: list[str]) -> None:
    for name in names:
        ber = np.array(curve(sheet.record, name, "ber"))
        sheet.line(name, sheet.record.config["snr_db"], np.where(ber > 0, ber, np.nan))
    sheet.axes.axhline(TARGET_BER, color="black", linewidth=0.6)
    sheet.axes.set(yscale="log", xlabel="SNR (dB)", ylabel="uncoded BER")
    sheet.axes.set_ylim(bottom=max(sheet.axes.get_ylim()[0], _LOWEST_BER))


def _ber(sheet: _Sheet) -> str:
    _ber_curves(sheet, _headline_names(sheet.record))
    return "BER against SNR"


def _lofi_by_k(sheet: _Sheet) -> str:
    agents = [name for name in sheet.record.schedulers if name in ("ppo", "ppo-ber")]
    _ber_curves(
        sheet, [name for name in sheet.record.schedulers if split(name)[0] in _LOFI] + agents
    )
    return "LoFi against LoFi++, by K"


def _count_axis(sheet: _Sheet, counts: list[float]) -> None:
    sheet.axes.set_xscale("symlog", linthresh=1, linscale=0.3)  # `sus` evaluates nothing
    sheet.axes.set(xlabel="evaluations a decision", xlim=(-0.4, 1.6 * max([*counts, 10])))
    sheet.axes.xaxis.set_major_formatter("{x:g}")


def _snr_by_evaluations(sheet: _Sheet) -> str:
    entries = [entry for entry in sheet.record.summary if entry["seconds"]]
    sheet.points(
        {
            e["scheduler"]: (e["evaluations"], e["snr_at_1pct_db"], e["snr_at_1pct_db_ci"])
            for e in entries
        }
    )
    _count_axis(sheet, [entry["evaluations"] for entry in entries])
    sheet.axes.set_ylabel("SNR for 1% BER (dB)")
    return "SNR for 1% BER against evaluations"


def _gaps(sheet: _Sheet, cost: str) -> list[float]:
    record = sheet.record
    rows = [record.row(name) for name in record.schedulers]
    sheet.points({row["scheduler"]: (row[cost], row["gap"], row["gap_ci"]) for row in rows})
    reference = "optimum" if all(row["reference_proven"] == 1 for row in rows) else "best known"
    unit = f" ({record.about['gap_unit']})" if record.about["gap_unit"] else ""
    label = f"gap to the {reference} at {table_snr_db(record):g} dB SNR{unit}"
    sheet.axes.set_ylabel(label, parse_math=False)
    return [row[cost] for row in rows]


def _gap_by_evaluations(sheet: _Sheet) -> str:
    _count_axis(sheet, _gaps(sheet, "evaluations"))
    return "Gap against evaluations"


def _gap_by_time(sheet: _Sheet) -> str:
    _gaps(sheet, "seconds")
    sheet.axes.set(
        xscale="log" if sheet.drawn else "linear", xlabel="seconds a decision, on one thread"
    )
    return "Gap against time"


def _worst_sinr(sheet: _Sheet) -> str:
    record, share = sheet.record, np.linspace(0, 1, 201)
    snr_db = table_snr_db(record)
    at_snr = record.per_channel["min_sinr_db"][:, record.config["snr_db"].index(snr_db)]
    for k, name in enumerate(_headline_names(record)):
        quantiles = np.quantile(at_snr[record.schedulers.index(name)], share)
        sheet.line(name, quantiles, share, markevery=(5 + 7 * k % 40, 40))
    sheet.axes.set(
        xlabel=f"worst-case SINR at {snr_db:g} dB SNR (dB)", ylabel="share of decisions below"
    )
    return "Distribution of the worst-case SINR"


_FIGURES: dict[str, Callable[[_Sheet], str]] = {
    "ber": _ber,
    "lofi_by_k": _lofi_by_k,
    "snr_by_evaluations": _snr_by_evaluations,
    "gap_by_evaluations": _gap_by_evaluations,
    "gap_by_time": _gap_by_time,
    "worst_sinr": _worst_sinr,
}


def write_all(record: Record, folder: Path) -> list[tuple[str, bytes]]:
    """Write every figure, and return each one's title and PNG."""
    folder.mkdir(exist_ok=True)
    pictures = []
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")
        for name, draw in _FIGURES.items():
            sheet = _Sheet(record)
            title = draw(sheet)
            sheet.finish(title)
            for kind in "png", "pdf":
                with _storage.atomic(folder / f"{name}.{kind}") as scratch:
                    sheet.figure.savefig(scratch, format=kind, dpi=150)
                sheet.figure.set_layout_engine("none")  # laid out once is enough
            pictures.append((title, (folder / f"{name}.png").read_bytes()))
    return pictures
