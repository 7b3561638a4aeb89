"""A progress bar on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 30


@contextmanager
def progress_bar(title: str, total: int, done: int, shown: bool) -> Iterator[Callable[..., None]]:
    """Yield `advance(amount, note="")`. In a log file, the bar is a line now and then."""
    from rich import console, progress

    columns = (
        progress.TextColumn(title, markup=False),
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.description}", markup=False),
    )
    terminal = console.Console(stderr=True)
    with progress.Progress(
        *columns, console=terminal, disable=not shown, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        printed = time.monotonic()

        def advance(amount: int, note: str = "") -> None:
            nonlocal printed
            bar.update(task, advance=amount, description=note)
            due = time.monotonic() - printed >= _SECONDS_BETWEEN_LINES
            if shown and due and not terminal.is_interactive:
                terminal.print(bar.get_renderable())
                printed = time.monotonic()

        yield advance
