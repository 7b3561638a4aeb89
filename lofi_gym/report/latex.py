"""The tables in LaTeX, for a two-column paper."""

import re

from lofi_gym.report import styles, tables
from lofi_gym.report.content import Table
from lofi_gym.report.record import Record, setting_line

_COLUMN_CHARACTERS = 62  # about what one column of an IEEE page holds in \footnotesize
_ESCAPES = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[*"},  # after \\ these would begin an argument
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "µ": r"\textmu{}",
    "\u00d7": r"$\times$",
}


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(char, char) for char in text)


def _number(text: str) -> str:
    """Math mode gives true minus signs. A mark hangs outside, so that the digits stay aligned."""
    if text == tables.DASH:
        return "--"
    if not re.fullmatch(r"[-+\d.,\[\] ?]+", text):
        return _escaped(text)
    digits = re.sub(r",(?=\d)", "{,}", text.removesuffix("+"))
    return f"${digits}$" + r"\rlap{$^+$}" * text.endswith("+")


def document(record: Record) -> str:
    lines = [r"% Needs \usepackage{booktabs}."]
    for number, table in enumerate(tables.build(record), 1):
        lines += _table(record, table, number)
    return "\n".join(lines) + "\n"


def _table(record: Record, table: Table, number: int) -> list[str]:
    """A value and its interval have a column each. The unit goes under the header."""
    labels = styles.labels(record)
    names = [labels[name] for name in table.schedulers]
    spec, top, under, body = "l", ["Scheduler"], [""], [[_escaped(name)] for name in names]
    width = max(map(len, names))
    for column in table.columns:
        cells = tables.cells(column)
        span = 1 + any(cell.interval for cell in cells)
        title, _, unit = column.metric.header.rpartition(", ")
        title, unit = (title, f"({unit})") if title else (unit, "")
        spec += "r" if span == 1 else r"r@{\;}l"
        for header, text in (top, title), (under, unit):
            header.append(
                rf"\multicolumn{{{span}}}{{{'c' if span > 1 else 'r'}}}{{{_escaped(text)}}}"
            )
        for row, cell in zip(body, cells, strict=True):
            row += [
                _number(cell.value),
                cell.interval and rf"{{\scriptsize {_number(cell.interval)}}}",
            ][:span]
        width += 3 + max(len(title), *(len(c.value) + round(0.75 * len(c.interval)) for c in cells))
    kind = "table" if width <= _COLUMN_CHARACTERS else "table*"
    said = [tables.caption(record, table), f"{setting_line(record)}.", *tables.notes(record)]
    baseline = record.about.get("baseline")  # the caption calls it what its row does
    said[0] = said[0].replace(f"to {baseline},", f"to {labels.get(baseline or '', baseline)},")
    has_units = any(", " in column.metric.header for column in table.columns)
    return [
        rf"\begin{{{kind}}}",
        r"  \centering",
        rf"  \caption{{{_escaped(table.title)}. {_escaped(said[0])}}}",
        rf"  \label{{tab:lofi-gym-{number}}}",
        r"  \footnotesize",
        r"  \setlength{\tabcolsep}{4pt}",
        rf"  \begin{{tabular}}{{{spec}}}",
        r"    \toprule",
        *("    " + " & ".join(row) + r" \\" for row in [top, under][: 1 + has_units]),
        r"    \midrule",
        *("    " + " & ".join(row) + r" \\" for row in body),
        r"    \bottomrule",
        r"  \end{tabular}\par\smallskip",
        rf"  \parbox{{\linewidth}}{{\scriptsize {_escaped(' '.join(said[1:]))}}}",
        rf"\end{{{kind}}}",
    ]
