"""Columns that hold the two parts of complex numbers, known by their labels.

A header can name the parts as `re_1, im_1`, as `I0, Q0`, or as `ampl_1, phase_1`. Each pair becomes
one column, in the order of its number, and other columns are skipped. Phases are in radians unless
their label has `deg`, and amplitudes are linear unless theirs has `dB`.

Without such a header, name the parts in `axes`, as in `u(br)`. Every column that is not skipped as
a label or a total is then part of a channel, so remove others, such as positions.
"""

import re
from typing import NamedTuple

import numpy as np

from lofi_gym.channels.files.variables import Refusal

_IMAGINARY = ("im", "imag", "imaginary")
_PHASE = ("phi", "phase", "angle", "arg")
_SCHEMES = (
    (("re", "real"), _IMAGINARY),
    (("i",), ("q",)),
    (("r",), ("i",)),
    (("amp", "ampl", "amplitude", "mag", "magnitude", "abs"), _PHASE),
)
_DEGREES, _RADIANS = {"deg", "degree", "degrees", "°"}, {"rad", "radian", "radians"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|°")
_MOST_RADIANS = 8 * np.pi


def _words(label: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(label.replace("dB", " db"))]


class Pairing(NamedTuple):
    labels: list[str]
    first: list[int]
    """The columns of the real parts or amplitudes."""
    second: list[int]
    is_polar: bool

    @property
    def others(self) -> list[str]:
        used = {*self.first, *self.second}
        return [label or "(unnamed)" for k, label in enumerate(self.labels) if k not in used]

    def pick(self, line: int, cells: list[str]) -> list[str]:
        if len(cells) != len(self.labels):
            raise Refusal(f"line {line} has {len(cells)} cells, not {len(self.labels)}")
        return [cells[k] for k in (*self.first, *self.second)]

    def join(self, picked: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        """The complex table from the cells that `pick` gave, and what had to be assumed."""
        first, second = np.hsplit(picked, 2)
        if not self.is_polar:
            return first + 1j * second, ()
        in_db = np.array(["db" in _words(self.labels[k]) for k in self.first])
        if (first[:, ~in_db] < 0).any():
            raise Refusal("it has negative amplitudes; if they are in dB, add _dB to their labels")
        units = [set(_words(self.labels[k])) for k in self.second]
        in_degrees = np.array([bool(words & _DEGREES) for words in units])
        unstated = np.array([not words & (_DEGREES | _RADIANS) for words in units])
        if (np.abs(second[:, unstated]) > _MOST_RADIANS).any():
            raise Refusal("its phases look like degrees; add _deg or _rad to their labels")
        amplitude = first.copy()
        amplitude[:, in_db] = 10 ** (first[:, in_db] / 20)
        table = amplitude * np.exp(1j * np.where(in_degrees, np.radians(second), second))
        if unstated.any():
            return table, ("Phase columns without a unit in their label were taken as radians.",)
        return table, ()


def _marked(labels: list[str], marks: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
    """The columns whose label has one of `marks`, by the rest of the label."""
    found: dict[tuple[str, ...], list[int]] = {}
    for k, words in enumerate(map(_words, labels)):
        if set(words) & set(marks):
            rest = tuple(word for word in words if word not in {*marks, *_DEGREES, *_RADIANS, "db"})
            found.setdefault(rest, []).append(k)
    return found


def pair(labels: list[str]) -> Pairing | None:
    """Pairs such as `I0, Q0`, `h1_re, h1_im` or `ampl_P1, phi_P1`.

    Labels that differ only in one number are put in its order, and others in the file's.
    """
    for first_marks, second_marks in _SCHEMES:
        first, second = _marked(labels, first_marks), _marked(labels, second_marks)
        if not first.keys() & second.keys():
            continue
        for rest in first | second:
            marked, partners = first.get(rest, []), second.get(rest, [])
            if len(marked) != len(partners):
                lone = labels[max(marked, partners, key=len)[-1]]
                raise Refusal(f"the column {lone!r} has no partner with its other part")
        pairs = sorted(
            pair for rest in first for pair in zip(first[rest], second[rest], strict=True)
        )
        numbers = {k: re.findall(r"\d+", labels[k]) for k, _ in pairs}
        stems = {re.sub(r"\d+", "", labels[k]) for k in numbers}
        if len(stems) == 1 and all(len(found) == 1 for found in numbers.values()):
            pairs.sort(key=lambda columns: int(numbers[columns[0]][0]))
        ones, others = zip(*pairs, strict=True)
        return Pairing(labels, list(ones), list(others), second_marks == _PHASE)
    return None


def refuse_loose_parts(labels: list[str]) -> None:
    """Imaginary parts that were not paired must not be read as more antennas."""
    for label in labels:
        if set(_words(label)) & set(_IMAGINARY):
            raise Refusal(
                f"its real and imaginary parts are separate columns, but {label!r} cannot be "
                "paired; label every column, as in re_1, im_1, or write cells such as 1+2i"
            )
