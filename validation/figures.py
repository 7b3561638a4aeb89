"""What a check gives: our figures beside the outside ones."""

import importlib.util
import os
from pathlib import Path
from typing import NamedTuple

ON_CPU = {"device": "cpu"}
"""For Sionna's objects, which take a GPU if there is one."""


class Skipped(Exception):
    """The check lacks its reference data or Sionna."""


class Figure(NamedTuple):
    name: str
    ours: float
    outside: float
    allowed: tuple[float, float] | None = None
    """The range that `ours` must lie in. None: the figure is only reported."""

    @property
    def failed(self) -> bool:
        return self.allowed is not None and not self.allowed[0] <= self.ours <= self.allowed[1]

    def row(self) -> str:
        allowed, result = "", ""
        if self.allowed is not None:
            allowed = "{:.4g} to {:.4g}".format(*self.allowed)
            result = "FAILED" if self.failed else "passed"
        return f"| {self.name} | {self.ours:.4g} | {self.outside:.4g} | {allowed} | {result} |"


def within(name: str, ours: float, outside: float, tolerance: float) -> Figure:
    return Figure(name, ours, outside, (outside - tolerance, outside + tolerance))


def reference(name: str) -> Path:
    """A file in the folder of reference data, which may not be shipped."""
    folder = os.environ.get("LOFI_GYM_REFERENCE")
    if not folder:
        raise Skipped(f"it needs {name} in the folder that LOFI_GYM_REFERENCE names")
    if not (path := Path(folder) / name).is_file():
        raise Skipped(f"{path} does not exist")
    return path


def require_sionna() -> None:
    if importlib.util.find_spec("sionna") is None:
        raise Skipped('it needs Sionna PHY: pip install ".[3gpp]"')
