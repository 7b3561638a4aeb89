"""How the cell's results are shown. It is made from the results alone."""

from typing import Any

from lofi_gym.cell.comparison.capacity import CAPACITY, over_sweep
from lofi_gym.cell.comparison.charts import CHARTS, METRICS, SETTING_LABELS, costs, in_mbps
from lofi_gym.cell.comparison.parameters import parameters, setting_phrases
from lofi_gym.cell.model.metrics import LARGER_IS_BETTER
from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.scheduling.schedulers import FAMILIES
from lofi_gym.report.content import Metric, Overview, Quality, Table
from lofi_gym.report.record import Record
from lofi_gym.report.tables import table

__all__ = ["CHARTS", "FAMILIES", "SETTING_LABELS", "over_sweep", "parameters", "setting_phrases"]

WHOLE_SWEEP_METRICS = [CAPACITY]
DESCRIPTIONS = {
    "tuned": "fitted weights",
    "oracle": "tuned, on the truth",
    "index": "bits left, time, rate",
    "pf": "proportional fair",
    "edf-srpt": "deadline and bits left",
    "srpt": "fewest bits left",
    "pf-sus": "semi-orthogonal PF",
    "edf": "earliest deadline",
    "m-lwdf": "delay over throughput",
    "pf-correlation": "PF, low correlation",
    "max-rate": "highest sum rate",
    "random": "random users",
    "pf-lofi": "guess and check, PF",
    "max-weight": "longest queue",
    "round-robin": "users in turns",
    "pf-exact": "best subset for PF",
}
"""In the order in which a crowded figure shows them. Agents are described by how they learned."""
FORMER_AGENTS = {
    (2, f"ppo-{p}"): (f"ppo-{p}", "tuned, then PPO") for p in ("cell", "deadlines", "downlink")
}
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
    "index": ("#00868b", "8"),
    "srpt": ("#1b7837", "X"),
    "edf-srpt": ("#40004b", "P"),
    "pf-correlation": ("#76b900", "d"),
    "pf-lofi": ("#009e73", "s"),
    "pf-exact": ("#000000", "*"),
    "tuned": ("#e69f00", "^"),
    "oracle": ("#333333", "H"),
    **{f"ppo-{preset}": ("#d55e00", "D") for preset in PRESETS},
    **{f"ppo-{preset}-v3": ("#b5703c", ".") for preset in ("urban", "ftp", "xr")},
}
# What stands beside each headline figure in the terminal.
_BESIDE = {
    "geomean": ("throughput", "throughput_mbps"),
    "miss_rate": ("delay_ms", "throughput_mbps"),
    "delay": ("delay_ms", "throughput_mbps"),
    "geomean_mbps": ("spectral_efficiency", "p5_spectral_efficiency"),
    "upt_mbps": ("upt_p5_mbps", "utilization"),
    "late_frames": ("satisfied", "utilization"),
}
_SHORT = {
    "geomean": "Geomean",
    "geomean_mbps": "Geomean",
    "miss_rate": "Missed",
    "late_frames": "Late",
    "satisfied": "Satisfied",
    "utilization": "In use",
    "throughput": "Cell",
    "throughput_mbps": "Cell",
    "spectral_efficiency": "Cell",
}
_GROUPS = {
    "Throughput": (
        "throughput throughput_mbps late_throughput_mbps geomean_mbps spectral_efficiency "
        "p5_spectral_efficiency"
    ),
    "Delay and quality of service": (
        "delay delay_ms upt_mbps upt_p5_mbps upt_median_mbps upt_p95_mbps satisfied"
    ),
    "Fairness and the link": "p5 fairness bler layers utilization",
}


def other_objective(record: Record, entry: dict[str, Any]) -> None:
    """All are judged by the same headline figure."""


def older_notes(record: Record) -> list[str]:
    return []


def _short(metric: Metric) -> Metric:
    name, comma, unit = metric.header.partition(", ")
    return metric._replace(header=_SHORT.get(metric.field, name) + comma + unit)


def overview(record: Record) -> Overview:
    headline, (evaluations, seconds, _) = METRICS[record.about["objective"]], costs(record)
    stored = {field for row in record.summary for field in row}
    fields = [field for field in _BESIDE[headline.field] if field in stored]
    if "utilization" in _BESIDE[headline.field] and "utilization" not in stored:  # older results
        fields.append("delay_ms")
    beside = [METRICS[field] for field in fields]
    shown = [
        *map(_short, [headline, *beside]),
        evaluations._replace(header="Evals", decimals=0),
        seconds,
    ]
    said = [headline.meaning, *(metric.meaning for metric in beside if "delay" in metric.field)]
    if any(metric.header.startswith("Cell") for metric in beside):
        said.append("Cell: the sum over its users.")
    if "utilization" in fields:
        said.append("In use: the utilization of the subbands and slots.")
    caption = " ".join([*dict.fromkeys(said), "Evals (evaluations) and time: per slot."])
    quality = Quality(headline, lower_is_better=headline.field not in LARGER_IS_BETTER)
    return Overview(record.summary, shown, caption, [quality])


def tables(record: Record) -> list[Table]:
    headline, rows = METRICS[record.about["objective"]], record.summary
    difference = headline._replace(
        field=f"{headline.field}_vs_baseline",
        header="Difference, " + headline.header.rpartition(", ")[2].replace("%", "points"),
        meaning=f"The difference is relative to {record.about['baseline']}, on the same drops.",
        paired=True,
    )
    made = [table(record, headline.axis.split(" (")[0], [headline, difference], rows)]
    # A rate of 1 is not one bit/s/Hz of the whole band where there is overhead.
    left_out = {"throughput", "p5"} if in_mbps(record) else {"spectral_efficiency"}
    left_out.add(headline.field)
    if record.config["traffic"] != "full":  # these mostly show which users had no traffic
        left_out |= {"geomean_mbps", "p5", "p5_spectral_efficiency"}
    for title, fields in _GROUPS.items():
        others = [
            METRICS[f]._replace(with_interval=False) for f in fields.split() if f not in left_out
        ]
        made.append(table(record, title, others, rows))
    return [
        *made,
        table(record, "The cost of a decision, the pairing included", costs(record), rows),
    ]


def swept_metrics(records: list[Record]) -> list[Metric]:
    record = records[0]
    headline = record.about["objective"]
    throughput = "throughput_mbps" if in_mbps(record) else "throughput"
    leading = [headline, "satisfied"] if headline == "late_frames" else [headline]
    fields = [*leading, throughput, "fairness"]
    return [*(METRICS[field] for field in fields), costs(record)[1]]
