"""The tables for a terminal, Markdown, LaTeX and CSV. Names that users give stay text in each."""

import csv
import io
import re
import textwrap
from typing import Any

from lofi_gym.report import tables
from lofi_gym.report.record import Record, setting_line

_WIDTH = 80
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[*"},  # after \\ these would begin an argument
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


def terminal(record: Record) -> str:
    built, notes = tables.build(record)
    blocks = [textwrap.fill(setting_line(record), _WIDTH), *map(_plain_table, built)]
    return "\n\n".join([*blocks, "\n".join(textwrap.fill(note, _WIDTH) for note in notes)])


def _plain_table(table: tables.Table) -> str:
    rows = [table.headers, *table.rows]
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    room = _WIDTH - sum(widths) - 2 * len(widths)
    space = "  " if room >= len(table.headers[0]) else " "
    name_width = max(min(name_width, _WIDTH - sum(widths) - len(space) * len(widths)), 0)
    lines = [table.title]
    for name, *cells in rows:
        if len(name) > name_width:  # a long name gets a line of its own, and is never cut
            lines += textwrap.wrap(name, _WIDTH)
            name = ""
        padded = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        lines.append(space.join([name.ljust(name_width), *padded]))
        if cells == table.headers[1:]:
            lines.append("-" * len(lines[-1]))
    return "\n".join(lines)


def markdown(record: Record) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"[\\`*_<>|&$~!]|\](?=[(\[:])", r"\\\g<0>", text)

    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(escaped, cells)) + " |"

    built, notes = tables.build(record)
    blocks = [escaped(setting_line(record))]
    for table in built:
        rule = "|---|" + "--:|" * (len(table.headers) - 1)
        blocks += [
            f"## {table.title}",
            "\n".join([line(table.headers), rule, *map(line, table.rows)]),
        ]
    return "\n\n".join([*blocks, *map(escaped, notes)]) + "\n"


def latex(record: Record) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(char, char) for char in text)

    def line(cells: list[str]) -> str:
        numbers = (re.sub(r"(?<!e)-(?=\d)", "$-$", escaped(cell)) for cell in cells[1:])
        return "    " + " & ".join([escaped(cells[0]), *numbers]) + r" \\"

    built, notes = tables.build(record)
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in built:
        caption = f"{table.title}. {setting_line(record)}. {' '.join(notes)}"
        lines += [
            r"\begin{table*}",
            r"  \centering",
            rf"  \caption{{{escaped(caption)}}}",
            rf"  \begin{{tabular}}{{l{'r' * (len(table.headers) - 1)}}}",
            r"    \toprule",
            line(table.headers),
            r"    \midrule",
            *map(line, table.rows),
            r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table*}",
        ]
    return "\n".join(lines) + "\n"


def rows_csv(record: Record) -> str:
    return _csv(record, record.rows)


def summary_csv(record: Record) -> str:
    return _csv(record, record.summary)


def _csv(record: Record, entries: list[dict[str, Any]]) -> str:
    flat = [_flattened(entry) | {"protocol": record.config["protocol"]} for entry in entries]
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(flat[0]) if flat else ["scheduler"], lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    return buffer.getvalue()


def _flattened(entry: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for field, value in entry.items():
        if field.endswith("_ci"):
            flat[f"{field}_low"], flat[f"{field}_high"] = value or (None, None)
        elif isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            flat[field] = f"'{value}"  # or a spreadsheet would run it as a formula
        else:
            flat[field] = value
    return flat
