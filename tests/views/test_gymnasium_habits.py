"""What works with Gymnasium's own vector environments works with ours, and gives the same."""

import re

import gymnasium
import numpy as np
import pytest
from conftest import ROOT
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers.vector import DictInfoToList

import lofi_gym

PARTITION, CELL = "lofi_gym/MuMimoScheduling-v0", "lofi_gym/MuMimoCell-Deadlines-v0"
SMALL = {
    PARTITION: {"users": 6, "antennas": 6, "budget": 5, "snr_db": (10, 20)},
    CELL: {"users": 6, "antennas": 6, "horizon": 4},
}


def ours_and_gymnasiums(name, mode="NextStep", **keywords):
    keywords |= SMALL[name]
    return (
        gymnasium.make_vec(name, 3, autoreset_mode=mode, **keywords),
        gymnasium.make_vec(name, 3, "sync", {"autoreset_mode": mode}, **keywords),
    )


def assert_same_steps(ours, theirs, steps):
    ours.action_space.seed(0)
    for _ in range(steps):
        actions = ours.action_space.sample()
        assert data_equivalence(ours.step(actions)[:4], theirs.step(actions)[:4])


@pytest.mark.parametrize("name", SMALL)
def test_each_copy_follows_its_own_seed_of_a_list(name):
    ours, theirs = ours_and_gymnasiums(name)
    for seeds in [1, 2, 1], [None, 7, None], None:
        assert data_equivalence(ours.reset(seed=seeds)[0], theirs.reset(seed=seeds)[0])
        assert_same_steps(ours, theirs, 12)
    fresh = ours_and_gymnasiums(name)[0]
    assert data_equivalence(ours.reset(seed=3)[0], fresh.reset(seed=3)[0])
    with pytest.raises(ValueError, match="2 seeds for 3 environments"):
        ours.reset(seed=[1, 2])


def test_a_list_of_seeds_sets_the_pilot_noise_on_a_users_channel(rng):
    ours, theirs = ours_and_gymnasiums(PARTITION)
    reset = {"seed": [4, 5, 6], "options": {"channel": rng.normal(size=(6, 6))}}
    assert data_equivalence(ours.reset(**reset)[0], theirs.reset(**reset)[0])


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("limit", [2, 4, 10])
def test_max_episode_steps_acts_as_a_time_limit(name, mode, limit):
    ours, theirs = ours_and_gymnasiums(name, mode, max_episode_steps=limit)
    for envs in ours, theirs:
        envs.reset(seed=[1, 2, 3])
    assert_same_steps(ours, theirs, 11)


@pytest.mark.parametrize("wrapper", [lofi_gym.CompactObservation, lofi_gym.RankedUsers])
def test_our_wrappers_take_a_list_of_infos(wrapper):
    def make():
        return ours_and_gymnasiums(PARTITION, "SameStep")[0]

    inside, outside = wrapper(DictInfoToList(make())), DictInfoToList(wrapper(make()))
    assert data_equivalence(inside.reset(seed=0), outside.reset(seed=0))
    for _ in range(4):
        step = inside.step(np.zeros(3, int))
        assert data_equivalence(step, outside.step(np.zeros(3, int)))
    assert step[4][0]["final_obs"] in inside.single_observation_space


def test_the_manuals_id_for_subprocesses_needs_no_import(python):
    page = (ROOT / "docs" / "libraries.md").read_text(encoding="utf-8")
    (name,) = re.findall(r'make_vec_env\("(.+?)".*SubprocVecEnv', page)
    done = python("-c", f"import gymnasium; gymnasium.make({name!r})")
    assert done.returncode == 0, done.stderr
