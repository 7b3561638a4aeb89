"""Octave's text format, which its `save` writes by default, whatever the file is called."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lofi_gym.channels.files.variables import Refusal, Variable

_NAME = re.compile(r"^[#%] name: (.*)$", re.MULTILINE)
_FIELD = re.compile(r"^[#%] (\w+): *(.*?)\s*$", re.MULTILINE)
_MATRIX = re.compile(r"(float |u?int\d+ )?(complex )?matrix")
_WITH_FIELDS = ("scalar struct", "struct", "class", "function handle")

_Blocks = Iterator[tuple[str, str]]  # each value's name and text. Its elements or fields follow it


def is_octave(head: str) -> bool:
    return bool(re.search(r"^[#%] name: .*[\r\n]+[#%] type: ", "\n".join(head.splitlines()), re.M))


def variables(content: str) -> list[Variable]:
    """The full matrices. Those inside cells and structs are named as Octave would index them."""
    _, *parts = _NAME.split("\n".join(content.splitlines()))
    blocks = zip(map(str.strip, parts[::2]), parts[1::2], strict=True)
    # Of a name that was saved twice, with -append, Octave loads the later value.
    by_name = {name: _matrices(name, block, blocks) for name, block in blocks}
    return [matrix for matrices in by_name.values() for matrix in matrices]


def _matrices(name: str, block: str, following: _Blocks, element: str = "") -> list[Variable]:
    """The matrices in one value. `element` names a cell's elements, with * for the index."""
    header = dict(_FIELD.findall(block))
    kind, body = header.get("type", "").removeprefix("global "), _FIELD.sub("", block).strip()
    if "ndims" in header:  # the sizes, then the entries with the first axis fastest
        sizes, _, body = body.partition("\n")
        shape, order = tuple(map(int, sizes.split())), "F"
    else:
        shape, order = (int(header.get("rows", 1)), int(header.get("columns", 1))), "C"
    if _MATRIX.fullmatch(kind):
        read = partial(_entries, name, body, shape, order, "complex" in kind)
        return [Variable(name, shape, "complex" in kind, read, writer="matlab")]
    found = []
    if kind == "cell":
        for index in range(1, math.prod(shape) + 1):
            label = (element or name + "{*}").replace("*", str(index))
            found += _matrices(label, _next(following, name)[1], following)
    elif kind in _WITH_FIELDS:
        for _ in range(int(header.get("length", 0))):
            field, text = _next(following, name)
            # A struct array stores each field as a cell, with an element for each struct.
            owner = f"{name}(*)" if math.prod(shape) > 1 else name
            element = f"{owner}.{field}" if kind == "struct" else ""
            found += _matrices(f"{name}.{field}", text, following, element)
    return [replace(matrix, containers=((name, shape), *matrix.containers)) for matrix in found]


def _next(following: _Blocks, name: str) -> tuple[str, str]:
    for block in following:
        return block
    raise Refusal(f"it is truncated or damaged: {name} lacks some of its entries")


def _entries(
    name: str, body: str, shape: tuple[int, ...], order: str, is_complex: bool
) -> np.ndarray:
    words = re.sub(r"[(),]", " ", re.sub(r"\bNA\b", "NaN", body)).split()
    wanted = math.prod(shape) * (2 if is_complex else 1)
    if len(words) != wanted or body.count("(") != body.count(")"):
        raise Refusal(f"it is truncated or damaged: {name} has {len(words)} of {wanted} numbers")
    numbers = np.array(words, np.float64)
    flat = numbers.view(np.complex128) if is_complex else numbers
    return flat.reshape(shape, order="F" if order == "F" else "C")
