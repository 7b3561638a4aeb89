"""Flags that derive from settings, and how every command ends."""

import argparse
import atexit
import dataclasses
import gc
import io
import os
import re
import shlex
import sys
import typing
import warnings
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NoReturn

from lofi_gym import _checks
from lofi_gym._version import __version__
from lofi_gym.cli import values

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class Parser(argparse.ArgumentParser):
    """Only flags that were given appear in the result, so defaults stand in the settings alone."""

    def __init__(self, description: str | None) -> None:
        # An abbreviation would stop working when a later release adds a flag.
        super().__init__(
            description=description, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        self._negative_number_matcher = re.compile(r"-\.?\d")  # -10:5:30 is a value too
        self.add_argument("--version", action="version", version=f"lofi-gym {__version__}")
        self._settings: set[str] = set()

    def error(self, message: str) -> NoReturn:
        if unknown := re.match(r"unrecognized arguments: (--[^\s=]+)", message):
            message += _checks.did_you_mean(unknown[1], self._option_string_actions)
        self.exit(2, f"error: {message} (see --help)\n")

    def add_settings(self, kind: Any, title: str = "settings", lists: Collection[str] = ()) -> None:
        """A flag for each field that has none yet. Those in `lists` take several names."""
        group = self.add_argument_group(title)
        for field in dataclasses.fields(kind):
            if field.name not in self._settings and "help" in field.metadata:
                self._settings.add(field.name)
                flag = field.metadata.get("flag", "--" + field.name.replace("_", "-"))
                group.add_argument(
                    flag, dest=field.name, help=_help(field), **_reader(field, lists)
                )


def _help(field: Any) -> str:
    default = " ".join(
        f"{v:g}" if isinstance(v, float) else str(v) for v in _checks.several(field.default)
    )
    shown = default not in ("None", "", "False") and "(default" not in field.metadata["help"]
    text = field.metadata["help"] + (f" (default: {default})" if shown else "")
    return text.replace("%", "%%")


def _reader(field: Any, lists: Collection[str]) -> dict[str, Any]:
    inner = (typing.get_args(field.type) or (field.type,))[0]
    if inner is bool:
        return {"action": argparse.BooleanOptionalAction}  # a preset may have turned it on
    if typing.get_origin(field.type) is tuple or field.name in lists:
        read, metavar = (values.numbers, "X") if inner is float else (values.names, "NAME")
        return {"type": read, "nargs": "+", "action": values.Joined, "metavar": metavar}
    if inner is float:
        return {"type": float if field.type is float else values.number_or_off, "metavar": "X"}
    return (
        {"type": values.whole, "metavar": "N"} if inner is int else {"metavar": field.name.upper()}
    )


def command_line(script: str, arguments: Sequence[str]) -> str:
    """The command as the user would type it here: from a checkout, or installed."""
    from_checkout = Path(sys.argv[0]).suffix == ".py"
    return shlex.join(
        [*(["python", f"{script}.py"] if from_checkout else [f"lofi-{script}"]), *arguments]
    )


def run(action: Callable[[list[str]], int], argv: Sequence[str] | None) -> int:
    """Run a command. What the user can mend ends in one line, without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Imports make a million objects that live to the end. Searching them for garbage, now and at
    # the exit, would take a second.
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            return action(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, MemoryError) as error:
        print("error:", " ".join(str(error).split()) or "out of memory", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print(f"stopped. {stop}".strip(), file=sys.stderr)
        return 130
    finally:
        gc.set_threshold(*thresholds)
