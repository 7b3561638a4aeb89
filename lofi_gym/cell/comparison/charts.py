"""The cell's charts, as data. The first one that has any opens the report."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lofi_gym.cell.model.metrics import FIGURES, SLOT_MS
from lofi_gym.report.content import Chart, Metric, Series
from lofi_gym.report.record import Record, drawn_value
from lofi_gym.report.tables import cost_metrics

METRICS = {field: figure.shown(field) for field, figure in FIGURES.items()}
SETTING_LABELS = {
    "snr_db": "SNR (dB)",
    "load": "Load (bit/s/Hz)",
    "load_mbps": "Load (Mbit/s)",
    "bitrate_mbps": "Video rate (Mbit/s)",
    "users": "Users in the cell",
    "speed_kmh": "Speed (km/h)",
    "csi_period": "Slots between soundings",
    "deadline": "Deadline (slots)",
    "neighbour_load": "Load of the other sectors",
    "neighbour_gain_db": "Beam gain of the other sectors (dB)",
    "csi_delay": "Delay of the sounding (slots)",
    "power_dbm": "Transmit power (dBm)",
    "harq": "Maximum transmissions of a block",
}


def in_mbps(record: Record) -> bool:
    """Whether Mbit/s and milliseconds come first, as they do on 5G NR's resource grid."""
    return record.config.get("overhead") is not None


def costs(record: Record) -> list[Metric]:
    evaluations, *times = cost_metrics(record.summary, "slot")
    return [evaluations._replace(with_interval=False), *times]


def _distribution(record: Record, field: str, scale: float, title: str, label: str) -> Chart:
    share, series = np.linspace(0, 1, 201), []
    for name, values in zip(record.schedulers, record.per_channel.get(field, ()), strict=False):
        if np.isfinite(values).any():
            series.append(Series(name, scale * np.nanquantile(values, share), share))
    # The axis leaves out the long tail of max-rate.
    right = 1.25 * np.median([curve.x[-3] for curve in series] or [1]) + 1e-3
    return Chart(
        title, "distributions", series, {"xlabel": label, "ylabel": "CDF", "xlim": (0, right)}
    )


def _user_throughput(record: Record) -> Chart:
    scale, unit = (record.about["mbps"], "Mbit/s") if in_mbps(record) else (1, "bit/s/Hz")
    title = "Distribution of user throughput"
    return _distribution(record, "user_throughput", scale, title, f"User throughput ({unit})")


def _user_upt(record: Record) -> Chart:
    title, label = "Distribution of user-perceived throughput", "A user's mean UPT (Mbit/s)"
    return _distribution(record, "user_upt_mbps", 1, title, label)


def against(x: Metric, y: Metric, title: str, record: Record, **axes: Any) -> Chart:
    def scaled(entry: dict[str, Any], metric: Metric, end: str = "") -> list[Any]:
        value = drawn_value(entry, metric.field + end)
        return [None if value is None else np.array(value, float) * metric.scale]

    series = [
        Series(e["scheduler"], scaled(e, x), scaled(e, y), scaled(e, y, "_ci"), scaled(e, x, "_ci"))
        for e in record.summary
    ]
    return Chart(title, "points", series, {"xlabel": x.axis, "ylabel": y.axis, **axes})


def _throughput_by_fairness(record: Record) -> Chart:
    throughput = METRICS["throughput_mbps" if in_mbps(record) else "throughput"]
    return against(METRICS["fairness"], throughput, "Cell throughput against fairness", record)


def _by_cost(index: int, scale: str, record: Record) -> Chart:
    cost, headline = costs(record)[index], METRICS[record.about["objective"]]
    title = f"{headline.axis.split(' (')[0]} against {cost.axis.split()[0].lower()}"
    chart = against(cost, headline, title, record, xscale=scale)
    return chart._replace(marks_uncounted=cost.field == "evaluations")


def _delay(record: Record) -> Chart:
    deadline, series = record.config["deadline"], []
    scale, unit = (SLOT_MS, "ms") if in_mbps(record) else (1, "slots")
    bins, counted = (
        np.array(record.about.get("delay_bins", [1])),
        record.per_channel.get("delay_counts", ()),
    )
    shown = np.searchsorted(bins, deadline or bins[-1]) + 1
    for name, counts in zip(record.schedulers, counted, strict=False):
        total = counts.sum(axis=0, dtype=float)
        if total.any():
            delays = np.minimum(bins[:shown], deadline or np.inf)
            series.append(Series(name, scale * delays, (total.cumsum() / total.sum())[:-1][:shown]))
    axes = {
        "xlabel": f"Delay ({unit})",
        "ylabel": "CDF",
        "xscale": "linear" if deadline and deadline <= 50 else "log",
    }
    lost = "missed their deadline" if deadline else "were unfinished at the end"
    remark = f"A curve ends below 1 by the share of packets that {lost}."
    return Chart("Distribution of the delay", "distributions", series, axes, remark=remark)


def _curve(name: str, field: str, setting: str, title: str, record: Record, **axes: Any) -> Chart:
    curve, metric = record.about.get(name, {}), METRICS[field]
    series = []
    for scheduler in (name for name in record.schedulers if name in curve.get(field, ())):
        y, intervals = curve[field][scheduler], curve.get(f"{field}_ci", {}).get(scheduler, ())
        ends = np.array([pair or [None] * 2 for pair in intervals], float)
        series.append(
            Series(
                scheduler, curve[setting], metric.scale * np.array(y, float), metric.scale * ends
            )
        )
    axes = {"xlabel": SETTING_LABELS[setting], "ylabel": metric.axis, **axes}
    remark = f"{metric.meaning} Each point is from {curve.get('drops')} drops."
    return Chart(title, "curves", series, axes, remark=remark)


CHARTS: dict[str, Callable[[Record], Chart]] = {
    "satisfied_by_users": partial(
        _curve, "satisfied_by_users", "satisfied", "users", "Satisfied users against their number"
    ),
    "upt_by_load": partial(
        _curve, "upt_by_load", "upt_mbps", "load_mbps", "User-perceived throughput against load"
    ),
    "misses_by_load": partial(
        _curve, "misses_by_load", "miss_rate", "load", "Missed packets against load", yscale="log"
    ),
    "delay": _delay,
    "user_upt": _user_upt,
    "user_throughput": _user_throughput,
    "throughput_by_fairness": _throughput_by_fairness,
    "quality_by_evaluations": partial(_by_cost, 0, "count"),
    "quality_by_time": partial(_by_cost, 1, "log"),
}
