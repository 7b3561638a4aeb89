"""What the text of one cell of a table is: a number, a missing value or a label."""

import re
from collections.abc import Sequence

Rows = list[tuple[int, list[str]]]
"""Each row's line number and cells."""

SPREADSHEET_ERROR = r"#(N/?[ABDV]\b|[A-Z/0]+[!?]|#{2,}(?=[,;\t]))"
_MISSING = re.compile(rf"|<?N/?A>?|null|none|missing|#+|{SPREADSHEET_ERROR}", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand|sub|column|row)[ -]?)?(totals?|totale|sums?|summe|somme|suma|gesamt\w*|ergebnis|mean"
    r"|average|avg|mittelwert|moyenne|median|min|max|count|std\.? ?(dev)?"
    r"|25%|50%|75%|合计|总计|合計|平均)[.: ]*",
    re.IGNORECASE,
)
_INDEX_LABEL = re.compile(
    r"|unnamed: \d+|(index|id|user|ue|row|time|timestamp|t|step|frame|sample)"
    r"([ _]?(id|index|no\.?|number)|[ _]+\(?[mun]?s\)?)?",
    re.IGNORECASE,
)
_SPACED_SIGN = re.compile(r"\s*([+-])\s*")
_UNIT = re.compile(r"[iIJ](?=\s*\)?$)")


def number(cell: str) -> complex | None:
    """The value of `cell`, in which a comma is a decimal mark. None if it has no value."""
    plain = _UNIT.sub("j", cell.replace(",", "."))
    if "_" in plain or plain in ("j", "(j)"):  # Python reads these; people mean labels
        return None
    try:
        return complex(plain)
    except ValueError:
        try:
            return complex(_SPACED_SIGN.sub(r"\1", plain).replace("+-", "-").replace(" j", "j"))
        except ValueError:
            return None


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_summary(cell: str) -> bool:
    """Whether `cell` is a label such as Total or Mean."""
    return bool(_SUMMARY.fullmatch(cell))


def is_index_label(cell: str) -> bool:
    """Whether `cell` heads a column that tells the rows apart: it is empty, or such as `id`."""
    return bool(_INDEX_LABEL.fullmatch(cell))


def is_complex(cell: str) -> bool:
    return cell.rstrip(") ")[-1:] in ("i", "j", "I", "J") and number(cell) is not None


def is_whole(cell: str) -> bool:
    """Whether `cell` is 0, 1, 2, ... with no imaginary part written."""
    value = None if is_complex(cell) else number(cell)
    return value is not None and value.real >= 0 and value.real.is_integer()


def is_measured(cell: str) -> bool:
    """Whether `cell` is complex or has a fraction, and so does not count anything."""
    value = number(cell)
    return value is not None and (is_complex(cell) or value.real % 1 > 0)


def are_labels(cells: Sequence[str]) -> bool:
    """Whether none of `cells` is a number. NA or the like, after at most one label, is data."""
    values = cells[1:] or cells
    if any(values) and all(map(is_missing, values)):
        return False
    return all(number(cell) is None for cell in cells)


def are_counting(cells: Sequence[str]) -> bool:
    """Whether `cells` are 0, 1, 2, ... or 1, 2, 3, ..., however written, and perhaps with gaps."""
    present = [(k, cell) for k, cell in enumerate(cells) if not is_missing(cell)]
    if len(present) < min(len(cells), 2):
        return False
    return any(all(number(cell) == k + first for k, cell in present) for first in (0, 1))
