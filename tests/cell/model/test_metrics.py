"""The metrics alone, on counts that are given by hand."""

import numpy as np
import pytest

from lofi_gym.cell.model import metrics
from lofi_gym.cell.scheduling.runner import pooled
from lofi_gym.cell.settings import Scenario

NAMES = "delivered delivered_late missed delays ended band first_attempts first_errors due".split()


def figures(scenario, **counts):
    zeros = dict.fromkeys(NAMES, np.zeros((1, 2))) | dict.fromkeys(
        ["evaluations", "data_slots", "used_band"], np.zeros(1)
    )
    given = {name: np.array([values], float) for name, values in counts.items()}
    found = metrics.figures(metrics.Sums(zeros | given, 10, scenario))
    return {name: values[0] for name, values in found.items()}


def test_units():
    found = figures(Scenario(overhead=0.25), delivered=[10, 40])
    assert (found["geomean"], found["fairness"]) == pytest.approx((2, 25 / 34))
    assert found["throughput_mbps"] == pytest.approx(5 * 12.852)
    assert found["spectral_efficiency"] == pytest.approx(5 * 12.852 / 20)
    assert figures(Scenario(), delivered=[10, 40])["geomean_mbps"] == pytest.approx(40)


def test_a_figure_of_nothing_is_undefined():
    found = figures(Scenario(traffic="packets", link="mcs"))
    assert np.isnan([found[name] for name in ("fairness", "miss_rate", "delay", "bler")]).all()


def test_a_satisfied_user_has_99_percent_in_time():
    found = figures(Scenario(traffic="xr"), due=[100, 100], missed=[1, 2])
    assert (found["satisfied"], found["late_frames"]) == (0.5, 0.015)


def test_the_warmup_is_left_out_and_the_halves_are_kept_apart():
    totals = metrics.Totals(Scenario(warmup=2, horizon=5))
    for slot in range(9):
        totals.add(slot, {"delivered": np.full((1, 2), float(slot))})
    sums = totals.whole(), totals.half(0), totals.half(1)
    assert [part.throughput[0, 0] for part in sums] == [4, 2.5, 5]


def test_upt_is_a_mean_over_all_files_and_skips_drops_without_any():
    values = {"upt_mbps": np.array([10, np.nan, 40]), "files": np.array([2, 0, 1])}
    assert pooled(values, "upt_mbps").mean() == pytest.approx(20)
