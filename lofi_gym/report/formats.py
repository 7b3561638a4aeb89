"""The tables for a terminal, Markdown and CSV. Names that users give stay text in each."""

import csv
import io
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from lofi_gym.report import tables
from lofi_gym.report.content import Table
from lofi_gym.report.record import Record, setting_line

_WIDTH = 80
_LONGEST_NAME = 24


def grid(record: Record, table: Table) -> list[list[str]]:
    """The header and the rows, as plain text."""
    marked = tables.names(record)
    columns = [[column.metric.header, *map(str, tables.cells(column))] for column in table.columns]
    names = ["Scheduler", *(marked[name] for name in table.schedulers)]
    return [list(row) for row in zip(names, *columns, strict=True)]


def terminal(record: Record) -> str:
    blocks = [_filled(setting_line(record))]
    for table in tables.build(record):
        body = "\n\n".join(_plain(rows) for rows in _narrow(grid(record, table)))
        blocks.append(f"{_filled(table.title)}\n{body}\n{_filled(tables.caption(record, table))}")
    notes = [_filled(f"Note: {note}") for note in tables.notes(record)]
    return "\n\n".join(blocks + ["\n".join(notes)] * bool(notes))


def _filled(text: str) -> str:
    return textwrap.fill(text, _WIDTH)


def _name_width(rows: list[list[str]]) -> int:
    return max(len(row[0]) for row in rows if len(row[0]) <= _LONGEST_NAME)


def _narrow(rows: list[list[str]]) -> Iterator[list[list[str]]]:
    """The table in as many parts as the terminal's width needs, each with the names."""
    first, used = 1, _name_width(rows)
    for k in range(1, len(rows[0])):
        width = 2 + max(len(row[k]) for row in rows)
        if used + width > _WIDTH and k > first:
            yield [[row[0], *row[first:k]] for row in rows]
            first, used = k, _name_width(rows)
        used += width
    yield [[row[0], *row[first:]] for row in rows]


def _plain(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][1:]
    lines, name_width = [], _name_width(rows)
    for number, (name, *cells) in enumerate(rows):
        if len(name) > name_width:  # a long name gets a line of its own, and is never cut
            lines += textwrap.wrap(name, _WIDTH)
            name = ""
        padded = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        lines.append("  ".join([name.ljust(name_width), *padded]))
        if number == 0:
            lines.append("-" * len(lines[-1]))
    return "\n".join(lines)


def markdown(record: Record) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_<>|&$~!]|\](?=[(\[:])", r"\\\g<0>", text)

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(escaped, cells)) + " |"

    blocks = [escaped(setting_line(record))]
    for table in tables.build(record):
        header, *rows = grid(record, table)
        body = "\n".join([line(header), "|---|" + "--:|" * len(table.columns), *map(line, rows)])
        blocks += [f"## {escaped(table.title)}", body, escaped(tables.caption(record, table))]
    return (
        "\n\n".join([*blocks, *(f"Note: {escaped(note)}" for note in tables.notes(record))]) + "\n"
    )


def as_csv(name: str, record: Record) -> str:
    """`rows` or `summary`. Lines get copied alone, so each carries the protocol and the notes."""
    caveats = {"protocol": record.config.get("protocol"), "notes": " ".join(record.notes)}
    caveats = {field: text for field, text in caveats.items() if text}
    flat = [flattened(entry) | caveats for entry in getattr(record, name)]
    for line in flat:
        for field, value in line.items():
            if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
                line[field] = f"'{value}"  # or a spreadsheet would run it as a formula
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(flat[0]) if flat else ["scheduler"], lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    return buffer.getvalue()


def flattened(entry: dict[str, Any]) -> dict[str, Any]:
    """`entry` with each interval `X_ci` as `X_ci_low` and `X_ci_high`."""
    flat: dict[str, Any] = {}
    for field, value in entry.items():
        if field.endswith("_ci"):
            flat[f"{field}_low"], flat[f"{field}_high"] = value or (None, None)
        else:
            flat[field] = value
    return flat
