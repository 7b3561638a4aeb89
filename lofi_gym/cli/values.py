"""Reading the values of flags as people are used to writing them."""

import argparse
import math
import os
import re
from typing import Any

_MOST_VALUES = 10_000
_WORDS = {"off": None, "none": None, "true": True, "false": False}


def whole(text: str) -> int:
    """`1000000`, `1_000_000` or `1e6`."""
    try:
        return int(text)
    except ValueError:
        try:
            if float(text).is_integer():
                return int(float(text))
        except ValueError:
            pass
    raise argparse.ArgumentTypeError(f"invalid int value: {text!r}")


def number_or_off(text: str) -> float | None:
    return None if text.lower() in ("off", "none") else float(text)


def numbers(text: str) -> list[float]:
    """`5`, `0,5,10`, or as in MATLAB `0:5:30` and `1:4`, which include their ends."""
    found: list[float] = []
    for item in words(text):
        try:
            parts = [float(word) for word in item.split(":")]
        except ValueError:
            parts = []
        if len(parts) == 1:
            found += parts
            continue
        start, step, stop = (*parts[:1], *(parts[1:-1] or [1.0]), *parts[-1:], 0, 0)[:3]
        count = (stop - start) / step if len(parts) in (2, 3) and step else math.nan
        if count >= _MOST_VALUES:
            raise argparse.ArgumentTypeError(f"{item!r} has over {_MOST_VALUES:,} values")
        if not count >= 0:
            raise argparse.ArgumentTypeError(f"{item!r} is neither a number nor START:STEP:STOP")
        found += [round(start + k * step, 9) for k in range(int(count + 1e-9) + 1)]
    return found


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def names(text: str) -> list[str]:
    """A list with commas, unless the whole is a path."""
    return [text] if os.path.exists(text) else words(text)


def sweep(text: str) -> dict[str, list[Any]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(
            f"write SETTING=VALUES, such as users=8,16,24; got {text!r}"
        )
    found: list[Any] = []
    for word in names(values):
        is_numeric = re.fullmatch(r"[-+.:e\d]*\d\.?", word)
        found += numbers(word) if is_numeric else [_WORDS.get(word.lower(), word)]
    return {name.strip(): found}


class Joined(argparse.Action):
    """One list from all the values of a flag, each of which may be a list itself."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, [item for value in values for item in value])
