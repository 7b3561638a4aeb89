"""Octave's text format, which its `save` writes by default, whatever the file is called."""

import math
import re
from functools import partial

import numpy as np

from lofi_gym.channels.files.variables import Refusal, Variable

_NAME = re.compile(r"^[#%] name: (.*)$", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (\w+): *(.*?)\s*$", re.MULTILINE)
_MATRIX = re.compile(r"(global )?(float |u?int\d+ )?(complex )?matrix")
_CELL_ELEMENT = "<cell-element>"


def is_octave(head: str) -> bool:
    return bool(re.search(r"^[#%] name: .*[\r\n]+[#%] type: ", "\n".join(head.splitlines()), re.M))


def variables(content: str) -> list[Variable]:
    """The full matrices. A struct's fields are listed by their own names."""
    _, *parts = _NAME.split("\n".join(content.splitlines()))
    found: list[Variable] = []
    cell, index = "", 0
    for name, block in zip(map(str.strip, parts[::2]), parts[1::2], strict=True):
        fields = dict(_FIELD.findall(block))
        if name == _CELL_ELEMENT:
            index += 1
            name = f"{cell}{{{index}}}"
        if fields.get("type") == "cell":
            cell, index = name, 0
        if not _MATRIX.fullmatch(fields.get("type", "")):
            continue
        body = _FIELD.sub("", block).strip()
        if "ndims" in fields:  # the sizes, then the entries with the first axis fastest
            sizes, _, body = body.partition("\n")
            shape, order = tuple(map(int, sizes.split())), "F"
        else:
            shape, order = (int(fields["rows"]), int(fields["columns"])), "C"
        if any(each.name == name for each in found):
            name += f"#{len(found) + 1}"
        is_complex = "complex" in fields["type"]
        read = partial(_entries, name, body, shape, order, is_complex)
        found.append(Variable(name, shape, is_complex, read, writer="matlab"))
    return found


def _entries(name: str, body: str, shape: tuple[int, ...], order: str, pairs: bool) -> np.ndarray:
    words = re.sub(r"[(),]", " ", re.sub(r"\bNA\b", "NaN", body)).split()
    wanted = math.prod(shape) * (1 + pairs)
    if len(words) != wanted or body.count("(") != body.count(")"):
        raise Refusal(f"it is truncated or damaged: {name} has {len(words)} of {wanted} numbers")
    numbers = np.array(words, np.float64)
    flat = numbers.view(np.complex128) if pairs else numbers
    return flat.reshape(shape, order="F" if order == "F" else "C")
