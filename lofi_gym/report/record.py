"""What a comparison found. Tables, figures and the report are drawn from this alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_USUAL_SNR_DB = 20


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    config: dict[str, Any]
    rows: list[dict[str, Any]]
    summary: list[dict[str, Any]]
    errors: dict[str, str]
    about: dict[str, Any]
    per_channel: dict[str, np.ndarray]

    @property
    def schedulers(self) -> list[str]:
        """The schedulers that have results, in order."""
        return [entry["scheduler"] for entry in self.summary]

    def row(self, scheduler: str, snr_db: float | None = None) -> dict[str, Any]:
        """One scheduler's row at one SNR; by default at the SNR nearest to 20 dB."""
        wanted = table_snr_db(self) if snr_db is None else snr_db
        for row in self.rows:
            if row["scheduler"] == scheduler and row["snr_db"] == wanted:
                return row
        raise ValueError(
            f"no row for {scheduler!r} at {wanted} dB; there are {', '.join(self.schedulers)} at "
            f"{self.config['snr_db']} dB"
        )


def table_snr_db(record: Record) -> float:
    return min(record.config["snr_db"], key=lambda snr: abs(snr - _USUAL_SNR_DB))


def curve(record: Record, scheduler: str, field: str) -> list[Any]:
    return [row[field] for row in record.rows if row["scheduler"] == scheduler]


def setting_line(record: Record) -> str:
    """The line that every output carries, so that none can be read under the wrong protocol."""
    line = (
        "Protocol {protocol}; channels {channels}; {antennas} antennas, {users} users, "
        "{slots} slots; {modulation}; estimator {estimator}; {realizations} realizations x "
        "{repeats} draws of pilot noise"
    )
    return line.format(**record.config) + f"; objective {record.about['objective']}"
