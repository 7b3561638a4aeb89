"""The actions that choose the MCS or the power, and what is refused."""

import copy

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from small_cells import on_trace

import lofi_gym
from lofi_gym import Allocation

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
TWO = np.arange(4) < 2


def orthogonal(**keywords):
    """Four users that do not interfere, each with an SNR of 1,000."""
    trace = np.tile(np.eye(4, dtype=complex) * 1j, (30, 2, 1, 1))
    usual = {"direction": "downlink", "link": "mcs", "action": "allocation", "estimator": "perfect"}
    env = on_trace(trace, **usual | {"snr_db": 30, "layers": 2} | keywords)
    env.reset(seed=0)
    return env


def test_the_mcs_and_the_power_are_the_ones_that_were_asked_for():
    info = orthogonal().step(Allocation(TWO, mcs=[5, 26, 9, 9], power=[9, 1, 5, 5]))[4]
    np.testing.assert_allclose(info["achieved_sinr"], [900, 100, 0, 0])
    assert info["delivered"].tolist() == [4 * 378 / 1024, 0, 0, 0]
    assert info["block_error"].tolist() == [0, 1, 0, 0] and info["mcs"].tolist() == [5, 26, -1, -1]


def test_each_subband_has_its_own_users_and_an_equal_share():
    served = np.array([TWO, [True, False, False, False]])
    info = orthogonal(subbands=2, link="shannon").step(Allocation(served))[4]
    np.testing.assert_allclose(info["delivered"][:2], np.log2([501 * 1001, 501]) / 2)
    np.testing.assert_array_equal(info["subbands"], served)


@pytest.mark.parametrize(
    ("keywords", "action", "message"),
    [
        ({}, Allocation(TWO, mcs=[27, 5, 5, 5]), "mcs 27 is outside the table"),
        ({}, Allocation(TWO, mcs=[1, 5, 5, 5]), "mcs 1 is outside the table"),
        ({}, Allocation(TWO, mcs=[5.5] * 4), "whole numbers"),
        ({}, Allocation(TWO, power=[1, -1, 0, 0]), "not negative"),
        ({}, Allocation(TWO, power=[1, np.nan, 0, 0]), "finite"),
        ({}, Allocation(~np.eye(4, dtype=bool)[0]), "3 users, more than the 2 layers"),
        ({}, Allocation([0, 2]), "has the shape"),
        ({}, Allocation([0, 2, 0, 0]), "booleans"),
        ({}, {"served": TWO, "powers": TWO}, "a dict of served, mcs and power"),
        ({}, np.zeros(4), "lofi_gym.Allocation"),
        ({"link": "shannon"}, Allocation(TWO, mcs=[5] * 4), "needs link='mcs'"),
        ({"direction": "uplink"}, Allocation(TWO, power=[2, 1, 0, 0]), "for the downlink"),
        ({"action": "weights"}, Allocation(TWO), "needs action='allocation'"),
        ({"action": "weights"}, np.full(4, 3.0), "weights are logarithms"),
        ({"action": "weights+margin"}, np.zeros(4), "2 x 4 real scores"),
    ],
)
def test_a_bad_action_is_named_and_costs_no_slot(keywords, action, message):
    env = orthogonal(**keywords)
    untouched = copy.deepcopy(env)
    with pytest.raises(ValueError, match=message):
        env.step(action)
    good = env.action_space.sample()
    assert data_equivalence(env.step(good), untouched.step(good), exact=True)


def test_a_function_may_return_an_allocation():
    def robust(observation, evaluator):
        whole, halves = evaluator([0, 1]), evaluator([0, 1], 0) + evaluator([0, 1], 1)
        np.testing.assert_allclose(whole, halves)
        return Allocation(TWO, mcs=np.full(4, 2))

    small = {"users": 4, "subcarriers": 2, "subbands": 2, "warmup": 10, "horizon": 10}
    options = small | {"channels": "dense-urban", "neighbour_load": 0, "power_dbm": 70}
    row = lofi_gym.evaluate([robust], preset="urban", realizations=2, **options).rows[0]
    assert (row["throughput"], row["evaluations"]) == pytest.approx((2 * 2 * 308 / 1024, 4))
    env = lofi_gym.MuMimoCellVectorEnv(3, preset="urban", action="allocation", **options)
    policy = lofi_gym.make_policy(robust, preset="urban", **options)
    assert (env.step(policy.predict(env.reset(seed=0)[0])[0])[4]["served"] == TWO).all()
    for _ in range(12):
        env.step(env.action_space.sample())
