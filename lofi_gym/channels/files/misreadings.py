"""Refusing a table whose cells all parse, but which would be read as other channels than meant."""

import re

import numpy as np

from lofi_gym.channels.files.cells import Rows, is_complex, is_measured, is_missing, is_whole
from lofi_gym.channels.files.variables import Refusal

_BRACKETED_REAL = re.compile(r"\(\s*[\d.,]+\s*\)")
_DIGITS = re.compile(r"[\d.,]+(?:[eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_ROUNDING = 0.01  # of how much a column's values differ


def check_cells(rows: Rows, table: np.ndarray) -> None:
    """`table` has the values of `rows`."""
    for line, cells in rows:
        if bracketed := next(filter(_BRACKETED_REAL.fullmatch, cells), None):
            raise Refusal(
                f"line {line} holds {bracketed!r}, which a spreadsheet may mean as negative; "
                "write it with a sign and without brackets"
            )
    _check_thousands(rows)
    if table.imag.any():
        _check_real_cells(rows, table)
    _check_first_row(rows, table)


def check_no_total(table: np.ndarray, what: str) -> None:
    """Refuse a last row that is the sum or the mean of the others. `what` names it."""
    table = table[:, np.isfinite(table[-1])]
    if len(table) < 4 or table.shape[1] < 2:
        return
    others = np.ma.masked_invalid(table[:-1])  # a spreadsheet's sum skips what is missing
    tolerance = _ROUNDING * np.abs(others - others[0]).mean(axis=0)
    for name, summary in ("sum", others.sum(axis=0)), ("mean", others.mean(axis=0)):
        if tolerance.any() and np.all(np.abs(table[-1] - summary) <= tolerance):
            raise Refusal(
                f"its last {what} is the {name} of the others; remove it, or if it is a channel, "
                "move it to another place"
            )


def _check_thousands(rows: Rows) -> None:
    """Whole numbers such as 378 in a column with 1.236, where no number rules out 1236."""
    marked: dict[int, tuple[int, str]] = {}
    unmarked = set()
    for line, cells in rows:
        for column, cell in enumerate(cells):
            for digits in _DIGITS.findall(cell):
                if _THOUSANDS.fullmatch(digits):
                    marked.setdefault(column, (line, cell))
                elif not digits.isdigit() or len(digits) > 3:
                    return
                elif len(digits) > 1:
                    unmarked.add(column)
    if doubtful := [marked[column] for column in unmarked & marked.keys()]:
        line, cell = min(doubtful)
        raise Refusal(
            f"line {line} holds {cell!r}, whose mark may separate thousands or decimals; save "
            "the numbers without thousands marks, or with four decimals"
        )


def _check_real_cells(rows: Rows, table: np.ndarray) -> None:
    """Real cells in a complex table."""
    # A file cut inside its last cell still parses, as a real number.
    last = rows[-1][1][-1]
    if not is_complex(last) and np.isfinite(table[-1, -1]) and table[-1, -1]:
        present = (cell for _, cells in rows for cell in cells if not is_missing(cell))
        if sum(not is_complex(cell) for cell in present) == 1:
            raise Refusal(
                f"it looks truncated: the last cell, {last!r}, alone has no imaginary part"
            )
    if len(rows) == 1:
        return
    for k, column in enumerate(zip(*(cells for _, cells in rows), strict=True)):
        if not any(map(is_complex, column)) and np.nan_to_num(table[:, k]).any():
            raise Refusal(
                f"column {k + 1} of the numbers is real while others are complex; remove it if it "
                "is no channel, or else write its cells as 1+0i"
            )


def _check_first_row(rows: Rows, table: np.ndarray) -> None:
    """Rising numbers of another kind than the data, such as frequencies, label the columns."""
    (line, cells), first = rows[0], table[0].real
    is_rising = np.all(first[1:] >= first[:-1]) and first[-1] > first[0]
    if len(rows) < 2 or len(cells) < 3 or not is_rising or any(map(is_complex, cells)):
        return
    if table.imag.any() or (all(map(is_whole, cells)) and all(map(is_measured, rows[1][1]))):
        raise Refusal(
            f"line {line} looks like a header of numbers; put # before it, or if it is a channel, "
            "move it to another place"
        )
