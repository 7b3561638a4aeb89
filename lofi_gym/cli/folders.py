"""The folder in which a command saves its work."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from lofi_gym.evaluation.journal import FolderTaken

T = TypeVar("T")


def run_in_folder(work: Callable[[Path], T], out: Path | None, name: str) -> tuple[T, Path]:
    """Without `out`, the first folder of this `name` that holds no other work is taken."""
    for attempt in itertools.count(1):
        folder = out or Path("results", name if attempt == 1 else f"{name}-{attempt}")
        try:
            return work(folder), folder
        except FolderTaken:
            if out:
                raise
        except KeyboardInterrupt:
            raise KeyboardInterrupt("The same command goes on from the saved work.") from None
    raise AssertionError
