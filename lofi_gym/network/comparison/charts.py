"""The network's charts, as data. The first one that has any opens the report."""

from collections.abc import Callable

from lofi_gym.cell.comparison import charts as cell
from lofi_gym.report.content import Chart, Metric
from lofi_gym.report.record import Record
from lofi_gym.report.tables import cost_metrics

SETTING_LABELS = cell.SETTING_LABELS | {
    "users": "Users in each sector",
    "load_mbps": "Load of each sector (Mbit/s)",
    "sites": "Sites",
    "victims": "Victims that each sector estimates",
    "backhaul_delay": "Backhaul delay (slots)",
}


def costs(record: Record) -> list[Metric]:
    evaluations, *times = cost_metrics(record.summary, "sector and slot")
    return [evaluations._replace(with_interval=False), *times]


def _user_throughput(record: Record) -> Chart:
    """With queues it would show the users' traffic, and not their scheduler."""
    chart = cell.CHARTS["user_throughput"](record)
    return chart if record.config["traffic"] == "full" else chart._replace(series=[])


def _edge_by_mean(record: Record) -> Chart:
    config, metrics = record.config, cell.METRICS
    if record.about["objective"] in ("upt_mbps", "delay"):
        title = "5th percentile against mean of the user-perceived throughput"
        return cell.against(metrics["upt_mbps"], metrics["upt_p5_mbps"], title, record)
    mean = metrics["throughput_mbps"]._replace(
        scale=1 / config["users"], axis="Mean user throughput (Mbit/s)"
    )
    edge = metrics["p5_spectral_efficiency"]._replace(
        scale=config["bandwidth_mhz"], axis="5th percentile of user throughput (Mbit/s)"
    )
    return cell.against(mean, edge, "5th percentile against mean of the user throughput", record)


def _quality_by_time(record: Record) -> Chart:
    headline = cell.METRICS[record.about["objective"]]
    title = f"{headline.axis.split(' (')[0]} against time"
    return cell.against(costs(record)[1], headline, title, record, xscale="log")


CHARTS: dict[str, Callable[[Record], Chart]] = {
    "user_upt": cell.CHARTS["user_upt"],
    "user_throughput": _user_throughput,
    "p5_by_mean": _edge_by_mean,
    "delay": cell.CHARTS["delay"],
    "quality_by_time": _quality_by_time,
}
