"""Check a built site: python tools/check_site.py FOLDER

It must load nothing from another host, and its reference must have every public name. Pages and
style sheets are read for the addresses that they load. What a script would load cannot be read, so
every page must also have the Content Security Policy under which a browser refuses that.
"""

import re
import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlsplit

import lofi_gym
from lofi_gym import agents

POLICY = "default-src 'self' 'unsafe-inline' data:"
_LOADING = ("src", "srcset", "href", "xlink:href", "data", "poster", "action")
_IN_STYLES = re.compile(r"""(?:url\(|@import\s*(?=["']))\s*["']?([^"')\s]+)""")


class _Page(HTMLParser):
    """What a page loads by itself. A link that a reader may follow is not among that."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.addresses: list[str] = []
        self.has_policy = False
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        if values.get("http-equiv") == "Content-Security-Policy":
            self.has_policy = values.get("content") == POLICY
        self.addresses += _IN_STYLES.findall(values.get("style", ""))
        if tag != "a":
            for name in _LOADING:
                self.addresses += values.get(name, "").replace(",", " ").split()

    def handle_data(self, data: str) -> None:
        if self.lasttag == "style":
            self.addresses += _IN_STYLES.findall(data)


def outside_requests(site: Path) -> Iterator[str]:
    for path in sorted(site.rglob("*")):
        if path.suffix == ".html":
            page = _Page(path.read_text(encoding="utf-8"))
            addresses = page.addresses
            if not page.has_policy:
                yield f"{path} lacks the Content Security Policy"
        elif path.suffix == ".css":
            addresses = _IN_STYLES.findall(path.read_text(encoding="utf-8"))
        else:
            continue
        yield from (f"{path} loads {each}" for each in addresses if urlsplit(each).netloc)


def undocumented(site: Path) -> Iterator[str]:
    html = (site / "reference" / "api.html").read_text(encoding="utf-8")
    for module in lofi_gym, agents:
        for name in module.__all__:
            if name != "__version__" and f'id="{module.__name__}.{name}"' not in html:
                yield f"docs/reference/api.md lacks {module.__name__}.{name}"


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "index.html").exists():
        sys.exit("give the folder that `mkdocs build` wrote")
    if faults := [*outside_requests(Path(sys.argv[1])), *undocumented(Path(sys.argv[1]))]:
        sys.exit("\n".join(faults))
    print("The site loads nothing from outside, and documents every public name.")
