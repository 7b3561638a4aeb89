"""The partition's charts, made from results alone."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lofi_gym.partition.comparison import metrics
from lofi_gym.report import styles
from lofi_gym.report import tables as made
from lofi_gym.report.content import Chart, Metric, Series
from lofi_gym.report.record import Record, curve, entries, is_not_counted, table_snr_db, text

_LOWEST_BER = 1e-7


def _ber_curves(record: Record, title: str, names: list[str]) -> Chart:
    series = [Series(name, record.config["snr_db"], curve(record, name, "ber")) for name in names]
    axes = {"xlabel": "SNR (dB)", "ylabel": "Uncoded BER", "yscale": "log", "lowest": _LOWEST_BER}
    rough = sorted(
        {r["snr_db"] for r in record.rows if r["scheduler"] in names and r.get("rough_ber")}
    )
    remark = f"At {', '.join(map(text, rough))} dB a few channels carry most errors of some curves."
    level = record.config.get("target_ber", 0.01)
    return Chart(title, "curves", series, axes, level, remark=remark if rough else "")


def _lofi_by_k(record: Record) -> Chart:
    kinds = {
        n: k
        for n, k in styles.kinds(record).items()
        if k.family in ("lofi", "lofi++") and not k.objective
    }
    several = len({kind.number for kind in kinds.values()}) > 1
    chart = _ber_curves(record, "LoFi against LoFi++, by K", list(kinds) if several else [])
    return chart._replace(most_curves=None)


def _against_cost(quality: Callable[[Record], Metric], cost: str, record: Record) -> Chart:
    metric, rows = quality(record), [entry for entry in entries(record) if entry["seconds"]]
    price = next(shown for shown in made.cost_metrics(rows, "decision") if shown.field == cost)
    series = [
        Series(
            e["scheduler"], [e[cost] * price.scale], [e[metric.field]], [e[f"{metric.field}_ci"]]
        )
        for e in rows
        if not is_not_counted(e, cost)
    ]
    counted = cost == "evaluations"
    axes = {"xlabel": price.axis, "ylabel": metric.axis, "xscale": "count" if counted else "log"}
    title = f"{metric.axis.split(' (')[0]} against {'evaluations' if counted else 'time'}"
    return Chart(title, "points", series, axes, marks_uncounted=counted)


def _worst_sinr(record: Record) -> Chart:
    snr_db, share = table_snr_db(record), np.linspace(0, 1, 201)
    achieved = "achieved_min_sinr_db" in record.per_channel
    field = "achieved_min_sinr_db" if achieved else "min_sinr_db"
    index = record.config["snr_db"].index(snr_db)
    values = dict(zip(record.schedulers, record.per_channel.get(field, ()), strict=True))
    series = [Series(n, np.quantile(values[n][index], share), share) for n in record.schedulers]
    label = f"{'Achieved' if achieved else 'Believed'} worst-case SINR at {snr_db:g} dB SNR (dB)"
    axes = {"xlabel": label, "ylabel": "CDF"}
    return Chart("Distribution of the worst-case SINR", "distributions", series, axes)


CHARTS: dict[str, Callable[[Record], Chart]] = {
    "ber": lambda record: _ber_curves(record, "BER against SNR", record.schedulers),
    "lofi_by_k": _lofi_by_k,
    "snr_by_evaluations": partial(_against_cost, metrics.crossing, "evaluations"),
    "snr_by_time": partial(_against_cost, metrics.crossing, "seconds"),
    "gap_by_evaluations": partial(_against_cost, metrics.gap, "evaluations"),
    "gap_by_time": partial(_against_cost, metrics.gap, "seconds"),
    "worst_sinr": _worst_sinr,
}
