"""Schedulers in environments that were not made with their `env_kwargs`."""

import warnings

import gymnasium
import numpy as np
import pytest
from released import IDS

import lofi_gym
from lofi_gym.partition.scheduling.schedulers import FAMILIES

NUMBERS = {"exact": ":300"}


def spelled(family):
    return family + NUMBERS.get(family, ":4" * FAMILIES[family].usage.startswith(":"))


def play(policy, env):
    """The last info, and what was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        observation, done = env.reset(seed=0)[0], False
        while not np.all(done):
            action = policy.predict(observation)[0]
            assert env.action_space.contains(action)
            observation, _, done, _, info = env.step(action)
            assert not np.any(info.get("invalid_action"))
    return info, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_plays_every_released_id(family, name):
    policy, env = lofi_gym.make_policy(spelled(family), seed=0), gymnasium.make(name)
    if family == "exhaustive" and name != IDS[0]:
        with pytest.raises(ValueError, match="exact"):  # too many schedules under any rules
            play(policy, env)
        return
    _, warned = play(policy, env)
    assert len(warned) == 1 and "**policy.env_kwargs" in warned[0]
    assert not play(policy, env)[1]


@pytest.mark.parametrize("family", FAMILIES)
def test_nothing_is_warned_of_under_a_schedulers_own_rules(family):
    policy = lofi_gym.make_policy(spelled(family), seed=0)
    assert not play(policy, gymnasium.make_vec(IDS[0], 5, users=8, **policy.env_kwargs))[1]


def test_what_a_policy_found_out_is_no_part_of_its_fingerprint():
    policy = lofi_gym.make_policy("sus")
    before = policy.fingerprint()
    play(policy, gymnasium.make(IDS[0]))
    assert policy.fingerprint() == before is not None


@pytest.mark.parametrize(("users", "slots"), [(16, 2), (10, 3)])
def test_swaps_reach_the_schedule_that_was_selected(users, slots):
    policy, size = lofi_gym.make_policy("exact"), {"users": users, "slots": slots}
    selected = play(policy, gymnasium.make_vec(IDS[0], 20, **size, **policy.env_kwargs))[0]
    swapped = play(policy, gymnasium.make_vec(IDS[0], 20, **size))[0]
    np.testing.assert_allclose(swapped["best_score"], selected["best_score"], atol=1e-4)
