"""Progress: a bar in a terminal, a line now and then in a log file, and one line in a notebook."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

_SECONDS_BETWEEN_LINES = 30
_SECONDS_BETWEEN_UPDATES = 1
_SECONDS_BETWEEN_FRAMES = 0.1


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Progress:
    def __init__(self, bar: Any, total: int, done: int, shown: bool, notebook: bool) -> None:
        self._bar, self._shown, self._notebook = bar, shown, notebook
        self._task, self._total = bar.add_task("", total=total, completed=done), total
        self._printed = self._drawn = time.monotonic()
        self._display: Any = None

    def extend(self, amount: int) -> None:
        self._total += amount
        self._bar.update(self._task, total=self._total)

    def advance(self, amount: int | Fraction, note: str = "") -> None:
        self._bar.update(self._task, advance=amount, description=note)
        if self._shown and time.monotonic() - self._drawn >= _SECONDS_BETWEEN_FRAMES:
            self._bar.refresh()
            self._drawn = time.monotonic()
        pause = _SECONDS_BETWEEN_UPDATES if self._notebook else _SECONDS_BETWEEN_LINES
        due = time.monotonic() - self._printed >= pause or (self._display and self._bar.finished)
        if self._shown and due and not self._bar.console.is_interactive:
            self._print()
            self._printed = time.monotonic()

    def _print(self) -> None:
        console = self._bar.console
        if not self._notebook:
            console.print(self._bar.get_renderable())
            return
        from IPython.display import Pretty, display

        with console.capture() as captured:
            console.print(self._bar.get_renderable())
        if self._display is None:
            self._display = display(Pretty(captured.get()), display_id=True)
        else:
            self._display.update(Pretty(captured.get()))


@contextmanager
def progress_bar(title: str, total: int, done: int, shown: bool | None) -> Iterator[Progress]:
    """`shown=None` shows it only in a notebook, and only for work of more than a second."""
    from rich import console, progress

    columns = (
        progress.TextColumn(title, markup=False),
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.description}", markup=False),
    )
    notebook = _in_notebook()  # where Rich's own live display would need ipywidgets
    shown = notebook if shown is None else shown
    terminal = console.Console(
        stderr=True, force_jupyter=False, force_terminal=False if notebook else None
    )
    # No thread refreshes it, because a process with threads cannot be forked safely.
    with progress.Progress(
        *columns,
        console=terminal,
        disable=notebook or not shown,
        redirect_stdout=False,
        auto_refresh=False,
    ) as bar:
        yield Progress(bar, total, done, shown, notebook)
