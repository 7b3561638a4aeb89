"""Rounding errors decide no schedule, even for users that are almost identical."""

import numpy as np
import pytest
import twins
from twins import gaussian

import lofi_gym


def test_exact_is_right_on_users_that_are_almost_identical(rng):
    for _ in range(15):
        channel = gaussian(rng, 8, 3)[:, rng.integers(3, size=9)] + 10 ** rng.uniform(
            -6, -4
        ) * gaussian(rng, 8, 9)
        found = lofi_gym.solve(channel * 3e4, 1.0, "exact", objective="sum-mse")
        wanted = twins.best_cost(channel * 3e4, 1.0, 2, sum)
        assert found.proven and np.sum(1 / (1 + found.sinr)) == pytest.approx(wanted, rel=1e-4)
    with pytest.warns(UserWarning, match="not proven"):
        assert not lofi_gym.solve(channel * 3e6, 1.0, "exact").proven


def test_exact_on_the_near_singular_reference(shared):
    found = lofi_gym.solve(
        np.load(shared / "reference" / "near_singular.npy"), 1.0, "exact", objective="sum-mse"
    )
    assert found.proven and np.sum(1 / (1 + found.sinr)) == pytest.approx(1.4188, abs=1e-4)


@pytest.mark.parametrize(
    "name",
    [
        "css",
        "sus",
        "greedy",
        "lofi++:4",
        "pairwise:4",
        "tabu:9",
        "tabu:40",
        "guided:8",
        "guided+:8",
    ],
)
@pytest.mark.parametrize(("antennas", "noise"), [(16, 0.05), (4, 0.005), (16, 0.2)])
def test_rounding_decides_no_schedule(rng, name, antennas, noise):
    raw = lofi_gym.load_channels("geometric").sample(rng, 150, antennas, 16)
    pilots = raw / np.linalg.norm(raw, axis=1, keepdims=True) + np.sqrt(noise) * gaussian(
        rng, *raw.shape
    )
    estimate = lofi_gym.beaches(pilots, noise)
    first, second = (
        lofi_gym.solve(
            estimate * (1 + 2e-16 * rng.integers(-1, 2, raw.shape)), noise, name, seed=0
        ).schedule
        for _ in range(2)
    )
    assert list(map(twins.partition, first)) == list(map(twins.partition, second))
