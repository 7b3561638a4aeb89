"""Numbers and lists on the command line."""

import pytest

from lofi_gym.cli import values


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("0:5:15", [0, 5, 10, 15]),
        ("-10:5:1", [-10, -5, 0]),
        ("0,5, 10", [0, 5, 10]),
        ("1:3,9", [1, 2, 3, 9]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_lists_of_numbers(text, wanted):
    assert values.numbers(text) == wanted
