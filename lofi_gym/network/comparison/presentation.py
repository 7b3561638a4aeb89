"""How the network's results are shown. It is made from the results alone."""

import re

from lofi_gym.cell.comparison import presentation as cell
from lofi_gym.cell.comparison.charts import METRICS
from lofi_gym.evaluation.statistics import FEWEST_TO_STUDENTIZE
from lofi_gym.network.comparison.charts import CHARTS, SETTING_LABELS, costs
from lofi_gym.network.comparison.defaults import GAIN
from lofi_gym.network.comparison.parameters import parameters, setting_phrases
from lofi_gym.network.scheduling.schedulers import FAMILIES
from lofi_gym.report.content import Metric, Overview, Table
from lofi_gym.report.record import Record
from lofi_gym.report.tables import table

__all__ = ["CHARTS", "FAMILIES", "SETTING_LABELS", "parameters", "setting_phrases"]

DESCRIPTIONS = {
    "tuned": "best local rule",
    "pf": "uncoordinated PF",
    "oracle": "on the truth",
    "wmmse": "central WMMSE",
    "pricing": "marginal prices",
    "pf-protect": "fixed protection",
    "reuse-3": "a subband each",
}
"""In the order in which a crowded figure shows them. 16 letters fit the terminal."""
DESCRIPTIONS |= {name: text for name, text in cell.DESCRIPTIONS.items() if name not in DESCRIPTIONS}
LOOKS = cell.LOOKS | {
    "reuse-3": ("#8c6d31", "P"),
    "pf-protect": ("#009e73", "s"),
    "pricing": ("#cc79a7", "h"),
    "wmmse": ("#7b3294", "p"),
    "ppo-network": ("#d55e00", "D"),
    "ppo-network-ftp": ("#d55e00", "D"),
}
FORMER_AGENTS = cell.FORMER_AGENTS
older_notes, other_objective = cell.older_notes, cell.other_objective

_KNOWS = Metric("knows", "Knows", "Knows: what a scheduler decides from.")
_GAIN = Metric(
    GAIN,
    "Gain, %",
    "The gain is that of the headline over uncoordinated pf, on the same drops.",
    decimals=1,
    scale=100,
    axis="Gain over uncoordinated PF (%)",
)
WHOLE_SWEEP_METRICS = [_KNOWS]
_SHORT_MEANINGS = {
    "spectral_efficiency": "Sector: the sum over its users.",
    "throughput_mbps": "Sector: the sum over its users.",
    "p5_spectral_efficiency": "5%: the 5th percentile of all users.",
    "upt_p5_mbps": "5%: the 5th percentile of all users.",
    "utilization": "In use: the utilization of the subbands and slots.",
}


def _for_sectors(text: str) -> str:
    return re.sub(r"\bcell\b", "sector", re.sub(r"\bCell\b", "Sector", text))


def _of_sectors(metric: Metric) -> Metric:
    texts = {name: _for_sectors(getattr(metric, name)) for name in ("header", "meaning", "axis")}
    return metric._replace(**texts)  # type: ignore[arg-type]


def overview(record: Record) -> Overview:
    """The costs are left to the other tables, to make room for the knowledge and the gain."""
    of_cell = cell.overview(record)
    headline, *beside = map(_of_sectors, of_cell.metrics[:-2])
    said = [_KNOWS.meaning, headline.meaning, "Gain: over uncoordinated pf."]
    said += [_SHORT_MEANINGS.get(metric.field, metric.meaning) for metric in beside]
    metrics = [_KNOWS, headline, _GAIN._replace(decimals=0), *beside]
    return of_cell._replace(metrics=metrics, caption=" ".join(filter(None, dict.fromkeys(said))))


def tables(record: Record) -> list[Table]:
    first, *middle, last = cell.tables(record)
    metrics, drops = [column.metric for column in first.columns], record.about["groups"]
    if metrics and 1 < drops < FEWEST_TO_STUDENTIZE:
        method = f"Intervals are Student's t over the {drops} drops, paired for a difference."
        metrics[0] = metrics[0]._replace(meaning=f"{metrics[0].meaning} {method}")
    made = [table(record, first.title, [_KNOWS, *metrics, _GAIN], record.summary)]
    for each in middle:
        metrics = [_of_sectors(column.metric) for column in each.columns]
        made.append(table(record, each.title, metrics, record.summary))
    return [*made, table(record, last.title, costs(record), record.summary)]


def swept_metrics(records: list[Record]) -> list[Metric]:
    headline = records[0].about["objective"]
    others = {
        "upt_mbps": ["upt_p5_mbps", "utilization"],
        "late_frames": ["satisfied", "utilization"],
    }.get(headline, ["spectral_efficiency", "p5_spectral_efficiency"])
    shown = [_of_sectors(METRICS[field]) for field in others]
    return [METRICS[headline], _GAIN, *shown, costs(records[0])[1]]
