"""CSV with complex cells, as MATLAB, NumPy, pandas and spreadsheets write it.

Cells may be written `1.2-0.3i` or `(1.2-0.3j)`. Commas, semicolons, tabs and spaces separate them.
Decimal commas, a byte-order mark, UTF-16, blank rows and comments are understood. Columns keep the
order that they have in the file. An empty cell, `NA`, `null`, or a spreadsheet's error such as
`#N/A` is read as NaN, so its user is dropped with a note.

These are skipped, with a notice:

- Header rows, and a first or last column that numbers or labels the rows.
- First columns whose label is empty, `id`, `user`, `time` or the like, as in an index of pandas.
- A row, or a last column, labelled `Total`, `Sum`, `Mean` or the like.
- A row of separators alone, within the table.

These are errors:

- A last row or column without such a label that is the sum or mean of three or more others.
- A first row of rising numbers of another kind than the data, such as frequencies.
- A number with two readings: `(1.5)`, or `1,236` among whole numbers.
"""

import codecs
import csv
import itertools
import logging
import re
from pathlib import Path

import numpy as np

from lofi_gym._words import counted
from lofi_gym.channels.files import columns, misreadings
from lofi_gym.channels.files.cells import (
    SPREADSHEET_ERROR,
    Rows,
    are_counting,
    are_labels,
    is_complex,
    is_index_label,
    is_measured,
    is_missing,
    is_summary,
    is_whole,
    number,
)
from lofi_gym.channels.files.variables import Refusal, Variable, in_memory

MAX_BYTES = 2**28
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPELLING = str.maketrans({"\u2212": "-", "\u00a0": " ", "*": None})
# A spreadsheet's #N/A or #DIV/0! starts a row of data, which must not vanish as a comment.
_COMMENT = re.compile(rf"\s*(%|sep=|```|(?!{SPREADSHEET_ERROR})#)", re.IGNORECASE)
_SEPARATORS = re.compile(r'[ "]*[\t,;|][ \t,;|"]*')
_ROWS_SAMPLED = 50


def read(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise Refusal(f"text is limited to {MAX_BYTES >> 20} MiB; save it as .npy or .mat")
    return decode(path.read_bytes())


def read_table(path: Path) -> Variable:
    """The numbers as a matrix, without headers, totals or an index column."""
    content = read(path)
    headers, body = _headers(_split(content))
    rows = [(line, cells) for line, cells in body if not _is_summary_row(cells)]
    if not rows:
        raise Refusal("it holds no rows of numbers")
    skipped = []
    if headers:
        skipped.append(counted(len(headers), "header row"))
    if len(rows) < len(body):
        skipped.append(counted(len(body) - len(rows), "summary row"))
    within = content.splitlines()[rows[0][0] : rows[-1][0]]
    if empty := sum(bool(_SEPARATORS.fullmatch(text)) for text in within):
        skipped.append(counted(empty, "empty row"))
    pairing = _named_columns([*_commented_headers(content), *headers], rows)
    notes: tuple[str, ...] = ()
    if pairing is None:
        table = _numbers(_channel_columns(rows, headers, skipped))
    else:
        parts = _numbers([(line, pairing.pick(line, cells)) for line, cells in rows])
        table, notes = pairing.join(parts)
        if others := pairing.others:
            skipped.append(f"{counted(len(others), 'column')} ({', '.join(others)})")
    misreadings.check_no_total(table.T, "column")
    if skipped:
        logging.getLogger("lofi_gym").warning("Skipped %s of %s.", " and ".join(skipped), path.name)
    return in_memory(table, notes)


def _is_summary_row(cells: list[str]) -> bool:
    return is_summary(next(filter(None, cells), "")) or is_summary(cells[-1])


def _channel_columns(rows: Rows, headers: list[list[str]], skipped: list[str]) -> Rows:
    """`rows` without the columns of totals and indices at their ends, which join `skipped`."""
    labels = headers[-1] if headers else []
    for label in itertools.takewhile(is_summary, reversed(labels[1:])):
        rows = [(line, cells[:-1]) for line, cells in rows]
        skipped.append(f"the column {label}")
    if count := _labelled_indices(labels, rows[0][1]):
        rows = [(line, cells[count:]) for line, cells in rows]
        skipped.append(counted(count, "index column"))
    while _is_index(rows, 0):
        rows = [(line, cells[1:]) for line, cells in rows]
        skipped.append("the first column (an index)")
    while len(rows) > 1 and _is_index(rows, -1):
        rows = [(line, cells[:-1]) for line, cells in rows]
        skipped.append("the last column (an index)")
    return rows


def _labelled_indices(labels: list[str], cells: list[str]) -> int:
    """How many of a row's first `cells` the header calls an index, as pandas writes its levels."""
    count = _leading_indices(labels)
    is_full_header = len(labels) == len(cells) > 2 * count and all(labels[count:])
    return count if is_full_header and not any(map(is_complex, cells[:count])) else 0


def _leading_indices(labels: list[str]) -> int:
    return len(list(itertools.takewhile(is_index_label, labels)))


def _numbers(rows: Rows) -> np.ndarray:
    """The values of `rows`, with NaN for a missing one."""
    first_line, width = rows[0][0], len(rows[0][1])
    if not width:
        raise Refusal("it holds no rows of numbers")
    table = np.empty((len(rows), width), np.complex128)
    for k, (line, cells) in enumerate(rows):
        if len(cells) != width:
            raise Refusal(
                f"line {line} has {len(cells)} numbers, but line {first_line} has {width}"
            )
        values = [np.nan if is_missing(cell) else number(cell) for cell in cells]
        if None in values:
            raise Refusal(
                f"line {line} holds {cells[values.index(None)][:40]!r}, which is no number"
            )
        table[k] = values
    misreadings.check_cells(rows, table)
    misreadings.check_no_total(table, "row")
    return table if table.imag.any() else table.real


def decode(data: bytes, strict: bool = True) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Numbers are ASCII in every code page, and a label that is garbled is skipped anyway.
    content = data.decode(encoding, errors="replace")
    if strict and "\0" in content:
        raise Refusal("it is not MAT, NumPy, HDF5 or CSV")
    return content.translate(_SPELLING).rstrip("\x1a")


def _split(content: str) -> Rows:
    """The rows that hold something."""
    lines = [
        (line, text)
        for line, text in enumerate(content.splitlines(), 1)
        if text.strip(' \t,;|"') and not _COMMENT.match(text)
    ]
    sample = re.sub(r'"[^"]*"', "", lines[len(lines) // 2][1].strip()) if lines else ""
    delimiter = next((mark for mark in ";\t|," if mark in sample.rstrip(";")), None)
    rows = []
    for line, text in lines:
        if delimiter is None:
            cells = re.sub(r"\s+([+-])\s+", r"\1", text).split()
        else:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        rows.append((line, [cell.strip() for cell in cells]))
    while (
        rows and all(not cells[-1] for _, cells in rows if len(cells) > 1) and len(rows[-1][1]) > 1
    ):
        rows = [(line, cells[:-1] or cells) for line, cells in rows]
    if _has_decimal_mark(rows, ",") and _has_decimal_mark(rows, "."):
        raise Refusal("its numbers mix decimal commas and points; use one, without thousands marks")
    return rows


def _has_decimal_mark(rows: Rows, mark: str) -> bool:
    return any(mark in cell and number(cell) is not None for _, cells in rows for cell in cells)


def _sample(rows: Rows) -> list[str]:
    return [cell for _, cells in rows[:_ROWS_SAMPLED] for cell in cells]


def _headers(rows: Rows) -> tuple[list[list[str]], Rows]:
    """The rows of labels or of column numbers at the top, and the rest."""

    def is_header(cells: list[str]) -> bool:
        start = _leading_indices(cells) or (1 if number(cells[0]) is None else 0)
        numbers = cells[start:]
        is_numbered = len(cells) > 1 and bool(numbers) and all(numbers) and are_counting(numbers)
        return is_numbered or are_labels(cells)

    count = 0
    while count < len(rows) - 1 and is_header(rows[count][1]):
        count += 1
    return [cells for _, cells in rows[:count]], rows[count:]


def _commented_headers(content: str) -> list[list[str]]:
    """NumPy's `savetxt` writes its header as a comment."""
    top = itertools.takewhile(_COMMENT.match, filter(str.strip, content[: 2**20].splitlines()))
    lines = [line.lstrip("#% \t") for line in top]
    return [
        re.split(r"\s*[,;\t|]\s*" if re.search(r"[,;\t|]", line) else r"\s+", line)
        for line in lines
    ]


def _named_columns(headers: list[list[str]], rows: Rows) -> columns.Pairing | None:
    """How the columns pair into complex numbers, if a header says so."""
    if any(map(is_complex, _sample(rows))):
        return None
    width = len(rows[0][1])
    # R leaves out the label of the index column.
    fitting = [[""] * (width - len(row)) + row for row in headers if 0 <= width - len(row) <= 1]
    if len(fitting) > 1:  # labels in two rows, as pandas writes a MultiIndex
        fitting.insert(0, [" ".join(parts) for parts in zip(*fitting[-2:], strict=True)])
    for labels in reversed(fitting):
        pairing = columns.pair(labels)
        if pairing is not None:
            return pairing
    for labels in headers:
        columns.refuse_loose_parts(labels)
    return None


def _is_index(rows: Rows, end: int) -> bool:
    """Whether the first column (`end` 0) or the last (-1) numbers or labels the rows."""
    if min(len(cells) for _, cells in rows) < 2:
        return False
    column = [cells[end] for _, cells in rows]
    if are_labels(column):
        return end == 0 or len(set(column)) == len(column)
    if len(rows) > 1 and are_counting(column):
        return True
    # Distinct whole numbers beside measured values are an index whose rows were sorted or left out.
    present = [cell for cell in column if not is_missing(cell)]
    if not present or len(set(present)) < len(present) or not all(map(is_whole, present)):
        return False
    sample = _sample(rows)
    if any(map(is_complex, sample)):
        return True
    return len(present) > 3 and sum(map(is_measured, sample)) >= len(sample) / 2
