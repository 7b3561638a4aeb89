"""What a comparison found. Tables, figures and the report are drawn from this alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from lofi_gym import _checks, _problems

R = TypeVar("R", bound="Record")
TABLE_SNR_DB = 20
DASH = "-"


@dataclass(frozen=True, repr=False, eq=False)
class Record:
    config: dict[str, Any]
    rows: list[dict[str, Any]]
    summary: list[dict[str, Any]]
    errors: dict[str, str]
    about: dict[str, Any]
    per_channel: dict[str, np.ndarray]
    notes: list[str] = field(default_factory=list)

    @property
    def schedulers(self) -> list[str]:
        """The schedulers that have results, in order."""
        return list(dict.fromkeys(entry["scheduler"] for entry in self.summary))

    def row(self, scheduler: str, snr_db: float | None = None) -> dict[str, Any]:
        """One scheduler's row at one SNR; by default at the SNR nearest to 20 dB."""
        if swept(self):
            raise ValueError(f"{swept(self)} is swept; choose its value first, with at(value)")
        wanted = table_snr_db(self) if snr_db is None else snr_db
        for row in self.rows:
            if row["scheduler"] == scheduler and row["snr_db"] == wanted:
                return row
        raise ValueError(
            f"no row for {scheduler!r} at {wanted} dB; there are {', '.join(self.schedulers)} at "
            f"{self.config['snr_db']} dB"
        )

    def at(self: R, value: float | str | None) -> R:
        """The results of a sweep at one of its values."""
        name = swept(self)
        if name is None or value not in self.config["sweep"][name]:
            raise ValueError(
                f"there are no results at {value}; the sweep is {self.config.get('sweep')}"
            )
        index = self.config["sweep"][name].index(value)
        stored = self.about["parts"][index]
        return replace(
            self,
            config=stored["config"],
            rows=[_restored(row, name) for row in self.rows if row[name] == value],
            summary=[_restored(entry, name) for entry in self.summary if entry[name] == value],
            about=stored["about"],
            per_channel={
                key: array[(index, slice(None), *map(slice, stored["shapes"][key]))]
                for key, array in self.per_channel.items()
            },
            notes=stored["notes"],
        )


def joined(config: dict[str, Any], parts: Sequence[R]) -> R:
    """The results of a sweep, from those at each of its values."""
    ((name, values),) = config["sweep"].items()
    pairs = list(zip(values, parts, strict=True))
    over_sweep = getattr(presentation(parts[0]), "over_sweep", None)
    of_whole, notes_of_whole = over_sweep(name, parts) if over_sweep else ({}, [])

    def labelled(field: str) -> list[dict[str, Any]]:
        return [
            {"scheduler": entry["scheduler"], name: value}
            | _set_aside(entry, name)
            | {name: value}
            | of_whole.get(entry["scheduler"], {})
            for value, record in pairs
            for entry in getattr(record, field)
        ]

    def shapes(record: Record) -> dict[str, list[int]]:
        return {key: list(array.shape[1:]) for key, array in record.per_channel.items()}

    first = parts[0]
    about = {k: v for k, v in first.about.items() if all(p.about.get(k) == v for p in parts)}
    about["parts"] = [
        {"config": p.config, "about": p.about, "notes": p.notes, "shapes": shapes(p)} for p in parts
    ]
    notes = [note for note in first.notes if all(note in record.notes for record in parts)]
    for note in dict.fromkeys(n for p in parts for n in p.notes if n not in notes):
        where = ", ".join(str(value) for value, record in pairs if note in record.notes)
        notes.append(f"At {name} {where}: {note}")
    notes += notes_of_whole
    arrays = {key: _padded([p.per_channel[key] for p in parts]) for key in first.per_channel}
    return type(first)(
        config, labelled("rows"), labelled("summary"), first.errors, about, arrays, notes
    )


def _set_aside(entry: dict[str, Any], name: str) -> dict[str, Any]:
    """A figure with the name of the swept setting, such as `layers`, is kept as `mean_layers`."""
    if f"{name}_ci" not in entry:
        return entry
    return entry | {f"mean_{name}": entry[name], f"mean_{name}_ci": entry[f"{name}_ci"]}


def _restored(entry: dict[str, Any], name: str) -> dict[str, Any]:
    if f"mean_{name}" not in entry:
        return entry
    kept = {k: v for k, v in entry.items() if k not in (f"mean_{name}", f"mean_{name}_ci")}
    return kept | {name: entry[f"mean_{name}"]}


def _padded(arrays: list[np.ndarray]) -> np.ndarray:
    """The arrays on a new first axis, filled up to one shape with NaN, or -1 for integers."""
    shape = np.max([array.shape for array in arrays], axis=0)
    filling = np.nan if arrays[0].dtype.kind == "f" else -1
    whole = np.full((len(arrays), *shape), filling, arrays[0].dtype)
    for target, array in zip(whole, arrays, strict=True):
        target[tuple(map(slice, array.shape))] = array
    return whole


def swept(record: Record) -> str | None:
    """The name of the swept setting."""
    return next(iter(record.config.get("sweep") or ()), None)


def parts(record: R) -> list[R]:
    name = swept(record)
    return [record.at(value) for value in record.config["sweep"][name]] if name else [record]


def only(record: R, schedulers: Sequence[str] | str | None) -> R:
    """The part of `record` that is about `schedulers`, in their order."""
    if schedulers is None:
        return record
    held = record.schedulers
    names = [
        s if s in held else _checks.known("scheduler", s, held) for s in _checks.several(schedulers)
    ]
    names = list(dict.fromkeys(names))
    chosen, axis = [held.index(name) for name in names], bool(swept(record))

    def kept(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [entry for name in names for entry in entries if entry["scheduler"] == name]

    arrays = {key: array.take(chosen, int(axis)) for key, array in record.per_channel.items()}
    return replace(record, rows=kept(record.rows), summary=kept(record.summary), per_channel=arrays)


def presentation(record: Record) -> Any:
    """The module that says which tables and charts the record's problem has."""
    return _problems.module(record.about.get("problem", _problems.DEFAULT), "presentation")


def table_snr_db(record: Record) -> float:
    return min(record.config["snr_db"], key=lambda snr: abs(snr - TABLE_SNR_DB))


def curve(record: Record, scheduler: str, field: str) -> list[Any]:
    return [row.get(field) for row in record.rows if row["scheduler"] == scheduler]


def entries(record: Record) -> list[dict[str, Any]]:
    """Each scheduler's row at the table's SNR, overlaid with its summary."""
    return [record.row(entry["scheduler"]) | entry for entry in record.summary]


def is_not_counted(entry: dict[str, Any], field: str) -> bool:
    """Whether `field` is a count of evaluations that saw none of the scheduler's work."""
    return field == "evaluations" and bool(entry.get("uncounted")) and not entry.get(field)


def drawn_value(entry: dict[str, Any], field: str) -> Any:
    return None if is_not_counted(entry, field) else entry.get(field)


def setting_line(record: Record) -> str:
    """The line that every output carries, so that none can be read under the wrong settings."""
    phrases = presentation(record).setting_phrases
    merged = _merged([phrases(_settings_as_text(part), part.about) for part in parts(record)])
    return "; ".join(merged.values())


def parameters(record: Record) -> dict[str, str]:
    """The table of simulation parameters. A sweep's is made from the table at each value."""
    rows = _merged([_parameters_at_one_value(part) for part in parts(record)])
    if name := swept(record):
        values = ", ".join(swept_labels(record))
        rows["Swept"] = f"{name}: {values}. Brackets list what differs, in this order"
    return rows | {"Simulator": f"lofi-gym {record.about['versions']['lofi-gym']}"}


def _parameters_at_one_value(record: Record) -> dict[str, str]:
    """The problem's rows overrule the channels' own."""
    rows = presentation(record).parameters(_settings_as_text(record), record.about)
    return {"Channels": ""} | record.about.get("channel_parameters", {}) | rows


def _merged(tables: list[dict[str, str]]) -> dict[str, str]:
    """One table that says what each of `tables` says, without the rows that are empty in all."""
    names = dict.fromkeys(name for table in tables for name in table)
    return {
        name: _alternatives([str(table.get(name) or DASH) for table in tables])
        for name in names
        if any(table.get(name) for table in tables)
    }


def _alternatives(texts: list[str]) -> str:
    """`(4, 8) users` where only numbers or one word differ, and else `(one text | another)`."""
    split = [re.split(r"([,;]? )", each) for each in texts]
    columns = list(zip(*split, strict=False))
    differing = [words for words in columns if len(set(words)) > 1]
    are_numbers = all(word[-1:].isdigit() for words in differing for word in words)
    if len(set(map(len, split))) > 1 or (len(differing) > 1 and not are_numbers):
        return f"({' | '.join(texts)})"
    return "".join(f"({', '.join(words)})" if words in differing else words[0] for words in columns)


def _settings_as_text(record: Record) -> dict[str, str]:
    return {name: text(value) for name, value in record.config.items()}


def swept_labels(record: Record) -> list[str]:
    """The values of the swept setting, as the command line spells them."""
    (values,) = record.config["sweep"].values()
    return ["off" if value is None else text(value) for value in values]


def text(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(dict.fromkeys(map(text, value[:1] + value[-1:])))
    return f"{value:g}" if isinstance(value, float) else str(value)
