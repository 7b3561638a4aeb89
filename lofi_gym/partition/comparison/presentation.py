"""The partition's tables, made from results alone."""

from typing import Any

import numpy as np

from lofi_gym._words import counted
from lofi_gym.partition.comparison import metrics
from lofi_gym.partition.comparison.charts import CHARTS
from lofi_gym.partition.scheduling.schedulers import FAMILIES
from lofi_gym.report import styles
from lofi_gym.report import tables as made
from lofi_gym.report.content import Metric, Overview, Quality, Table
from lofi_gym.report.record import Record, entries, table_snr_db

__all__ = ["CHARTS", "FAMILIES"]

DESCRIPTIONS = {
    "random": "a random schedule",
    "lofi++": "random, plus one swap",
    "ppo": "",
    "ppo-ber": "",
    "exhaustive": "tries every schedule",
    "sus": "semi-orthogonal users",
    "guided+": "guided, more inputs",
    "exact": "exact search",
    "none": "all users at once",
    "greedy": "adds the best user",
    "css": "selects users by beams",
    "lofi": "best random schedule",
    "pairwise": "guesses by correlation",
    "guided": "swaps by a fixed rule",
    "guided-sum": "guided+, sum objective",
    "anneal": "simulated annealing",
    "tabu": "tabu search",
    "opt": "projected gradient",
    "oracle": "best known schedule",
}
"""In the order in which a crowded figure shows them. Agents are described by how they learned."""
FORMER_AGENTS = {
    (1, "ppo"): ("ppo-v1", "PPO"),
    (1, "ppo-ber"): ("ppo-ber-v1", "PPO"),
    (2, "ppo-v1"): ("ppo-v1", "PPO"),
    (2, "ppo-ber-v1"): ("ppo-ber-v1", "PPO"),
    (2, "ppo"): ("imitation", "imitation"),
    (2, "ppo-ber"): ("imitation-ber", "imitation"),
}
"""By the format of stored results and the name there: today's name, and how it learned."""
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
    "guided-sum": ("#c99700", "<"),
    "ppo": ("#d55e00", "D"),
    "ppo-ber": ("#a50f15", "P"),
    "imitation": ("#c51b7d", "p"),
    "imitation-ber": ("#762a83", "h"),
    "ppo-v3": ("#b5703c", "."),
    "ppo-v1": ("#eea066", "d"),
    "ppo-ber-v1": ("#d9777b", "1"),
    "anneal": ("#cc79a7", "3"),
    "tabu": ("#4d9221", "H"),
    "opt": ("#7b3294", "4"),
    "exhaustive": ("#000000", "*"),
    "exact": ("#333333", "X"),
    "oracle": ("#b15928", "|"),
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
_DEFAULTS_OF_FORMAT_1 = {"antenna_rows": "1", "subcarriers": "1", "receiver": "lmmse"}
_SNRS_IN_A_TABLE = 6
_NAMES = {
    "beaches": "BEACHES",
    "ls": "Least squares",
    "perfect": "Perfect knowledge",
    "lmmse": "Linear MMSE",
    "zf": "Zero forcing",
    "physical": "physical: data pass through the true channel",
    "paper": "paper: as in the LoFi authors' simulator",
}
_FOR_FEW_ERRORS = ("min-sinr", "sum-mse", "ber")
"""The objectives whose purpose is a low BER. Under them, that is what decides."""
_OWN_OPTIMUM = "Each value has its own optimum, so a smaller gap at another value is no gain."
_WHY_SUS_LOSES = (
    "At high SNR sus loses to random, because it fills the first slot with the most orthogonal "
    "users, and leaves the correlated ones together in the last."
)


def setting_phrases(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """The parts of the setting line, by topic. An empty one is left out."""
    config = _DEFAULTS_OF_FORMAT_1 | config | {"objective": about["objective"]}
    is_wideband, draws = config["subcarriers"] != "1", counted(config["repeats"], "draw")
    phrases = {
        "objective": "Objective {objective}",
        "protocol": "protocol {protocol}",
        "channels": "channels {channels}",
        "size": "{antennas} antennas, {users} users, {slots} slots",
        "band": "{subcarriers} subcarriers in {bandwidth_mhz} MHz" if is_wideband else "",
        "modulation": "{modulation}",
        "estimator": "estimator {estimator}",
        "receiver": "receiver {receiver}",
        "realizations": "{realizations} realizations, each with " + draws + " of pilot noise",
    }
    return {topic: phrase.format(**config) for topic, phrase in phrases.items()}


def parameters(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """An empty value leaves its row out."""
    config = _DEFAULTS_OF_FORMAT_1 | config | {"objective": about["objective"]}
    symbols, spread = config["symbols"], config["power_control_db"]
    has_rows, is_wideband = config["antenna_rows"] != "1", config["subcarriers"] != "1"
    rows = {
        "Channels": "{channels}",
        "Link": "Uplink, users with one antenna",
        "Base-station antennas": "{antennas} in {antenna_rows} rows" if has_rows else "{antennas}",
        "Users": "{users}",
        "Time slots": "{slots}",
        "Subcarriers": "{subcarriers} in {bandwidth_mhz} MHz" if is_wideband else "",
        "Power control": "None" if spread == "None" else "Within {power_control_db} dB",
        "SNR": "{snr_db} dB",
        "Channel estimator": _NAMES.get(config["estimator"], "{estimator}"),
        "Receiver": _NAMES.get(config["receiver"], "{receiver}"),
        "Modulation": f"{config['modulation'].upper().replace('QAM', '-QAM')}, uncoded",
        "Protocol": _NAMES.get(config["protocol"], "{protocol}"),
        "Objective": "{objective}",
        "Bit errors": "Integrated over the noise"
        if symbols == "None"
        else "Counted over {symbols} symbol vectors in each slot",
        "Channel realizations": "{realizations}",
        "Draws of pilot noise": "{repeats} for each realization",
        "Seed": "{seed}",
    }
    return {name: value.format(**config) for name, value in rows.items()}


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
    """What results of an earlier format could not say of themselves."""
    if "problem" in record.about:
        kinds = styles.kinds(record)
        names = [e["scheduler"] for e in record.summary if "learned" not in e]
        names = [name for name in dict.fromkeys(names) if kinds[name].learned == "imitation"]
        if not names:
            return []
        return [
            f"In these results of release 0.2.0, {' and '.join(names)} had learned by imitation, "
            "not by PPO. Those weights are now called imitation and imitation-ber."
        ]
    old = "Release 0.1.0 made these results. It found the SNR at 1% BER between the grid's points."
    return [old, *proof_notes(record.rows, record.summary)]


def _ordered(record: Record) -> list[dict[str, Any]]:
    """The entries of the schedulers that pursue the objective asked for, and then the others."""
    rows = sorted(entries(record), key=lambda entry: bool(other_objective(record, entry)))
    for entry in rows:
        if entry["crossing"] in _NO_CROSSING:
            entry[f"{metrics.crossing(record).field}_text"] = _NO_CROSSING[entry["crossing"]]
        if not entry["seconds"]:  # `none` decides nothing
            entry |= dict.fromkeys(("evaluations", "seconds", "relative_time"))
    return rows


def overview(record: Record) -> Overview:
    rows, target, objective = _ordered(record), metrics.target(record), record.about["objective"]
    crossing, gap, at = metrics.crossing(record), metrics.gap(record), table_snr_db(record)
    evaluations, seconds, _ = made.cost_metrics(rows, "decision")
    ber = metrics.BER._replace(axis=f"BER at {at:g} dB SNR (%)")
    qualities = [Quality(gap, True), Quality(ber, True)]
    if objective in _FOR_FEW_ERRORS and all(r["crossing"] in ("crosses", "above") for r in rows):
        qualities.insert(0, Quality(crossing, True, "snr_vs_baseline_db"))
    rows = [{k: v for k, v in row.items() if k != f"{crossing.field}_text"} for row in rows]
    said = [f"BER: bit error rate at {at:g} dB."]
    if any(row[crossing.field] is not None for row in rows):
        said.append(f"dB: the SNR for {target}, or '-' if it is outside the SNR range.")
    if any(row["gap"] is not None for row in rows):
        best = "best known" if "*" in gap.header else "best"
        said.append(f"{gap.header.split(',')[0]}: distance to the {best} {objective} at {at:g} dB.")
    said.append("Evals (evaluations) and time: per decision. Lower is better.")
    if _sus_loses(record):
        said.append(_WHY_SUS_LOSES)
    crossing = crossing._replace(header=f"dB for {target}")
    shown = [ber, crossing, gap, evaluations._replace(header="Evals", decimals=0), seconds]
    return Overview(rows, shown, " ".join(said), qualities, same_cost=True)


def _sus_loses(record: Record) -> bool:
    """Whether its BER is above that of `random` at the highest SNR."""
    highest, kinds = max(record.config["snr_db"]), styles.kinds(record)
    ber = {kind.family: record.row(name, highest)["ber"] for name, kind in kinds.items()}
    return ber.get("sus", 0) > ber.get("random", 1)


def tables(record: Record) -> list[Table]:
    rows, baseline, grid = _ordered(record), record.about["baseline"], record.config["snr_db"]
    at, objective = f"At {table_snr_db(record):g} dB", record.about["objective"]
    costs = made.cost_metrics(rows, "decision")
    against = f"Differences are relative to {baseline}, on the same channels and noise."
    if any(entry["gap"] is not None for entry in rows):
        header = ", ".join(filter(None, ["Difference", record.about["gap_unit"]]))
        lead = [metrics.gap(record), Metric("gap_vs_baseline", header, against, paired=True)]
    else:
        meaning = f"{against} They refer to the worst user's believed SINR."
        lead = [Metric("min_sinr_db_vs_baseline", "SINR difference, dB", meaning, paired=True)]
    title = f"The objective {objective} at {table_snr_db(record):g} dB, and the "
    title += "mean cost over all SNRs" if len(grid) > 1 else "cost"
    built = [made.table(record, title, lead + costs, rows)]
    if len(grid) > 1:
        difference = Metric("snr_vs_baseline_db", "Difference, dB", against, paired=True)
        built.append(
            made.table(
                record,
                f"SNR for {metrics.target(record)}",
                [metrics.crossing(record), difference],
                rows,
            )
        )
    built.append(made.table(record, f"{at}: the worst user", metrics.SINRS, rows))
    built.append(made.table(record, f"{at}: errors and rates", [metrics.BER, *metrics.RATES], rows))
    for first in range(0, len(grid) if len(grid) > 1 else 0, _SNRS_IN_A_TABLE):
        names, columns = [entry["scheduler"] for entry in rows], []
        for snr_db in grid[first : first + _SNRS_IN_A_TABLE]:
            metric = metrics.BER._replace(header=f"{snr_db:g} dB", with_interval=False)
            columns.append(made.column(record, metric, [record.row(n, snr_db) for n in names]))
        built.append(Table("BER in %, by SNR", names, columns))
    return built


def swept_metrics(records: list[Record]) -> list[Metric]:
    """`records` has the results at each value. What the closing sentence judges comes first."""
    evaluations, seconds, _ = made.cost_metrics(entries(records[0]), "decision")
    evaluations = evaluations._replace(decimals=1, logarithmic=True)
    crossing = metrics.crossing(records[0])
    gap = max(map(metrics.gap, records), key=lambda metric: "*" in metric.header)
    gap = gap._replace(meaning=f"{gap.meaning} {_OWN_OPTIMUM}")
    is_judged = all(
        overview(record).qualities[0].metric.field == crossing.field for record in records
    )
    first = [crossing, gap] if is_judged else [gap, crossing]
    return [*first, metrics.SINRS[1], metrics.BER, evaluations, seconds]
