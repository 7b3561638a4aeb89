"""Octave's text format: matrices, and the cells and structs that hold them."""

import numpy as np
import pytest
from twins import gaussian

from lofi_gym import load_channels

H = gaussian(np.random.default_rng(0), 7, 6, 4)


def matrix(values):
    def cells(numbers):
        return [f" ({z.real!r},{z.imag!r})" for z in numbers.tolist()]

    if values.ndim == 2:
        rows = "\n".join("".join(cells(row)) for row in values)
        return f"# type: complex matrix\n# rows: 6\n# columns: 4\n{rows}\n\n\n"
    entries = "\n".join(cells(values.ravel(order="F")))
    return f"# type: complex matrix\n# ndims: 3\n 7 6 4\n{entries}\n\n\n"


def named(**values):
    return "".join(f"# name: {name}\n{text}" for name, text in values.items())


def cell(*values):
    elements = "".join(f"# name: <cell-element>\n{text}\n" for text in values)
    return f"# type: cell\n# rows: 1\n# columns: {len(values)}\n{elements}\n\n"


def struct(kind="scalar struct", count=1, **fields):
    return f"# type: {kind}\n# ndims: 2\n 1 {count}\n# length: {len(fields)}\n{named(**fields)}\n\n"


LABEL = "# type: sq_string\n# elements: 1\n# length: 4\nroof\n\n\n"
TEXT = "# Created by Octave 7.3.0\n" + named(
    data=struct(label=LABEL, H=matrix(H[0]), inner=struct(G=matrix(H[1]))),
    H=matrix(H[2]),
    f="# type: scalar\n3.5\n\n\n",
    nest=cell(cell(LABEL, matrix(H[3])), matrix(H[4]), struct(H=matrix(H[5]))),
    runs=struct("struct", 2, H=cell(matrix(H[5]), matrix(H[6])), label=cell(LABEL, LABEL)),
    stack=matrix(H),
)


@pytest.mark.parametrize(
    ("key", "axes", "rows"),
    [
        ("data.H", "bun", [0]),
        ("data.inner.G", "bun", [1]),
        ("H", "bun", [2]),
        ("nest{1}{2}", "bun", [3]),
        ("nest{2}", "bun", [4]),
        ("nest{1,1}{1,2}", "bun", [3]),
        ("runs(1,2).H", "bun", [6]),
        ("nest{3}.H", "bun", [5]),
        ("runs(2).H", "bun", [6]),
        ("runs(:).H", "nbu", [5, 6]),
        ("stack", "nbu", range(7)),
    ],
)
def test_keys_index_as_in_octave(tmp_path, key, axes, rows):
    (path := tmp_path / "h.mat").write_text(TEXT)
    np.testing.assert_array_equal(load_channels(path, key, axes).matrices, H[rows])


def test_a_field_is_not_found_under_its_bare_name(tmp_path):
    (path := tmp_path / "h.mat").write_text(TEXT)
    with pytest.raises(ValueError, match=r"no numeric variable 'G'.*data\.inner\.G"):
        load_channels(path, "G", "bu")


@pytest.mark.parametrize("end", [-60, TEXT.index("# name: inner")])
def test_a_truncated_file_is_refused(tmp_path, end):
    (path := tmp_path / "h.mat").write_text(TEXT[:end])
    with pytest.raises(ValueError, match="truncated"):
        load_channels(path, "stack", "nbu")
