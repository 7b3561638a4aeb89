"""Saved work is reused only where it is known to still hold."""

import numpy as np
import pytest
from conftest import noted
from twins import untimed

import lofi_gym

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = {"antennas": 8, "users": 8, "realizations": 40, "snr_db": (10, 20)}


def loud_only(change):
    """A scheduler that `change()` alters only at high SNR, and so not in the first chunk."""

    def scheduler(evaluator):
        loud = np.sum(np.abs(evaluator.channel) ** 2) > 500
        return np.roll(np.arange(8) // 4, change() * loud)

    return scheduler


def test_changed_code_is_never_answered_with_old_numbers(tmp_path):
    first = lofi_gym.evaluate([loud_only(lambda: 0)], **SMALL, out=tmp_path)
    with pytest.raises(ValueError, match="scheduler no longer gives"):
        lofi_gym.evaluate([loud_only(lambda: 1)], **SMALL, out=tmp_path)
    with pytest.warns(UserWarning, match="Reused saved work.*scheduler"):
        again = lofi_gym.evaluate([loud_only(lambda: 0)], **SMALL, out=tmp_path)
    assert again.rows == first.rows and noted(lofi_gym.load_results(tmp_path), "Reused")


def test_code_that_reads_a_file_is_run_again(tmp_path):
    def run(content):
        (tmp_path / "shift").write_text(content)
        scheduler = loud_only(lambda: int((tmp_path / "shift").read_text()))
        return lofi_gym.evaluate([scheduler], **SMALL, out=tmp_path / "out")

    first, again = run("0"), run("0")
    assert untimed(first) == untimed(again) and first.rows[0]["seconds"] != again.rows[0]["seconds"]
    assert noted(again, "not reused for scheduler")
    with pytest.raises(ValueError, match="no longer gives"):
        run("1")


@pytest.mark.parametrize("part", ["objective", "estimator"])
def test_a_changed_objective_or_estimator_is_found(tmp_path, part):
    def run(factor):
        own = {
            "objective": lambda sinr: sinr.min() * (factor if sinr.max() > 60 else 1),
            "estimator": lambda pilots, variance: pilots * factor,
        }
        return lofi_gym.evaluate(["sus"], **SMALL, **{part: own[part]}, out=tmp_path)

    run(1)
    with pytest.raises(ValueError, match="no longer gives"):
        run(2)
