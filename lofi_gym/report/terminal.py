"""The terminal's output within 80 columns: one table and a sentence, or on request all tables."""

import textwrap
from collections.abc import Iterator

from lofi_gym.report import charts, conclusion, tables
from lofi_gym.report.content import Table
from lofi_gym.report.record import Record, setting_line

_WIDTH = 80
_LONGEST_NAME = 24
_LONGEST_DESCRIPTION = 26
_MOST_ROWS = 26


def overview(record: Record, footer: str = "") -> str:
    """`footer` stands last but for the closing sentence."""
    table = tables.overview(record)
    shown = table.schedulers
    if len(shown) > _MOST_ROWS:
        shown = charts.by_importance(record)[:_MOST_ROWS]
    caption = tables.overview_caption(record, table)
    if left_out := len(table.schedulers) - len(shown):
        caption += f" The other tables have {left_out} more schedulers."
    body = "\n\n".join(_overview_lines(record, table, shown))
    return _framed(record, [f"{body}\n{_filled(caption)}"] if table.columns else [], footer)


def all_tables(record: Record, footer: str = "") -> str:
    blocks = []
    for table in tables.build(record):
        header, *rows = tables.grid(record, table)
        body = "\n\n".join(_in_parts([header], rows, 1, _LONGEST_NAME))
        blocks.append(f"{_filled(table.title)}\n{body}\n{_filled(tables.caption(record, table))}")
    return _framed(record, blocks, footer)


def _framed(record: Record, blocks: list[str], footer: str) -> str:
    notes = "\n".join(_filled(f"Note: {note}") for note in tables.notes(record))
    ending = [notes, footer, _filled(conclusion.sentence(record))]
    return "\n\n".join(filter(None, [_filled(setting_line(record)), *blocks, *ending]))


def _filled(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _overview_lines(record: Record, table: Table, shown: list[str]) -> Iterator[str]:
    header, *rows = tables.overview_grid(record, table)
    rows = [row for row, name in zip(rows, table.schedulers, strict=True) if name in shown]
    for row in rows:
        row[1] = textwrap.shorten(row[1], _LONGEST_DESCRIPTION, placeholder="...")
    split = [title.replace("dB for ", "dB for, ").partition(", ")[::2] for title in header]
    headers = [list(line) for line in zip(*split, strict=True) if any(line)]
    others = sum(2 + max(map(len, cells)) for cells in [*zip(*headers, *rows, strict=True)][1:])
    # A name gives way to the numbers, unless the table must be split in any case.
    room = _WIDTH - others if _WIDTH - others >= len(header[0]) else _LONGEST_NAME
    return _in_parts(headers, rows, 2, room)


def _in_parts(
    headers: list[list[str]], rows: list[list[str]], text_columns: int, longest_name: int
) -> Iterator[str]:
    """The table in as many parts as the width needs, each with the names."""
    widths = [max(map(len, cells)) for cells in zip(*headers, *rows, strict=True)]
    widths[0] = max(len(row[0]) for row in headers + rows if len(row[0]) <= longest_name)
    groups: list[list[int]] = [[]]
    for k in range(1, len(widths)):
        if groups[-1] and widths[0] + sum(2 + widths[j] for j in [*groups[-1], k]) > _WIDTH:
            groups.append([])
        groups[-1].append(k)
    for group in groups:
        lines = []
        for number, row in enumerate(headers + rows):
            name = row[0]
            if number == len(headers):
                lines.append("-" * (widths[0] + sum(2 + widths[k] for k in group)))
            if len(name) > widths[0]:  # a long name gets a line of its own, and is never cut
                lines += textwrap.wrap(name, _WIDTH)
                name = ""
            cells = (f"{row[k]:{'<' if k < text_columns else '>'}{widths[k]}}" for k in group)
            lines.append("  ".join([name.ljust(widths[0]), *cells]).rstrip())
        yield "\n".join(lines)
