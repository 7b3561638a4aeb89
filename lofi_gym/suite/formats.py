"""A table in the terminal, Markdown and LaTeX, and rows in CSV. Every cell stays text in each."""

import csv
import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from lofi_gym.report import latex
from lofi_gym.report.formats import flattened, without_formulas

_WIDTH = 80
_MAY_BE_MARKUP = re.compile(r"(?!(?<=\w)[-.](?=\d)|(?<=\w)-(?=\w)|(?<=[^\W\d])\.(?: |$))[^\w ,]|_")
_NUMBERS = re.compile(r"[-+]?\d[\d.,]*( \[[-+\d., ]+\])?(\+| ?(%|dB|Mbit/s|[µm]?s|c))?")


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int
    """How many of the first columns are set to the left."""
    caption: str


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def terminal(table: Table) -> str:
    from rich import box, console, text
    from rich.table import Table as Grid

    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, title in enumerate(table.header):
        grid.add_column(
            title, justify="left" if k < table.text_columns else "right", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*map(text.Text, row))  # or Rich would read brackets as styles
    written = io.StringIO()
    console.Console(file=written, width=_WIDTH, color_system=None, force_jupyter=False).print(grid)
    lines = [line.rstrip() for line in written.getvalue().splitlines()]
    return "\n".join([table.title, *lines, paragraph(table.caption)])


def as_markdown_text(text: str) -> str:
    """Text that no dialect of Markdown, and no extension of one, reads as anything else.

    Backslashes would not do, because each dialect has its own set of characters that they escape.
    """
    if _NUMBERS.fullmatch(text):
        return text
    return _MAY_BE_MARKUP.sub(lambda found: f"&#{ord(found[0])};", text)


def markdown(table: Table) -> str:
    """The title, the header and the caption are ours, and are not escaped."""
    rule = "|" + "---|" * table.text_columns + "--:|" * (len(table.header) - table.text_columns)
    rows = [f"| {' | '.join(map(as_markdown_text, row))} |" for row in table.rows]
    body = "\n".join([f"| {' | '.join(table.header)} |", rule, *rows])
    return f"## {table.title}\n\n{body}\n\n{table.caption}"


def markdown_notes(notes: Sequence[str]) -> list[str]:
    lines = [f"- {as_markdown_text(note)}" for note in notes]
    return ["## Notes", "\n".join(lines)] if notes else []


def latex_document(tables: Sequence[Table], notes: Sequence[str]) -> str:
    """Tables get copied alone, so each carries the notes."""
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
        header, *rows = (
            f"    {' & '.join(map(latex._escaped, row))} \\\\"
            for row in (table.header, *table.rows)
        )
        lines += [
            r"\begin{table*}",
            r"  \centering",
            rf"  \caption{{{latex._escaped(f'{table.title}. {table.caption}')}}}",
            r"  \footnotesize",
            rf"  \begin{{tabular}}{{{columns}}}",
            *(r"    \toprule", header, r"    \midrule", *rows, r"    \bottomrule"),
            r"  \end{tabular}\par\smallskip",
            rf"  \parbox{{\linewidth}}{{\scriptsize {latex._escaped(' '.join(notes))}}}",
            r"\end{table*}",
        ]
    return "\n".join(lines) + "\n"


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    lines = [without_formulas(flattened(row)) for row in rows]
    written = io.StringIO()
    columns = dict.fromkeys(column for line in lines for column in line)
    writer = csv.DictWriter(written, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    return written.getvalue()
