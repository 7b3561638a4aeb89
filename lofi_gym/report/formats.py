"""The tables in Markdown and CSV. Names that users give stay text in each."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from lofi_gym.report import conclusion, tables
from lofi_gym.report.record import Record, parameters, setting_line


def markdown(record: Record) -> str:
    overview = tables.overview(record)
    blocks = [
        _escaped(setting_line(record)),
        _table(tables.overview_grid(record, overview), 2),
        _escaped(tables.overview_caption(record, overview)),
        _escaped(conclusion.sentence(record)),
    ]
    for table in tables.build(record):
        body, caption = _table(tables.grid(record, table), 1), tables.caption(record, table)
        blocks += [f"## {_escaped(table.title)}", body, _escaped(caption)]
    return _with_notes(record, blocks)


def parameters_markdown(record: Record) -> str:
    return _with_notes(record, [_table([("Parameter", "Value"), *parameters(record).items()], 2)])


def _with_notes(record: Record, blocks: list[str]) -> str:
    notes = [f"Note: {_escaped(note)}" for note in tables.notes(record)]
    return "\n\n".join(filter(None, blocks + notes)) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_<>|&$~!]|\](?=[(\[:])", r"\\\g<0>", text)


def _table(grid: Iterable[Sequence[str]], text_columns: int) -> str:
    header, *rows = (list(map(_escaped, row)) for row in grid)
    rule = "|" + "---|" * text_columns + "--:|" * (len(header) - text_columns)
    first, *others = (f"| {' | '.join(cells)} |" for cells in (header, *rows))
    return "\n".join([first, rule, *others])


def as_csv(name: str, record: Record) -> str:
    """`rows` or `summary`. Lines get copied alone, so each carries the protocol and the notes."""
    caveats = {"protocol": record.config.get("protocol"), "notes": " ".join(tables.notes(record))}
    caveats = {field: text for field, text in caveats.items() if text}
    flat = [flattened(entry) | caveats for entry in getattr(record, name)]
    flat = [without_formulas(line) for line in flat]
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(flat[0]) if flat else ["scheduler"], lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    return buffer.getvalue()


def without_formulas(line: dict[str, Any]) -> dict[str, Any]:
    """A text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = dict(line)
    for field, value in line.items():
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            safe[field] = f"'{value}"
    return safe


def flattened(entry: dict[str, Any]) -> dict[str, Any]:
    """`entry` with each interval `X_ci` as `X_ci_low` and `X_ci_high`."""
    flat: dict[str, Any] = {}
    for field, value in entry.items():
        if field.endswith("_ci"):
            flat[f"{field}_low"], flat[f"{field}_high"] = value or (None, None)
        else:
            flat[field] = value
    return flat
