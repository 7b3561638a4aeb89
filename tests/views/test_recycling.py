"""Reusing memory never changes an observation that someone still holds."""

import copy

import gymnasium
import numpy as np
import pytest

from lofi_gym.views import recycling

pytestmark = pytest.mark.usefixtures("all_are_large")


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(recycling, "LARGE_BLOCK_BYTES", 0)


def as_tensor(array):
    import torch

    return torch.from_numpy(array)


@pytest.mark.parametrize("hold", [lambda a: a, lambda a: a[1:].T[::2], memoryview, as_tensor])
def test_a_copy_lasts_while_anything_refers_to_it(hold):
    copier = recycling.Copier()
    held = [hold(copier({"x": np.full((3, 4), k)})["x"]) for k in range(5)]
    assert [np.unique(np.asarray(array)).tolist() for array in held] == [[k] for k in range(5)]


def test_a_loop_takes_turns_between_two_blocks_and_may_write_to_them():
    copier, source, places = recycling.Copier(), {"x": np.arange(6.0)}, set()
    for _ in range(9):
        array = copier(source)["x"]
        assert array.tolist() == list(range(6))
        array[:] = -1
        places.add(array.ctypes.data)
    assert len(places) == 2


def test_kept_observations_of_several_episodes_equal_those_of_a_copy():
    env = gymnasium.make_vec("lofi_gym/MuMimoCell-Downlink-v0", 2, users=4, antennas=8, horizon=3)
    env.reset(seed=0)
    twin, action = copy.deepcopy(env), np.zeros((2, 4))
    kept = [env.step(action)[0] for _ in range(12)]
    for observation in kept:
        np.testing.assert_equal(observation, twin.step(action)[0])
