"""The cell's tables and charts, made from results alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lofi_gym.cell.model.metrics import FIGURES
from lofi_gym.cell.scheduling.schedulers import FAMILIES
from lofi_gym.report import tables as made
from lofi_gym.report.content import Chart, Metric, Overview, Quality, Series, Table
from lofi_gym.report.record import Record

__all__ = ["FAMILIES"]

DESCRIPTIONS = {
    "tuned": "fitted weights",
    "pf": "proportional fair",
    "pf-sus": "semi-orthogonal PF",
    "edf": "earliest deadline",
    "m-lwdf": "delay over throughput",
    "max-rate": "highest sum rate",
    "random": "random users",
    "pf-lofi": "guess and check, PF",
    "max-weight": "longest queue",
    "round-robin": "users in turns",
    "pf-exact": "best subset for PF",
}
"""In the order in which a crowded figure shows them. Agents are described by how they learned."""
FORMER_AGENTS = {(2, f"ppo-{p}"): (f"ppo-{p}", "PPO") for p in ("cell", "deadlines", "downlink")}
"""By the format of stored results and the name there: today's name, and how it learned."""
LOOKS = {
    "random": ("#666666", "+"),
    "round-robin": ("#999999", "x"),
    "max-rate": ("#56b4e9", "v"),
    "pf": ("#0072b2", "o"),
    "max-weight": ("#b8a000", ">"),
    "m-lwdf": ("#cc79a7", "h"),
    "edf": ("#7b3294", "p"),
    "pf-sus": ("#8c6d31", "<"),
    "pf-lofi": ("#009e73", "s"),
    "pf-exact": ("#000000", "*"),
    "tuned": ("#e69f00", "^"),
    "ppo-cell": ("#d55e00", "D"),
    "ppo-deadlines": ("#d55e00", "D"),
    "ppo-downlink": ("#d55e00", "D"),
}
SETTING_LABELS = {
    "snr_db": "SNR (dB)",
    "load": "Load (bit/s/Hz)",
    "speed_kmh": "Speed (km/h)",
    "csi_period": "Slots between soundings",
    "deadline": "Deadline (slots)",
}
_METRICS = {name: figure.shown for name, figure in FIGURES.items() if name != "evaluations"}


def setting_line(config: dict[str, str], about: dict[str, Any]) -> str:
    parts = [
        "Cell, {direction}; channels {channels}",
        "{antennas} antennas, {users} users, {layers} layers",
        "{subcarriers} subcarriers in {bandwidth_mhz} MHz" * (config["subcarriers"] != "1"),
        "traffic {traffic}"
        + " of size {packet_size} at {load} bit/s/Hz" * (config["load"] != "None"),
        "deadline {deadline} slots" * (config["deadline"] != "None"),
        "link {link}; SNR {snr_db} dB",
        "{speed_kmh} km/h" * (not about.get("stored_trace")),
        "estimator {estimator} every {csi_period} slots; {realizations} drops of {horizon} slots",
    ]
    return "; ".join(filter(None, parts)).format(**config)


def parameters(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """An empty value leaves its row out."""
    rows = {
        "Channels": "{channels}",
        "Direction": "{direction}",
        "Base-station antennas": "{antennas}",
        "Users": "{users}, with one antenna each",
        "Layers": "At most {layers}",
        "Subcarriers": "{subcarriers} in {bandwidth_mhz} MHz" * (config["subcarriers"] != "1"),
        "SNR": "{snr_db} dB",
        "Speed": "{speed_kmh} km/h" * (not about.get("stored_trace")),
        "Channel estimator": "{estimator}, every {csi_period} slots",
        "Link": "{link}",
        "Traffic": "{traffic}",
        "Load": "{load} bit/s/Hz, in sizes of {packet_size}" * (config["load"] != "None"),
        "Deadline": "{deadline} slots" * (config["deadline"] != "None"),
        "Drops": "{realizations} of {horizon} slots of 0.5 ms",
        "Seed": "{seed}",
    }
    return {name: value.format(**config) for name, value in rows.items()}


def other_objective(record: Record, entry: dict[str, Any]) -> None:
    """All are judged by the same headline figure."""


def older_notes(record: Record) -> list[str]:
    return []


def _costs(record: Record) -> list[Metric]:
    evaluations, *times = made.cost_metrics(record.summary, "slot")
    return [evaluations._replace(with_interval=False), *times]


def overview(record: Record) -> Overview:
    headline, (evaluations, seconds, _) = _METRICS[record.about["objective"]], _costs(record)
    shown = dict.fromkeys([headline, _METRICS["throughput"]])
    said = f"{headline.meaning} Evals (evaluations) and time: per slot."
    quality = Quality(headline, lower_is_better=headline.field in ("miss_rate", "delay"))
    costs = [evaluations._replace(header="Evals", decimals=0), seconds]
    return Overview(record.summary, [*shown, *costs], said, [quality])


def tables(record: Record) -> list[Table]:
    headline, own = _METRICS[record.about["objective"]], record.summary
    difference = headline._replace(
        field=f"{headline.field}_vs_baseline",
        header="Difference, " + headline.header.rpartition(", ")[2].replace("%", "points"),
        meaning=f"Difference: to {record.about['baseline']}, on the same drops and traffic.",
        paired=True,
    )
    others = [
        each._replace(with_interval=each.field == "throughput")
        for each in _METRICS.values()
        if each != headline
    ]
    others = [each for each in others if each.field != "geomean"]
    return [
        made.table(record, headline.axis.split(" (")[0], [headline, difference], own),
        made.table(record, "Throughput, fairness and the link", others, own),
        made.table(record, "The cost of a decision, the pairing included", _costs(record), own),
    ]


def swept_metrics(record: Record) -> list[Metric]:
    fields = dict.fromkeys([record.about["objective"], "throughput", "fairness"])
    return [*(_METRICS[field] for field in fields), _costs(record)[1]]


def _user_throughput(record: Record) -> Chart:
    share = np.linspace(0, 1, 201)
    pairs = zip(record.schedulers, record.per_channel.get("user_throughput", ()), strict=True)
    series = [Series(name, np.quantile(values, share), share) for name, values in pairs]  # type: ignore[arg-type]
    right = (
        1.4 * np.median([each.x[-3] for each in series] or [1]) + 1e-3
    )  # max-rate has a long tail
    axes = {"xlabel": "User throughput (bit/s/Hz)", "ylabel": "CDF", "xlim": (0, right)}
    return Chart("Distribution of user throughput", "distributions", series, axes)


def _against(x: Metric, y: Metric, title: str, record: Record, **axes: Any) -> Chart:
    def scaled(entry: dict[str, Any], metric: Metric, end: str) -> list[Any]:
        value = entry.get(metric.field + end)
        return [None if value is None else np.array(value, float) * metric.scale]

    series = [
        Series(
            e["scheduler"],
            scaled(e, x, ""),
            scaled(e, y, ""),
            scaled(e, y, "_ci"),
            scaled(e, x, "_ci"),
        )
        for e in record.summary
    ]
    return Chart(title, "points", series, {"xlabel": x.axis, "ylabel": y.axis, **axes})


def _throughput_by_fairness(record: Record) -> Chart:
    return _against(
        _METRICS["fairness"], _METRICS["throughput"], "Sum throughput against fairness", record
    )


def _by_cost(index: int, scale: str, record: Record) -> Chart:
    cost, headline = _costs(record)[index], _METRICS[record.about["objective"]]
    title = f"{headline.axis.split(' (')[0]} against {cost.axis.split()[0].lower()}"
    return _against(cost, headline, title, record, xscale=scale)


def _delay(record: Record) -> Chart:
    """A curve ends below 1 by the share that was missed, or was still queued at the end."""
    series, longest = [], record.config["deadline"] or record.config["horizon"]
    for name, counts in zip(
        record.schedulers, record.per_channel.get("delay_counts", ()), strict=False
    ):
        bins, total = np.array(record.about["delay_bins"]), counts.sum(axis=0, dtype=float)
        shown = np.searchsorted(bins, longest) + 1
        series += (
            [Series(name, bins[:shown], (total.cumsum() / total.sum())[:-1][:shown])]
            if total.any()
            else []
        )  # type: ignore[arg-type]
    axes = {
        "xlabel": "Delay (slots)",
        "ylabel": "CDF",
        "xscale": "log" if longest > 20 else "linear",
    }
    return Chart("Distribution of the delay", "distributions", series, axes)


def _misses_by_load(record: Record) -> Chart:
    own = record.about.get("misses_by_load")
    series = (
        [Series(n, own["load"], [100 * v for v in own["miss_rate"][n]]) for n in record.schedulers]
        if own
        else []
    )
    axes = {"xlabel": SETTING_LABELS["load"], "ylabel": _METRICS["miss_rate"].axis, "yscale": "log"}
    return Chart(f"Misses against load, on {own and own['drops']} drops", "curves", series, axes)


CHARTS: dict[str, Callable[[Record], Chart]] = {
    "user_throughput": _user_throughput,
    "throughput_by_fairness": _throughput_by_fairness,
    "delay": _delay,
    "misses_by_load": _misses_by_load,
    "quality_by_evaluations": lambda record: _by_cost(0, "count", record),
    "quality_by_time": lambda record: _by_cost(1, "log", record),
}
