import pytest

from lofi_gym._words import counted


@pytest.mark.parametrize(
    ("count", "expected"),
    [(0, "0 draws"), (1, "1 draw"), (11, "11 draws"), ("1", "1 draw"), ("1, 2", "1, 2 draws")],
)
def test_only_a_count_of_one_takes_the_singular(count, expected):
    assert counted(count, "draw") == expected
