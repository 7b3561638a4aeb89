"""The tables as cells of text, before any format."""

import itertools
from dataclasses import dataclass
from typing import Any

from lofi_gym.report.record import Record, curve, table_snr_db

_NO_CROSSING = {"above": "not reached", "below": "below the grid", "unresolved": "too few errors"}
_SNRS_IN_A_TABLE = 6
_COARSE_STEP_DB = 5


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    rows: list[list[str]]


def build(record: Record, snr_db: float | None = None) -> tuple[list[Table], list[str]]:
    """The tables, and the notes that belong under them."""
    snr_db = table_snr_db(record) if snr_db is None else snr_db
    rows = [record.row(name, snr_db) for name in record.schedulers]
    grid = record.config["snr_db"]
    spans = [slice(k, k + _SNRS_IN_A_TABLE) for k in range(0, len(grid), _SNRS_IN_A_TABLE)]
    tables = [_headline(record), _at_one_snr(record, rows, snr_db)]
    if len(grid) > 1:
        tables += [_curves(record, span) for span in spans]
    else:  # no curve can cross, so the paired difference is that of the SINR
        tables[0] = _paired(record, rows)
    return tables, _notes(record, rows)


def _headline(record: Record) -> Table:
    headers = ["SNR at 1% BER, dB", f"vs {record.about['baseline']}, dB"]
    cells = [
        [
            _NO_CROSSING.get(entry["crossing"]) or _bracketed(entry, "snr_at_1pct_db", ".1f"),
            _bracketed(entry, "snr_vs_baseline_db", "+.2f"),
        ]
        for entry in record.summary
    ]
    return _with_cost(record, "SNR for 1% BER, and the cost of a decision", headers, cells)


def _paired(record: Record, rows: list[dict[str, Any]]) -> Table:
    cells = [[_bracketed(row, "min_sinr_db_vs_baseline", "+.2f")] for row in rows]
    headers = [f"worst SINR vs {record.about['baseline']}, dB"]
    return _with_cost(record, "Paired difference, and the cost of a decision", headers, cells)


def _with_cost(record: Record, title: str, headers: list[str], cells: list[list[str]]) -> Table:
    rows = []
    for entry, own in zip(record.summary, cells, strict=True):
        cost = (
            _short(entry["evaluations"]),
            _duration(entry["seconds"]),
            _short(entry["relative_time"]),
        )
        rows.append([entry["scheduler"], *own, *(cost if entry["seconds"] else "---")])
    return Table(title, ["scheduler", *headers, "evals", "time", "/random"], rows)


def _at_one_snr(record: Record, rows: list[dict[str, Any]], snr_db: float) -> Table:
    mark = "*" if any(row["reference_proven"] < 1 for row in rows) else ""
    gap = ", ".join(filter(None, [f"gap{mark}", record.about["gap_unit"]]))
    cells = [
        [
            row["scheduler"],
            _bracketed(row, "ber", ".3g", 100),
            _plus_minus(row, "min_sinr_db"),
            _plus_minus(row, "gap"),
            f"{row['sum_rate']:.1f}",
            f"{row['fairness']:.3f}",
        ]
        for row in rows
    ]
    return Table(
        f"At {snr_db:g} dB", ["scheduler", "BER, %", "worst SINR, dB", gap, "rate", "Jain"], cells
    )


def _curves(record: Record, span: slice) -> Table:
    headers = [f"{snr_db:g} dB" for snr_db in record.config["snr_db"][span]]
    rows = [
        [name, *(f"{100 * ber:.3g}" for ber in curve(record, name, "ber")[span])]
        for name in record.schedulers
    ]
    return Table("BER in %, by SNR", ["scheduler", *headers], rows)


def _notes(record: Record, rows: list[dict[str, Any]]) -> list[str]:
    notes = [
        "Intervals are 95%, by a bootstrap over channels; differences are paired. gap: below the "
        "objective's optimum. rate: the sum rate in bits a channel use. Jain: fairness of the "
        "users' rates. evals: evaluations. time: on one thread, in a batch."
    ]
    proven = min((row["reference_proven"] for row in rows), default=1)
    if proven < 1:
        notes.append(f"* From the best known: only {_percent(proven)} of the optima were proven.")
    step_db = max((b - a for a, b in itertools.pairwise(record.config["snr_db"])), default=0)
    if step_db > _COARSE_STEP_DB:
        notes.append(
            f"The SNR at 1% BER is interpolated between points up to {step_db:g} dB apart."
        )
    if any("?" in _bracketed(entry, "snr_at_1pct_db", "f") for entry in record.summary):
        notes.append("?: that end of the interval lies outside the SNR grid.")
    for entry in record.summary:
        shares = curve(record, entry["scheduler"], "proven")
        if entry["seeks_proof"] and min(shares) < 1:
            notes.append(
                f"{entry['scheduler']} reached its node limit: only "
                f"{_percent(sum(shares) / len(shares))} of its schedules are proven."
            )
    return notes + [f"{name} failed and is left out: {why}" for name, why in record.errors.items()]


def _percent(share: float) -> str:
    return f"{int(1000 * share) / 10:g}%"  # rounded down, so that "nearly all" never reads 100%


def _bracketed(entry: dict[str, Any], field: str, spec: str, scale: float = 1) -> str:
    def shown(value: float | None) -> str:
        return "?" if value is None else format(scale * value, spec)

    if entry[field] is None:
        return "-"
    interval = entry[f"{field}_ci"]
    return shown(entry[field]) + (
        f" [{shown(interval[0])}, {shown(interval[1])}]" if interval else ""
    )


def _plus_minus(row: dict[str, Any], field: str) -> str:
    """The wider side of the interval, which for a mean is nearly symmetric."""
    value, interval = row[field], row[f"{field}_ci"]
    if value is None:
        return "-"
    return f"{value:.2f}" + (
        f" ±{max(abs(end - value) for end in interval):.2f}" if interval else ""
    )


def _short(value: float) -> str:
    return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:.3g}".replace("e+0", "e")


def _duration(seconds: float) -> str:
    scale, unit = (1e6, "us") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.{0 if seconds * scale >= 10 else 1}f} {unit}"
