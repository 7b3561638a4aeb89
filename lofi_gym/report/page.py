"""One self-contained HTML page."""

import base64
import json
from html import escape

from lofi_gym.report import formats, tables
from lofi_gym.report.content import Table
from lofi_gym.report.record import Record, setting_line

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem;
       color: #1b1b1b; background: #fff }
h2, h3 { font-size: 1.15rem; margin-top: 2rem }
.wide, pre { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .15rem .8rem; text-align: right }
th { border-bottom: 2px solid #444 }
th:first-child, td:first-child { text-align: left }
tbody tr:nth-child(even) { background: #f2f4f6 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)) }
img { width: 100% }
.note { color: #555; font-size: .9rem }
"""


def html(record: Record, pictures: list[tuple[str, bytes]]) -> str:
    """`pictures` holds each figure's title and PNG."""
    images = (
        f'<img alt="{escape(title)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        for title, png in pictures
    )
    repeat = json.dumps({"config": record.config, **record.about}, indent=2)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>lofi-gym comparison</title><style>{_STYLE}</style>",
        f"<h1>Scheduler comparison</h1>{fragment(record)}",
        f'<h2>Figures</h2><div class="figures">{"".join(images)}</div>',
        f"<h2>How to repeat it</h2><details><summary>Settings and versions</summary>"
        f"<pre>{escape(repeat)}</pre></details></html>",
    ]
    return "\n".join(parts) + "\n"


def fragment(record: Record) -> str:
    """The settings, the notes and the tables. A notebook shows this."""
    notes = (f"<p><b>Note:</b> {escape(note)}</p>" for note in tables.notes(record))
    built = (_table(record, table) for table in tables.build(record))
    return "\n".join([f"<p>{escape(setting_line(record))}.</p>", *notes, *built])


def _table(record: Record, table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    header, *rows = formats.grid(record, table)
    body = "\n".join(line("td", row) for row in rows)
    return (
        f'<h3>{escape(table.title)}</h3><div class="wide"><table>'
        f"<thead>{line('th', header)}</thead><tbody>{body}</tbody></table></div>"
        f'<p class="note">{escape(tables.caption(record, table))}</p>'
    )
