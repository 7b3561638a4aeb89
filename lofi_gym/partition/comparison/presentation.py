"""The partition's tables and charts, made from results alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lofi_gym.partition.scheduling.schedulers import FAMILIES
from lofi_gym.report import styles
from lofi_gym.report import tables as made
from lofi_gym.report.content import Chart, Metric, Series, Table
from lofi_gym.report.record import Record, curve, entries, table_snr_db

__all__ = ["FAMILIES"]

LOOKS = {
    "none": ("#999999", "x"),
    "random": ("#666666", "+"),
    "sus": ("#8c6d31", "<"),
    "css": ("#b8a000", ">"),
    "greedy": ("#56b4e9", "2"),
    "lofi": ("#009e73", "s"),
    "lofi++": ("#0072b2", "o"),
    "pairwise": ("#17becf", "8"),
    "guided": ("#e69f00", "^"),
    "guided+": ("#8a5f00", "v"),
    "ppo": ("#d55e00", "D"),
    "ppo-ber": ("#a50f15", "P"),
    "ppo-v1": ("#eea066", "d"),
    "ppo-ber-v1": ("#d9777b", "1"),
    "anneal": ("#cc79a7", "h"),
    "tabu": ("#4d9221", "H"),
    "opt": ("#7b3294", "p"),
    "exhaustive": ("#000000", "*"),
    "exact": ("#333333", "X"),
}
SETTING_LABELS = {
    "snr_db": "SNR (dB)",
    "budget": "Budget (evaluations)",
    "bandwidth_mhz": "Bandwidth (MHz)",
}
_NO_CROSSING = {"above": "not reached", "below": "below the grid", "unresolved": "too few errors"}
_OBJECTIVES_IN_FORMAT_1 = {
    "greedy": "sum-rate",
    "opt": "sum-mse",
    "exhaustive": "sum-mse",
    "ppo": "min-sinr",
    "ppo-ber": "ber",
}
_SNRS_IN_A_TABLE = 6
_LOWEST_BER = 1e-7


def setting_line(config: dict[str, str], about: dict[str, Any]) -> str:
    band = "; {subcarriers} subcarriers in {bandwidth_mhz} MHz" * (
        config.get("subcarriers", "1") != "1"
    )
    line = (
        "Objective {objective}; protocol {protocol}; channels {channels}; {antennas} antennas, "
        "{users} users, {slots} slots" + band + "; {modulation}; estimator {estimator}; receiver "
        "{receiver}; {realizations} realizations, each with {repeats} draw(s) of pilot noise"
    )
    return line.format(**{"receiver": "lmmse"} | config | {"objective": about["objective"]})


def other_objective(record: Record, entry: dict[str, Any]) -> str | None:
    """What a scheduler pursues, if that is not what was asked for."""
    pursued = entry.get("objective") or _OBJECTIVES_IN_FORMAT_1.get(
        entry["scheduler"].split(":")[0]
    )
    return pursued if pursued != record.about["objective"] else None


def proof_notes(rows: list[dict[str, Any]], summary: list[dict[str, Any]]) -> list[str]:
    def percent(shares: list[float]) -> str:
        return f"{int(1000 * np.mean(shares)) / 10:g}%"  # rounded down, so 100% means all

    notes = []
    shares = [row["reference_proven"] for row in rows if row["reference_proven"] is not None]
    if shares and min(shares) < 1:
        notes.append(
            f"{percent(shares)} of the optima were proven. The other gaps are from the best "
            "known schedule, so they are too small and can be negative."
        )
    for entry in summary:
        shares = [row["proven"] for row in rows if row["scheduler"] == entry["scheduler"]]
        if entry["seeks_proof"] and min(shares) < 1:
            notes.append(
                f"Only {percent(shares)} of the schedules of {entry['scheduler']} are proven: it "
                "reached its node limit, or the SNR is too high for a proof in double precision."
            )
    return notes


def older_notes(record: Record) -> list[str]:
    """Results of format 1 have no notes of their own."""
    if "problem" in record.about:
        return []
    old = "Release 0.1.0 made these results. It found the SNR at 1% BER between the grid's points."
    return [old, *proof_notes(record.rows, record.summary)]


def _target(record: Record) -> str:
    return f"{100 * record.config.get('target_ber', 0.01):g}% BER"


def _crossing(record: Record) -> Metric:
    field = "snr_at_target_db" if "problem" in record.about else "snr_at_1pct_db"
    meaning = (
        f"SNR: where the uncoded bit error rate falls to {_target(record)[:-4]}; lower is better."
    )
    return Metric(field, "SNR, dB", meaning, 1, axis=f"SNR for {_target(record)} (dB)")


def _gap(record: Record) -> Metric:
    proven = all(entry["reference_proven"] in (1, None) for entry in entries(record))
    reference, unit = "optimum" if proven else "best known schedule", record.about["gap_unit"]
    meaning = f"Gap: how far the objective {record.about['objective']} is below the {reference}."
    header = "Gap" + "*" * (not proven) + f", {unit}" * bool(unit)
    axis = f"Gap at {table_snr_db(record):g} dB SNR" + f" ({unit})" * bool(unit)
    return Metric("gap", header, meaning, 2 if unit else None, axis=axis)


_BER = Metric(
    "ber", "BER, %", "BER: the uncoded bit error rate.", None, 100, "BER (%)", logarithmic=True
)
_BELIEVED = "Believed: computed on the channel estimate, as the scheduler sees it."
_ACHIEVED = "Achieved: on the channel that the data pass through."
_SINRS = [
    Metric("min_sinr_db", "Believed SINR, dB", f"SINR: of the worst user. {_BELIEVED}"),
    Metric(
        "achieved_min_sinr_db", "Achieved SINR, dB", _ACHIEVED, axis="Achieved worst-case SINR (dB)"
    ),
]
_mean_only = partial(Metric, with_interval=False)
_RATES = [
    _mean_only("sum_rate", "Believed rate", f"Rate: the sum rate in bit/s/Hz. {_BELIEVED}", 1),
    _mean_only("achieved_sum_rate", "Achieved rate", _ACHIEVED, 1),
    _mean_only("fairness", "Fairness", "Fairness: Jain's index of the believed rates.", 3),
]


def _ordered(record: Record) -> list[dict[str, Any]]:
    """The entries of the schedulers that pursue the objective asked for, and then the others."""
    rows = sorted(entries(record), key=lambda entry: bool(other_objective(record, entry)))
    for entry in rows:
        if entry["crossing"] in _NO_CROSSING:
            entry[f"{_crossing(record).field}_text"] = _NO_CROSSING[entry["crossing"]]
        if not entry["seconds"]:  # `none` decides nothing
            entry |= dict.fromkeys(("evaluations", "seconds", "relative_time"))
    return rows


def tables(record: Record) -> list[Table]:
    rows, baseline, grid = _ordered(record), record.about["baseline"], record.config["snr_db"]
    at, objective = f"At {table_snr_db(record):g} dB", record.about["objective"]
    costs = made.cost_metrics(rows, "decision")
    against = f"Difference: to {baseline}, on the same channels and noise."
    if any(entry["gap"] is not None for entry in rows):
        header = ", ".join(filter(None, ["Difference", record.about["gap_unit"]]))
        lead = [_gap(record), Metric("gap_vs_baseline", header, against, paired=True)]
    else:
        meaning = f"{against} It is of the worst user's believed SINR."
        lead = [Metric("min_sinr_db_vs_baseline", "SINR difference, dB", meaning, paired=True)]
    title = f"The objective {objective} at {table_snr_db(record):g} dB, and the "
    title += "mean cost over all SNRs" if len(grid) > 1 else "cost"
    built = [made.table(record, title, lead + costs, rows)]
    if len(grid) > 1:
        difference = Metric("snr_vs_baseline_db", "Difference, dB", against, paired=True)
        built.append(
            made.table(record, f"SNR for {_target(record)}", [_crossing(record), difference], rows)
        )
    built.append(made.table(record, f"{at}: the worst user", _SINRS, rows))
    built.append(made.table(record, f"{at}: errors and rates", [_BER, *_RATES], rows))
    for first in range(0, len(grid) if len(grid) > 1 else 0, _SNRS_IN_A_TABLE):
        names, columns = [entry["scheduler"] for entry in rows], []
        for snr_db in grid[first : first + _SNRS_IN_A_TABLE]:
            metric = _BER._replace(header=f"{snr_db:g} dB", with_interval=False)
            columns.append(made.column(record, metric, [record.row(n, snr_db) for n in names]))
        built.append(Table("BER in %, by SNR", names, columns))
    return built


def swept_metrics(record: Record) -> list[Metric]:
    evaluations, seconds, _ = made.cost_metrics(entries(record), "decision")
    gap = _gap(record)
    gap = gap._replace(meaning=gap.meaning.replace("optimum", "best known schedule"))
    evaluations = evaluations._replace(decimals=1, logarithmic=True)
    return [gap, _crossing(record), _SINRS[1], _BER, evaluations, seconds]


def _usual_names(record: Record) -> list[str]:
    """Of a family with many members, the ones that the paper or the default table shows."""
    kinds, names = styles.kinds(record), []
    for name, kind in kinds.items():
        numbers = [other.number for other in kinds.values() if other.family == kind.family]
        usual = (4,) if kind.family in ("lofi", "lofi++") else (None, 8)
        few = len(numbers) <= 2 or not set(usual) & set(numbers)
        if few or kind.number in usual or record.about.get("chosen"):
            names.append(name)
    return names


def _ber_curves(record: Record, title: str, names: list[str]) -> Chart:
    series = [Series(name, record.config["snr_db"], curve(record, name, "ber")) for name in names]
    axes = {"xlabel": "SNR (dB)", "ylabel": "Uncoded BER", "yscale": "log", "lowest": _LOWEST_BER}
    return Chart(title, "curves", series, axes, level=record.config.get("target_ber", 0.01))


def _lofi_by_k(record: Record) -> Chart:
    kinds = {
        n: k
        for n, k in styles.kinds(record).items()
        if k.family in ("lofi", "lofi++") and not k.objective
    }
    several = len({kind.number for kind in kinds.values()}) > 1
    return _ber_curves(record, "LoFi against LoFi++, by K", list(kinds) * several)


def _against_cost(quality: Callable[[Record], Metric], cost: str, record: Record) -> Chart:
    metric, rows = quality(record), [entry for entry in entries(record) if entry["seconds"]]
    price = next(shown for shown in made.cost_metrics(rows, "decision") if shown.field == cost)
    series = [
        Series(
            e["scheduler"], [e[cost] * price.scale], [e[metric.field]], [e[f"{metric.field}_ci"]]
        )
        for e in rows
    ]
    counted = cost == "evaluations"
    axes = {"xlabel": price.axis, "ylabel": metric.axis, "xscale": "count" if counted else "log"}
    title = f"{metric.axis.split(' (')[0]} against {'evaluations' if counted else 'time'}"
    return Chart(title, "points", series, axes, marks_uncounted=counted)


def _worst_sinr(record: Record) -> Chart:
    snr_db, share = table_snr_db(record), np.linspace(0, 1, 201)
    achieved = "achieved_min_sinr_db" in record.per_channel
    field, index = "achieved_" * achieved + "min_sinr_db", record.config["snr_db"].index(snr_db)
    values = dict(zip(record.schedulers, record.per_channel.get(field, ()), strict=True))
    series = [Series(n, np.quantile(values[n][index], share), share) for n in _usual_names(record)]
    label = f"{'Achieved' if achieved else 'Believed'} worst-case SINR at {snr_db:g} dB SNR (dB)"
    axes = {"xlabel": label, "ylabel": "CDF"}
    return Chart("Distribution of the worst-case SINR", "distributions", series, axes)


CHARTS: dict[str, Callable[[Record], Chart]] = {
    "ber": lambda record: _ber_curves(record, "BER against SNR", _usual_names(record)),
    "lofi_by_k": _lofi_by_k,
    "snr_by_evaluations": partial(_against_cost, _crossing, "evaluations"),
    "snr_by_time": partial(_against_cost, _crossing, "seconds"),
    "gap_by_evaluations": partial(_against_cost, _gap, "evaluations"),
    "gap_by_time": partial(_against_cost, _gap, "seconds"),
    "worst_sinr": _worst_sinr,
}
