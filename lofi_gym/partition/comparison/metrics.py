"""How the partition's figures are named and explained in tables and charts."""

from functools import partial

from lofi_gym.report.content import Mark, Metric
from lofi_gym.report.record import Record, entries, table_snr_db


def target(record: Record) -> str:
    if record.about.get("swept") == "target_ber":
        return "the target BER"
    return f"{100 * record.config.get('target_ber', 0.01):g}% BER"


def crossing(record: Record) -> Metric:
    field = "snr_at_target_db" if "problem" in record.about else "snr_at_1pct_db"
    meaning = (
        f"SNR: where the uncoded bit error rate falls to {target(record)[:-4]}; lower is better."
    )
    return Metric(field, "SNR, dB", meaning, 1, axis=f"SNR for {target(record)} (dB)")


def gap(record: Record) -> Metric:
    proven = all(entry["reference_proven"] in (1, None) for entry in entries(record))
    reference, unit = "optimum" if proven else "best known schedule", record.about["gap_unit"]
    meaning = f"Gap: how far the objective {record.about['objective']} is below the {reference}."
    header, axis = "Gap" if proven else "Gap*", "Gap"
    if record.about.get("swept") != "snr_db":
        axis += f" at {table_snr_db(record):g} dB SNR"
    if unit:
        header, axis = f"{header}, {unit}", f"{axis} ({unit})"
    return Metric("gap", header, meaning, 2 if unit else None, axis=axis)


BER = Metric(
    "ber", "BER, %", "BER: the uncoded bit error rate.", None, 100, "BER (%)", logarithmic=True
)._replace(mark=Mark("rough_ber", "~", "rough, as a few channels carry nearly all the errors"))
_BELIEVED = "Believed: computed on the channel estimate, as the scheduler sees it."
_ACHIEVED = "Achieved: on the channel that the data pass through."
SINRS = [
    Metric("min_sinr_db", "Believed SINR, dB", f"SINR: of the worst user. {_BELIEVED}"),
    Metric(
        "achieved_min_sinr_db", "Achieved SINR, dB", _ACHIEVED, axis="Achieved worst-case SINR (dB)"
    ),
]
_mean_only = partial(Metric, with_interval=False)
RATES = [
    _mean_only("sum_rate", "Believed rate", f"Rate: the sum rate in bit/s/Hz. {_BELIEVED}", 1),
    _mean_only("achieved_sum_rate", "Achieved rate", _ACHIEVED, 1),
    _mean_only("fairness", "Fairness", "Fairness: Jain's index of the believed rates.", 3),
]
