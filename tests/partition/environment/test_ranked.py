"""`RankedUsers`: the order of its users, its actions and what it refuses."""

import copy
import itertools

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from lofi_gym import CompactObservation, MuMimoCellEnv, MuMimoSchedulingEnv, RankedUsers

SIZES = [(8, 2), (7, 3), (5, 5), (9, 4)]


def make(users, slots, **keywords):
    return MuMimoSchedulingEnv(
        channels="geometric", antennas=8, users=users, slots=slots, **keywords
    )


@pytest.mark.parametrize(("users", "slots"), SIZES)
def test_the_actions_are_the_valid_swaps_in_the_order_of_the_ranks(users, slots):
    plain, ranked = make(users, slots), RankedUsers(make(users, slots))
    for seed in range(4):
        observation, features = plain.reset(seed=seed)[0], ranked.reset(seed=seed)[0]
        sinr_db, slot = observation["sinr_db"], observation["schedule"].argmax(axis=1)
        order = sorted(range(users), key=lambda u: (sinr_db[slot == slot[u]].min(), sinr_db[u]))
        above_worst = np.minimum((sinr_db[order] - sinr_db.min()) / 20, 1)
        np.testing.assert_allclose(features[1 : 1 + users], above_worst, atol=1e-6)
        swaps = [(u, v) for u, v in itertools.combinations(order, 2) if slot[u] != slot[v]]
        assert ranked.action_space.n == len(swaps) and ranked.action_masks().all()
        for action, (u, v) in enumerate(swaps):
            env = copy.deepcopy(ranked)
            env.step(action)
            now = env.unwrapped._simulator.episodes.state.schedule[0]
            assert set(np.flatnonzero(now != slot)) == {u, v}


def test_the_numbering_of_users_and_slots_does_not_show(rng):
    env = make(8, 2, covariance=True)
    env.reset(seed=0)
    observation, order = env.step(int(env.action_masks().argmax()))[0], rng.permutation(8)
    tried = np.zeros((8, 8), np.float32)
    tried[np.triu_indices(8, 1)] = observation["tried"]
    renumbered = observation | {
        "channel": observation["channel"][..., order],
        "sinr_db": observation["sinr_db"][order],
        "schedule": observation["schedule"][order, ::-1],
        "tried": (tried + tried.T)[order][:, order][np.triu_indices(8, 1)],
        **{key: observation[key][order][:, order] for key in ("correlation", "error_correlation")},
    }
    encode = RankedUsers(env).observation
    np.testing.assert_allclose(encode(renumbered), encode(observation), atol=1e-6)
    assert tried.any()


@pytest.mark.filterwarnings("ignore")
def test_it_passes_the_checker_and_its_spec_makes_it_again():
    env = RankedUsers(gymnasium.make("lofi_gym/MuMimoScheduling-v0", channels="geometric"))
    check_env(env, skip_render_check=True)
    np.testing.assert_array_equal(gymnasium.make(env.spec).reset(seed=1)[0], env.reset(seed=1)[0])


def test_what_it_refuses():
    with pytest.raises(ValueError, match="needs action='swap'"):
        RankedUsers(make(8, 2, action="select"))
    for other in MuMimoCellEnv(), CompactObservation(make(8, 2)), "lofi_gym/MuMimoScheduling-v0":
        with pytest.raises(ValueError, match="must wrap an environment of the partition"):
            RankedUsers(other)
    env = RankedUsers(make(8, 2))
    with pytest.raises(ValueError, match="call reset"):
        env.step(0)
    env.reset(seed=0)
    for action, message in (16, r"outside Discrete\(16\)"), (-1, "outside"), (0.5, "whole number"):
        with pytest.raises(ValueError, match=message):
            env.step(action)
    assert env.step(15)[4]["evaluations"] == 2
