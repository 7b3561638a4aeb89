"""MkDocs hooks that make the site from Markdown that is written to be read on GitHub.

- README.md is the home page.
- A file outside docs/ that a page links to, such as an example, gets a page under source/.
- In docs/reference/, a link that names an object and stands alone becomes its docstring.
- A `math` block becomes MathML, which browsers draw without a library.
"""

import contextlib
import importlib.metadata
import io
import json
import os
import posixpath
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify

ROOT = Path(__file__).resolve().parent.parent
_LINK = re.compile(r'(?:(?<=\]\()|(?<=src="))(?!https?:|#)[^)"#\s]+')
_OBJECT = re.compile(r"^\[`(lofi_gym[\w.]*)`\]\((\S+)\)$", re.M)
_MADE_BY_US = {"merge_init_into_class": False}
_OPTIONS: dict[str, dict[str, Any]] = {
    "Policy": _MADE_BY_US | {"members": ["predict", "env_kwargs", "steps", "fingerprint"]},
    "Results": _MADE_BY_US | {"inherited_members": ["schedulers", "row", "at"]},
    **dict.fromkeys(("Evaluator", "CellEvaluator", "Solution", "Entry"), _MADE_BY_US),
}
"""For classes whose constructor is private, or whose public members are not those they define."""
_AS_SECTION = {"members": False, "show_root_heading": False, "show_root_toc_entry": False}


def on_config(config: MkDocsConfig) -> None:
    math = {"name": "math", "class": "equation", "format": _mathml}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [math]}
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # as on GitHub


def _mathml(source: str, *_: Any, **__: Any) -> str:
    return f'<div class="equation">{convert(source, display="block")}</div>'


def on_files(files: Files, config: MkDocsConfig) -> None:
    pages = {file.src_uri: Path(file.abs_src_path) for file in files.documentation_pages()}
    outside: set[Path] = set()
    for uri, path in (pages | {"index.md": ROOT / "README.md"}).items():
        text = path.read_text(encoding="utf-8")
        if uri.startswith("reference/"):
            text = _OBJECT.sub(_directive, text)
        if uri == "leaderboard.md":  # its ranking needs the width
            text = f"---\nhide: [toc]\n---\n{text}"
        if uri == "reference/commands.md":
            text += _commands()
        text = _with_links_of_the_site(text, path, uri, outside)
        if uri in pages:
            files.remove(files.get_file_from_path(uri))
        files.append(File.generated(config, uri, content=text))
    for path in sorted(outside):
        if path.exists():  # otherwise MkDocs reports the link
            files.append(File.generated(config, _uri(path), content=_source_page(path)))


def on_page_content(html: str, page: Page, **_: Any) -> str:
    """A docstring names a page of the manual by its path. That becomes a link."""
    if not page.file.src_uri.startswith("reference/"):
        return html
    return re.sub(r"(?<=\s)docs/([\w/-]+)\.md", r'<a href="../\1.html">\g<0></a>', html)


def _directive(link: re.Match[str]) -> str:
    name, file = link.groups()
    is_module = file.removesuffix(".py").removesuffix("/__init__").endswith(name.replace(".", "/"))
    options = _AS_SECTION if is_module else _OPTIONS.get(name.removeprefix("lofi_gym."), {})
    return f"::: {name}\n    options: {json.dumps(options)}"


def _commands() -> str:
    """The help of each command that pyproject.toml names."""
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    os.environ["COLUMNS"] = "90"
    text = ""
    for name, target in re.findall(r'^(lofi-\w+) = "(.+)"', project, re.M):
        main = importlib.metadata.EntryPoint(name, target, "console_scripts").load()
        with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.suppress(SystemExit):
            main(["--help"])
        _usage, described = shown.getvalue().split("\n\n", 1)
        text += f"\n## {name}\n\n```text\n{described}```\n"
    return text


def _uri(path: Path) -> str:
    """Where a file of the repository is among the site's sources."""
    if path == ROOT / "README.md":
        return "index.md"
    if path.is_relative_to(ROOT / "docs"):
        return path.relative_to(ROOT / "docs").as_posix()
    return f"source/{path.relative_to(ROOT).as_posix()}.md"


def _with_links_of_the_site(text: str, path: Path, uri: str, outside: set[Path]) -> str:
    """Also adds each linked file that needs a page to `outside`."""

    def moved(link: re.Match[str]) -> str:
        target = (path.parent / link[0]).resolve()
        if _uri(target).startswith("source/"):
            outside.add(target)
        return posixpath.relpath(_uri(target), posixpath.dirname(uri) or ".")

    parts = re.split(r"(^```.*?^```)", text, flags=re.M | re.S)
    parts[::2] = [_LINK.sub(moved, prose) for prose in parts[::2]]
    return "".join(parts)


def _source_page(path: Path) -> str:
    if path.is_dir():
        body = "\n".join(f"- `{each.name}`" for each in sorted(path.glob("*.*")))
    elif path.suffix == ".ipynb":
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        body = "\n\n".join(map(_cell, cells))
    else:
        language = "python" if path.suffix == ".py" else "text"
        body = f"````{language}\n{path.read_text(encoding='utf-8')}````"
    title = path.relative_to(ROOT).as_posix()
    return f"---\nsearch: {{exclude: true}}\n---\n# {title}\n\n{body}\n"


def _cell(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if cell["cell_type"] == "code":
        return f"```python\n{source}\n```"
    return re.sub(r"^#", "##", source, flags=re.M)
