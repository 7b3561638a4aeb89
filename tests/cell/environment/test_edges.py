"""Where an episode meets its batch, its end and its deadline."""

import gymnasium
import numpy as np
import pytest
from small_cells import fading, on_trace

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def observations(env, steps):
    seen = [env.reset(seed=0)[0]]
    return seen + [env.step(np.zeros(env.action_space.shape))[0] for _ in range(steps)]


def test_equal_scores_beside_retransmissions_play_alike_alone_and_in_a_batch():
    keywords = {"id": "lofi_gym/MuMimoCell-Urban-v0", "action": "select", "layer_cap": 2}
    alone, batch = gymnasium.make(**keywords), gymnasium.make_vec(num_envs=8, **keywords)
    alone.reset(seed=0), batch.reset(seed=0)
    for _ in range(80):
        own, first = alone.step(np.ones((13, 10)))[4], batch.step(np.ones((8, 13, 10)))[4]
        np.testing.assert_array_equal(own["subbands"], first["subbands"][0])


@pytest.mark.parametrize(
    "keywords",
    [
        {"preset": "xr", "users": 40},
        {"preset": "ftp", "load_mbps": 1e5},
        {"preset": "urban", "traffic": lambda rng, slot, users: rng.random(users)},
    ],
)
@pytest.mark.parametrize("copies", [1, 2])
def test_the_last_observation_is_that_of_a_longer_episode(keywords, copies):
    short, long = (
        observations(lofi_gym.MuMimoCellVectorEnv(copies, warmup=0, horizon=h, **keywords), 20)[-1]
        for h in (20, 50)
    )
    assert not short["estimate_age"].any()
    for key in long:
        np.testing.assert_array_equal(short[key], long[key], err_msg=key)


def test_a_stored_trace_goes_on_if_it_can_and_else_holds_its_last_step():
    phases = np.exp(0.1j * np.arange(9))[:, None, None, None] * np.ones((9, 1, 2, 2))
    for horizon, moved in (8, [0.0, 0.1]), (9, [0.0]):
        env, found = on_trace(phases, horizon=horizon, csi_period=1, estimator="perfect"), set()
        for seed in range(12):
            env.reset(seed=seed)
            parts = [env.step(np.zeros(2))[0]["channel"][:, 0, 0] for _ in range(horizon)][-2:]
            found.add(round(float(np.diff([np.arctan2(im, re) for re, im in parts])[0]), 3))
        assert sorted(found) == moved


def test_recorded_traffic_may_end_with_the_episode(rng):
    sizes = np.ones((30, 7))
    env = on_trace(fading(rng, 30, 1, 6, 7), traffic=lambda rng, slot, users: sizes[slot])
    assert observations(env, 30)[-1]["slots_left"] == 0
    sizes = sizes[:29]
    with pytest.raises(IndexError):
        observations(env, 30)


def _nobody(observation):
    return np.zeros(len(observation["queue"]), bool)


def test_a_delay_is_that_of_the_measured_packets_themselves():
    """The warm-up's backlog waits too, but only the packet of slot 14 is measured."""

    def traffic(rng, slot, users):
        return np.ones(users) * (slot < 10 or slot == 14)

    keywords = {"channels": "city-sub6", "warmup": 10, "horizon": 20, "realizations": 2}
    for more, delay in ({}, 16), ({"feedback_delay": 3}, 13), ({"deadline": 7}, 7):
        results = lofi_gym.evaluate([_nobody], preset="cell", traffic=traffic, **keywords | more)
        assert (results.rows[0]["delay"], results.rows[0]["delay_ms"]) == (delay, delay / 2)


def test_no_delay_is_negative_when_the_feedback_is_slow():
    keywords = {"warmup": 50, "feedback_delay": 64, "load": 0.3, "deadline": 100}
    keywords |= {"preset": "deadlines", "channels": "city-sub6", "realizations": 12}
    unknown, known = (lofi_gym.evaluate(["pf"], horizon=h, **keywords) for h in (20, 120))
    assert np.isnan(unknown.per_channel["delay"]).all() and "no delay" in " ".join(unknown.notes)
    assert np.nanmin(known.per_channel["delay"]) >= 1


def test_what_is_received_after_its_deadline_is_reported_apart():
    """At 9 dB, index 12 needs two attempts. The second comes in slot 3."""
    trace = np.tile(np.eye(2, dtype=complex) * 1j, (6, 1, 1, 1))
    keywords = {"link": "mcs", "harq": 2, "feedback_delay": 2, "snr_db": 9, "horizon": 6}
    keywords |= {"action": "allocation", "estimator": "perfect"}
    for deadline, late in (3, 2), (4, 0):
        env = on_trace(
            trace,
            traffic=lambda _, slot, users: [2 * (slot == 0), 0],
            deadline=deadline,
            **keywords,
        )
        env.reset(seed=0)
        actions = (lofi_gym.Allocation([slot == 0, False], mcs=[12, -1]) for slot in range(6))
        infos = [env.step(action)[4] for action in actions]
        found = [sum(info[key][0] for info in infos) for key in ("delivered", "delivered_late")]
        assert found == [2, late] and sum(info["missed"][0] for info in infos) == bool(late)


@pytest.mark.parametrize("preset", ["cell", "deadlines", "urban"])
def test_the_allocation_space_holds_only_what_step_accepts(preset):
    env = lofi_gym.MuMimoCellEnv(preset=preset, action="allocation", users=4, layers=2, horizon=400)
    space, verdicts = env.action_space, set()
    env.reset(seed=0), space.seed(0)
    for k in range(300):
        action, name = space.sample(), list(space)[k % 3]
        assert space.contains(action)
        action[name] = space[name].sample()
        verdicts.add(space.contains(action))
        if space.contains(action):
            env.step(action)
        else:
            with pytest.raises(ValueError):
                env.step(action)
    assert verdicts == {True, False}
