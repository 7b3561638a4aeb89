"""One self-contained HTML page. It runs no script: its switches are plain CSS."""

import base64
import json
from html import escape

from lofi_gym.report import conclusion, tables
from lofi_gym.report.content import MainFigure, Picture
from lofi_gym.report.record import Record, parameters, setting_line

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 1rem auto; padding: 0 1rem;
       color: #1b1b1b; background: #fff }
h1 { font-size: 1.5rem; margin: 0 }
h2 { font-size: 1.25rem; margin-top: 2.5rem }
h3 { font-size: 1.05rem; margin-top: 2rem }
.wide, pre { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .15rem .8rem; text-align: right }
th { border-bottom: 2px solid #444 }
.text { text-align: left }
.parameters { white-space: normal }
tbody tr:nth-child(even) { background: #f2f4f6 }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)) }
.figures img { width: 100%; margin-bottom: 1.5rem }
#main { display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start; margin: .5rem 0 }
#main > svg { flex: 1 1 30rem; width: 30rem; height: auto }
fieldset { flex: 0 1 18rem; min-width: 0; max-height: 30rem; overflow-y: auto; font-size: .9rem;
           border: 1px solid #ccc }
label { display: flex; gap: .4rem; align-items: center; cursor: pointer; overflow-wrap: anywhere }
.note { color: #555; font-size: .9rem }
"""


def html(record: Record, pictures: list[Picture]) -> str:
    main = "".join(_main_figure(picture.as_main) for picture in pictures if picture.as_main)
    images = [f'<img alt="{escape(p.title)}" src="{_url("png", p.png)}">' for p in pictures[1:]]
    repeat = json.dumps({"config": record.config, **record.about}, indent=2)
    rows = [["Parameter", "Value"], *map(list, parameters(record).items())]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>lofi-gym comparison</title><style>{_STYLE}</style>",
        f"<h1>Scheduler comparison</h1>{main}{_overview(record)}",
        f'<h2>More figures</h2><div class="figures">{"".join(images)}</div>' if images else "",
        f"<h2>All tables</h2>{_all_tables(record)}",
        f'<h2>Simulation parameters</h2><div class="parameters">{_grid(rows, 2)}</div>',
        f"<h2>How to repeat it</h2><details><summary>Settings and versions</summary>"
        f"<pre>{escape(repeat)}</pre></details></html>",
    ]
    return "\n".join(parts) + "\n"


def fragment(record: Record) -> str:
    """What a notebook shows."""
    more = f"<details><summary>All tables</summary>{_all_tables(record)}</details>"
    return f"{_overview(record)}\n{more}"


def _url(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _main_figure(main: MainFigure) -> str:
    rules, switches = [], []
    for k, (label, swatch, is_shown) in enumerate(main.curves):
        rules.append(f'#main:has(#show-{k}:not(:checked)) [id^="curve-{k}-"] {{ display: none }}')
        switches.append(
            f'<label><input type="checkbox" id="show-{k}"{" checked" if is_shown else ""}>'
            f'<img alt="" src="{_url("svg+xml", swatch)}">{escape(label)}</label>'
        )
    return (
        f'<style>{" ".join(rules)}</style><figure id="main">{main.svg}'
        f"<fieldset><legend>Show</legend>{''.join(switches)}</fieldset></figure>"
        f'<p class="note">{escape(main.caption)}</p>'
    )


def _overview(record: Record) -> str:
    table = tables.overview(record)
    parts = [
        f"<p><b>{escape(conclusion.sentence(record))}</b></p>",
        f"<p>{escape(setting_line(record))}.</p>",
        *(f"<p><b>Note:</b> {escape(note)}</p>" for note in tables.notes(record)),
        _grid(tables.overview_grid(record, table), 2),
        f'<p class="note">{escape(tables.overview_caption(record, table))}</p>',
    ]
    return "\n".join(parts)


def _all_tables(record: Record) -> str:
    return "\n".join(
        f"<h3>{escape(table.title)}</h3>{_grid(tables.grid(record, table), 1)}"
        f'<p class="note">{escape(tables.caption(record, table))}</p>'
        for table in tables.build(record)
    )


def _grid(rows: list[list[str]], text_columns: int) -> str:
    def line(tag: str, cells: list[str]) -> str:
        opening = [f'<{tag} class="text">'] * text_columns + [f"<{tag}>"] * len(cells)
        pairs = zip(opening, cells, strict=False)
        return f"<tr>{''.join(f'{start}{escape(cell)}</{tag}>' for start, cell in pairs)}</tr>"

    body = "\n".join(line("td", row) for row in rows[1:])
    head = f"<thead>{line('th', rows[0])}</thead>"
    return f'<div class="wide"><table>{head}<tbody>{body}</tbody></table></div>'
