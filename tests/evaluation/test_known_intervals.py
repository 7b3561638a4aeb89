"""The widths of the intervals, against values from a table of Student's distribution."""

import numpy as np
import pytest

from lofi_gym.evaluation.statistics import Bootstrap

NORMAL, STUDENT_2, STUDENT_3 = 1.959964, 4.302653, 3.182446  # 97.5%, by degrees of freedom


def around(value, below, above):
    return pytest.approx([value - below, value + above], rel=1e-5)


def test_the_mean_of_few_groups_has_students_interval_over_the_groups():
    """The groups' means are 1, 2 and 3, whose standard deviation is 1."""
    found = Bootstrap(np.repeat([5, 7, 9], 2)).mean("x", np.array([0, 2, 2, 2, -1, 7]))
    half = STUDENT_2 / 3**0.5
    assert found["x"] == 2 and found["x_ci"] == around(2, half, half)


def test_students_interval_over_the_seeds_is_added_in_quadrature():
    seeds = [{"x": 8}, {"x": 10}, {"x": 12}]
    found = Bootstrap(np.arange(50)).over_seeds({"x": 10, "x_ci": [10, 13]}, seeds)
    half = STUDENT_2 * 2 / 3**0.5
    assert found["x"] == 10 and found["x_ci"] == around(10, half, np.hypot(half, 3))


def test_a_percentile_interval_leaves_out_25_resamples_a_side_and_is_widened_for_few_groups(rng):
    found = Bootstrap(np.arange(4)).percentiles("x", np.append(400.0, rng.permutation(1000)))
    stretch = STUDENT_3 / NORMAL * (4 / 3) ** 0.5
    assert found["x"] == 400
    assert found["x_ci"] == around(400, stretch * (400 - 25), stretch * (974 - 400))


def test_the_mean_of_many_symmetric_values_has_about_the_normal_interval():
    low, high = Bootstrap(np.arange(400)).mean("x", np.tile([-1.0, 1.0], 200))["x_ci"]
    assert (low, high) == pytest.approx((-NORMAL / 20, NORMAL / 20), rel=0.1)
