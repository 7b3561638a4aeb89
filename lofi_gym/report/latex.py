"""The tables in LaTeX, for a two-column paper."""

import re
import unicodedata

from lofi_gym.report import styles, tables
from lofi_gym.report.content import Table
from lofi_gym.report.record import Record, parameters, setting_line

_COLUMN_CHARACTERS = 62  # about what one column of an IEEE page holds in \footnotesize
_SYMBOLS = "times pm cdot leq geq approx neq infty rightarrow leftarrow".split()
_LETTERS = "ss o O l L ae AE oe OE i".split()
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
).split()
_ESCAPES = {
    **{
        char: f"$\\{name}$"
        for char, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK, strict=True)
    },
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[*"},  # after \\ these would begin an argument
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "µ": r"\textmu{}",
    '"': "''",
    **{char: f"$\\{name}$" for char, name in zip("\u00d7±·≤≥≈≠∞→←", _SYMBOLS, strict=True)},
    **dict.fromkeys("\u2010\u2212", "-"),
    **dict(zip("\u2013\u2014\u2018\u2019“”", ("--", "---", "`", "'", "``", "''"), strict=True)),
    **{char: f"{{\\{name}}}" for char, name in zip("ßøØłŁæÆœŒ\u0131", _LETTERS, strict=True)},
    "°": r"$^\circ$",
}


def _escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(char: str) -> str:
    """ASCII that pdflatex sets with no package. What it has no glyph for shows its code point."""
    if char in _ESCAPES or (char.isascii() and char.isprintable()):
        return _ESCAPES.get(char, char)
    decomposed = unicodedata.normalize("NFKD", char)
    letter, marks = decomposed[0], decomposed[1:]
    if letter.isalpha() and letter.isascii() and marks in _ACCENTS:
        return f"\\{_ACCENTS[marks]}{{{letter}}}"
    if decomposed != char and all(c in _ESCAPES or c.isascii() for c in decomposed):
        return "".join(map(_character, decomposed))
    return " " if char.isspace() else f"{{[}}U+{ord(char):04X}]"


def _number(text: str) -> str:
    """Math mode gives true minus signs. A mark hangs outside, so that the digits stay aligned."""
    if text == tables.DASH:
        return "--"
    if not re.fullmatch(r"[-+\d.,\[\] ?]+~?", text):
        return _escaped(text)
    digits = re.sub(r",(?=\d)", "{,}", text.rstrip("+~"))
    return f"${digits}$" + {"+": r"\rlap{$^+$}", "~": r"\rlap{$^\sim$}"}.get(text[-1], "")


def document(record: Record) -> str:
    lines = [r"% Needs \usepackage{booktabs}."]
    for number, table in enumerate(tables.build(record), 1):
        lines += _table(record, table, number)
    return "\n".join(lines) + "\n"


def parameters_document(record: Record) -> str:
    rows = (
        f"    {_escaped(name)} & {_escaped(value)} \\\\"
        for name, value in parameters(record).items()
    )
    notes = _escaped(" ".join(tables.notes(record)))
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"  \centering",
        r"  \caption{Simulation parameters}",
        r"  \label{tab:lofi-gym-parameters}",
        r"  \footnotesize",
        r"  \begin{tabular}{@{}p{0.36\linewidth}@{\ }p{0.62\linewidth}@{}}",
        r"    \toprule",
        r"    Parameter & Value \\",
        r"    \midrule",
        *rows,
        r"    \bottomrule",
        r"  \end{tabular}",
    ]
    if notes:
        lines.append(rf"  \par\smallskip\parbox{{\linewidth}}{{\scriptsize {notes}}}")
    lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def _table(record: Record, table: Table, number: int) -> list[str]:
    """A value and its interval have a column each. The unit goes under the header."""
    labels = styles.labels(record)
    names = [labels[name] for name in table.schedulers]
    spec, top, units, body = "l", ["Scheduler"], [""], [[_escaped(name)] for name in names]
    width = max(map(len, names))
    for column in table.columns:
        cells = tables.cells(column)
        span = 1 + any(cell.interval for cell in cells)
        title, _, unit = column.metric.header.rpartition(", ")
        title, unit = (title, f"({unit})") if title else (unit, "")
        spec += "r" if span == 1 else r"r@{\;}l"
        for header, text in (top, title), (units, unit):
            header.append(
                rf"\multicolumn{{{span}}}{{{'c' if span > 1 else 'r'}}}{{{_escaped(text)}}}"
            )
        for row, cell in zip(body, cells, strict=True):
            row += [
                _number(cell.value),
                cell.interval and rf"{{\scriptsize {_number(cell.interval)}}}",
            ][:span]
        values, intervals = (max((len(cell[k]) for cell in cells), default=0) for k in (0, 1))
        width += 3 + max(len(title), values + round(0.75 * intervals))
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
        *("    " + " & ".join(row) + r" \\" for row in ([top, units] if has_units else [top])),
        r"    \midrule",
        *("    " + " & ".join(row) + r" \\" for row in body),
        r"    \bottomrule",
        r"  \end{tabular}\par\smallskip",
        rf"  \parbox{{\linewidth}}{{\scriptsize {_escaped(' '.join(said[1:]))}}}",
        rf"\end{{{kind}}}",
    ]
