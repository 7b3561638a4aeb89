"""Flags that derive from settings, and how every command ends."""

import argparse
import dataclasses
import io
import os
import shlex
import sys
import typing
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """Only flags that were given appear in the result, so defaults stand in the settings alone."""

    def __init__(self, description: str | None) -> None:
        # An abbreviation would stop working when a later release adds a flag.
        super().__init__(
            description=description, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see --help)\n")

    def add_settings(self, kind: Any) -> None:
        group = self.add_argument_group("settings")
        for field in dataclasses.fields(kind):
            notes, inner = field.metadata, typing.get_args(field.type) or (field.type,)
            many = typing.get_origin(field.type) is tuple
            default = " ".join(map(str, field.default)) if many else field.default  # type: ignore[arg-type]
            convert: Any = inner[0] if inner[0] in (int, float) else str
            group.add_argument(
                notes.get("flag", "--" + field.name.replace("_", "-")),
                dest=field.name,
                type=number_or_off if field.type == float | None else convert,
                nargs="+" if many else notes.get("nargs"),
                metavar={int: "N", float: "X"}.get(convert, field.name.upper()),
                help=notes["help"] + ("" if default in (None, "") else f" (default: {default})"),
            )


def number_or_off(text: str) -> float | None:
    return None if text.lower() in ("off", "none") else float(text)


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
