"""CSV with complex cells, as MATLAB, NumPy, pandas and spreadsheets write it."""

import codecs
import csv
import itertools
import logging
import re
from pathlib import Path

import numpy as np

from lofi_gym._words import counted
from lofi_gym.channels.files import columns
from lofi_gym.channels.files.variables import Refusal, Variable, in_memory

MAX_BYTES = 2**28
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPELLING = str.maketrans({"\u2212": "-", "\u00a0": " ", "*": None})
_SPACED_SIGN = re.compile(r"\s*([+-])\s*")
_UNIT = re.compile(r"[iIJ](?=\s*\)?$)")
# A spreadsheet's #N/A or #DIV/0! starts a row of data, which must not vanish as a comment.
_COMMENT = re.compile(r"\s*(%|sep=|#(?!N/A\b|[A-Z/0]+[!?]))", re.IGNORECASE)
_BRACKETED_REAL = re.compile(r"\(\s*[\d.,]+\s*\)")

_Rows = list[tuple[int, list[str]]]  # each row's line number and cells


def read(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise Refusal(f"text is limited to {MAX_BYTES >> 20} MiB; save it as .npy or .mat")
    return decode(path.read_bytes())


def read_table(path: Path) -> Variable:
    """The numbers as a matrix, without a header row or an index column."""
    content = read(path)
    rows, comma = _split(content)
    headers, rows = _headers(rows, comma)
    named = _named_columns([*_commented_headers(content), *headers], rows)
    notes: tuple[str, ...] = ()
    skipped = [counted(len(headers), "header row")] * bool(headers)
    if named is None:
        for end, place in (0, "first"), (-1, "last"):
            while _is_index(rows, end, comma):
                rows = [(line, cells[:-1] if end else cells[1:]) for line, cells in rows]
                skipped.append(f"the {place} column (an index)")
        table = _numbers(rows, comma)
    else:
        table = _numbers([(line, named.pick(line, cells)) for line, cells in rows], comma)
        table, notes = named.join(table)
        if named.others:
            skipped.append(f"{counted(len(named.others), 'column')} ({', '.join(named.others)})")
    if skipped:
        logging.getLogger("lofi_gym").warning("Skipped %s of %s.", " and ".join(skipped), path.name)
    return in_memory("", table, notes=notes)


def _numbers(rows: _Rows, comma: bool) -> np.ndarray:
    if not rows or not rows[0][1]:
        raise Refusal("it holds no rows of numbers")
    width = len(rows[0][1])
    table = np.empty((len(rows), width), np.complex128)
    for k, (line, cells) in enumerate(rows):
        if len(cells) != width:
            raise Refusal(
                f"line {line} has {len(cells)} numbers, but line {rows[0][0]} has {width}"
            )
        values = [_number(cell, comma) for cell in cells]
        if None in values:
            raise Refusal(
                f"line {line} holds {cells[values.index(None)][:40]!r}, which is no number"
            )
        if bracketed := next(filter(_BRACKETED_REAL.fullmatch, cells), None):
            raise Refusal(
                f"line {line} holds {bracketed!r}, which a spreadsheet may mean as negative; "
                "write it with a sign and without brackets"
            )
        table[k] = values
    # A file cut inside its last cell still parses, as a real number.
    cut = rows[-1][1][-1]
    if table.imag.any() and not _is_complex(cut) and np.isfinite(table[-1, -1]) and table[-1, -1]:
        others = (cell for _, cells in rows for cell in cells)
        if sum(not _is_complex(cell) for cell in others) == 1:
            raise Refusal(
                f"it looks truncated: the last cell, {cut!r}, alone has no imaginary part"
            )
    if table.imag.any() and len(table) > 1:
        for k, column in enumerate(zip(*(cells for _, cells in rows), strict=True), 1):
            if not any(map(_is_complex, column)) and np.nan_to_num(table[:, k - 1]).any():
                raise Refusal(
                    f"column {k} of the numbers is real while others are complex; remove it if it "
                    "is no channel, or else write its cells as 1+0i"
                )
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


def _split(content: str) -> tuple[_Rows, bool]:
    """The rows that hold something, and whether a comma within a cell is a decimal mark."""
    lines = [
        (number, line)
        for number, line in enumerate(content.splitlines(), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    ]
    sample = re.sub(r'"[^"]*"', "", lines[len(lines) // 2][1].strip()) if lines else ""
    delimiter = next((mark for mark in ";\t|," if mark in sample.rstrip(";")), None)
    rows = []
    for number, line in lines:
        if delimiter is None:
            cells = re.sub(r"\s+([+-])\s+", r"\1", line).split()
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        rows.append((number, [cell.strip() for cell in cells]))
    while (
        rows and all(not cells[-1] for _, cells in rows if len(cells) > 1) and len(rows[-1][1]) > 1
    ):
        rows = [(number, cells[:-1] or cells) for number, cells in rows]
    body = [cell for _, cells in rows for cell in cells if _number(cell, True) is not None]
    comma = any("," in cell for cell in body)
    if comma and any("." in cell for cell in body):
        raise Refusal("its numbers mix decimal commas and points; use one, without thousands marks")
    return rows, comma


def _number(cell: str, comma: bool) -> complex | None:
    plain = _UNIT.sub("j", cell.replace(",", ".") if comma else cell)
    if "_" in plain or plain in ("j", "(j)"):  # Python reads these; people mean labels
        return None
    try:
        return complex(plain)
    except ValueError:
        try:
            return complex(_SPACED_SIGN.sub(r"\1", plain).replace("+-", "-").replace(" j", "j"))
        except ValueError:
            return None


def _is_complex(cell: str) -> bool:
    return cell.rstrip(") ")[-1:] in ("i", "j", "I", "J")


def _counts(cells: list[str], comma: bool) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., however they are written."""
    numbered = list(enumerate(cells))
    return any(all(_number(cell, comma) == k + first for k, cell in numbered) for first in (0, 1))


def _wordy(cells: list[str], comma: bool) -> bool:
    return all(_number(cell, comma) is None for cell in cells)


def _has_complex(rows: _Rows) -> bool:
    sample = (cell for _, cells in rows[:50] for cell in cells)
    return any(_is_complex(cell) and _number(cell, True) is not None for cell in sample)


def _headers(rows: _Rows, comma: bool) -> tuple[list[list[str]], _Rows]:
    """The rows of labels or of column numbers at the top, and the rest."""

    def is_header(cells: list[str]) -> bool:
        numbered = len(cells) > 1 and _counts(cells[_wordy(cells[:1], comma) :], comma)
        return numbered or _wordy(cells, comma)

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


def _named_columns(headers: list[list[str]], rows: _Rows) -> columns.Pairing | None:
    """How the columns pair into complex numbers, if a header says so."""
    if not rows or _has_complex(rows):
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


def _is_index(rows: _Rows, end: int, comma: bool) -> bool:
    """Whether the first column (`end` 0) or the last (-1) numbers or labels the rows."""
    if not rows or min(len(cells) for _, cells in rows) < 2 or (end and len(rows) < 2):
        return False
    column = [cells[end] for _, cells in rows]
    is_distinct = len(set(column)) == len(column)
    if _wordy(column, comma):
        return is_distinct or not end
    values = [None if _is_complex(cell) else _number(cell, comma) for cell in column]
    is_whole = all(value is not None and value.real.is_integer() for value in values)
    # Beside complex cells, distinct whole numbers are an index even where rows were left out.
    if is_whole and is_distinct and _has_complex(rows) and "-" not in "".join(column):
        return True
    return len(rows) > 1 and _counts(column, comma)
