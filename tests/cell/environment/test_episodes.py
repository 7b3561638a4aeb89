"""The cell's rules, against a plain statement of them and against what must hold."""

import copy
import tracemalloc

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from small_cells import SMALL, TRAFFIC, check_against_the_twin, fading, on_trace

import lofi_gym
from lofi_gym import MuMimoCellEnv
from lofi_gym.cell.scheduling.runner import figures

every_traffic = pytest.mark.parametrize("traffic", TRAFFIC)
both_directions = pytest.mark.parametrize("direction", ["uplink", "downlink"])


def episode(env, seed=0):
    rng = np.random.default_rng(seed)
    steps = [(env.reset(seed=seed)[0], 0.0, False, False, {})]
    while not steps[-1][3]:
        steps.append(env.step(rng.uniform(-1, 1, env.action_space.shape).astype(np.float32)))
    return steps


def over_time(steps, key):
    return np.array([step[4][key] for step in steps[1:]])


@both_directions
@every_traffic
@pytest.mark.parametrize(
    ("link", "action", "estimator", "shape"),
    [
        ("shannon", "weights", "ls", (1, 6, 7)),
        ("mcs", "weights", "ls", (3, 6, 7)),
        ("mcs", "select", "perfect", (2, 3, 7)),
    ],
)
def test_an_episode_equals_its_numpy_statement(
    rng, direction, traffic, link, action, estimator, shape
):
    trace = fading(rng, 30, *shape)
    env = on_trace(
        trace,
        direction=direction,
        link=link,
        action=action,
        estimator=estimator,
        **TRAFFIC[traffic],
    )
    check_against_the_twin(env, trace, rng, 0.2)


@every_traffic
@pytest.mark.parametrize(
    ("direction", "keywords"),
    [
        ("downlink", {"subbands": 2, "feedback_delay": 2, "harq": 3, "fit_mcs": True}),
        ("downlink", {"subbands": 4, "harq": 2, "action": "weights+margin", "warmup": 9}),
        ("downlink", {"subbands": 2, "feedback_delay": 1, "harq": 2, "action": "allocation"}),
        ("uplink", {"subbands": 2, "feedback_delay": 3, "harq": 2, "action": "select"}),
        ("uplink", {"subbands": 4, "feedback_delay": 2, "link": "shannon"}),
        ("uplink", {"feedback_delay": 1, "fit_mcs": True}),
    ],
)
def test_subbands_late_feedback_and_harq_equal_their_numpy_statement(
    rng, traffic, direction, keywords
):
    trace, horizon = fading(rng, 30, 4, 6, 7), 30 - keywords.get("warmup", 0)
    keywords = {"link": "mcs", "horizon": horizon, "backoff_db": -0.5} | TRAFFIC[traffic] | keywords
    infos = check_against_the_twin(
        on_trace(trace, direction=direction, **keywords), trace, rng, 0.5
    )[1]
    assert infos["retransmitted"].any() == ("harq" in keywords)
    accounted = infos["delivered"].cumsum(0) + infos["dropped"].cumsum(0) + infos["queued"]
    np.testing.assert_allclose(
        infos["arrived"].cumsum(0), accounted + infos["in_flight"], atol=1e-8
    )


@every_traffic
def test_the_dense_urban_cell_and_its_figures_equal_their_numpy_statement(rng, traffic):
    small = {"users": 5, "layers": 3, "subcarriers": 6, "subbands": 3, "csi_period": 4}
    small |= {"warmup": 12, "horizon": 40, "neighbour_load": 0.6, "feedback_delay": 2}
    keywords = TRAFFIC[traffic] | ({"deadline": 6} if traffic == "packets" else {})
    env = MuMimoCellEnv(preset="urban", **small | keywords)
    twin, infos = check_against_the_twin(env, None, rng, 0.3)
    found, mbps = figures(env._simulator.episodes), 51 * 12 * 14 * 0.75 / 500
    assert infos["retransmitted"].any()
    assert found["throughput_mbps"] == pytest.approx(infos["delivered"][12:].sum() / 40 * mbps)
    firsts = infos["attempt"][12:] == 1
    assert found["bler"] == pytest.approx(infos["block_error"][12:][firsts].mean())
    assert found["layers"] == pytest.approx(infos["subbands"][12:].sum(axis=2).mean())
    packets = [packet for user in twin.packets for packet in user]
    if traffic == "packets":
        due = [p for p in packets if 12 <= p.born + 5 + 2 < 52]
        late = [p.completed is None or p.completed > p.born + 5 for p in due]
        assert 0 < np.mean(late) == pytest.approx(found["miss_rate"])
    if traffic == "files":
        files = [p for p in packets if 12 <= p.born < 50]
        ends = [49 if p.completed is None else p.completed for p in files]
        rates = [p.received / (end + 1 - p.born) for p, end in zip(files, ends, strict=True)]
        assert None in [p.completed for p in files]
        assert found["upt_mbps"] == pytest.approx(np.mean(rates) * mbps)


def test_a_delay_ends_when_the_packet_is_received(rng):
    def one_packet(rng, slot, users):
        return 0.5 * (np.arange(users) == 0) * (slot == 3)

    for feedback_delay in 0, 5:
        env = on_trace(fading(rng, 30, 1, 6, 7), traffic=one_packet, feedback_delay=feedback_delay)
        steps = episode(env)
        assert over_time(steps, "delivered")[3 + feedback_delay, 0] == 0.5
        assert figures(env._simulator.episodes)["delay"] == 1 == -sum(step[1] for step in steps)


@every_traffic
def test_nothing_of_a_blocks_fate_is_known_before_its_feedback(rng, traffic):
    trace = fading(rng, 30, 2, 6, 7)
    other = trace.copy()
    other[5] = trace[5, :, ::-1] * np.exp(2j * np.pi * rng.random((6, 7)))  # the same powers
    keywords = {
        "direction": "downlink",
        "link": "mcs",
        "subbands": 2,
        "harq": 3,
        "feedback_delay": 3,
    }
    first, second = (episode(on_trace(t, **keywords | TRAFFIC[traffic])) for t in (trace, other))
    assert data_equivalence(first[:9], second[:9])  # the reset, and the slots 0 to 7
    assert (first[9][4]["block_error"] != second[9][4]["block_error"]).any()


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink"])
def test_a_warmup_is_ordinary_steps_that_no_figure_counts(preset):
    env = MuMimoCellEnv(preset=preset, warmup=20, horizon=30)
    warm, plain = episode(env), episode(MuMimoCellEnv(preset=preset, horizon=50))
    assert data_equivalence(
        *([(s[0], s[4].get("delivered", 0)) for s in run] for run in (warm, plain)), exact=True
    )
    found, total = figures(env._simulator.episodes), sum(step[1] for step in warm[21:])
    assert found["throughput"] == pytest.approx(over_time(warm, "delivered")[20:].sum() / 30)
    if preset == "cell":
        assert total + np.log(1e-3) == pytest.approx(np.log(found["geomean"][0]))
    if preset == "deadlines":
        assert found["miss_rate"] == pytest.approx(
            -total / over_time(warm, "arrived")[15:45].sum() * 6
        )


@both_directions
def test_more_users_and_layers_than_lanes(rng, direction):
    trace = fading(rng, 2, 1, 48, 35)
    env = on_trace(trace, direction=direction, layers=20, horizon=2, snr_db=35)
    assert check_against_the_twin(env, trace, rng, 0.01)[1]["served"][-1].sum() == 20


@pytest.mark.parametrize("preset", ["deadlines", "downlink"])
@pytest.mark.parametrize("load", [0, 8, 500])
def test_bits_are_conserved(preset, load):
    steps = episode(MuMimoCellEnv(preset=preset, load=load, horizon=60))
    arrived, delivered, dropped = (
        over_time(steps, key).cumsum(axis=0) for key in ("arrived", "delivered", "dropped")
    )
    np.testing.assert_allclose(arrived, delivered + dropped + over_time(steps, "queued"), atol=1e-8)
    assert arrived[-1].sum() / 60 == pytest.approx(load, rel=0.6)
    assert dropped.any() == (preset == "deadlines" and load > 0)


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink"])
def test_rewards_add_up_to_the_headline_figure(preset):
    env = MuMimoCellEnv(preset=preset, horizon=50)
    steps = episode(env)
    total, found = sum(step[1] for step in steps), figures(env._simulator.episodes)
    packets = over_time(steps, "arrived").sum(axis=1) / (env._simulator.settings.packet_size or 1)
    if preset == "cell":
        throughput = np.maximum(over_time(steps, "delivered").mean(axis=0), 1e-3)
        assert total + np.log(1e-3) == pytest.approx(np.log(throughput).mean())
        assert total + np.log(1e-3) == pytest.approx(np.log(found["geomean"][0]))
    elif preset == "deadlines":
        due = packets[: 50 - env._simulator.settings.deadline + 1].sum()
        assert (
            -total == over_time(steps, "missed").sum() == pytest.approx(found["miss_rate"][0] * due)
        )
        assert total < 0
    else:
        assert -total == sum(step[0]["packets"].sum() for step in steps[:-1])
        assert -total == pytest.approx(found["delay"][0] * packets.sum())


@both_directions
@pytest.mark.parametrize("name", ["pf", "pf-sus", "pf-lofi:2", "pf-exact", "tuned", "ppo-cell"])
def test_a_decision_does_not_see_the_true_channel_between_soundings(rng, direction, name):
    trace = fading(rng, 30, 1, 6, 7)
    other = trace.copy()
    other[6] = trace[6, :, ::-1] * np.exp(2j * np.pi * rng.random((6, 7)))  # the same powers
    lasts = []
    for each in trace, other:
        policy = lofi_gym.make_policy(name, seed=0, direction=direction, link="mcs")
        env = on_trace(each, direction=direction, link="mcs", **policy.env_kwargs)
        observation, _ = env.reset(seed=0)
        for _ in range(7):
            before = observation
            observation, *_, info = env.step(policy.predict(before)[0])
        lasts.append((before, info))
    assert data_equivalence(lasts[0][0], lasts[1][0])
    np.testing.assert_array_equal(lasts[0][1]["served"], lasts[1][1]["served"])
    assert not np.allclose(lasts[0][1]["achieved_sinr"], lasts[1][1]["achieved_sinr"])


def test_arrivals_and_channels_do_not_depend_on_the_actions():
    env = MuMimoCellEnv(preset="deadlines", horizon=25)
    busy = episode(env)
    env = MuMimoCellEnv(preset="deadlines", horizon=25, action="select")
    idle = [(env.reset(seed=0)[0],)] + [env.step(-np.ones(32)) for _ in range(25)]
    np.testing.assert_array_equal(over_time(busy, "arrived"), over_time(idle, "arrived"))
    np.testing.assert_array_equal(busy[-1][0]["channel"], idle[-1][0]["channel"])
    assert over_time(busy, "served").any() and not over_time(idle, "served").any()


def test_no_result_depends_on_the_scale_of_a_trace(rng):
    trace = fading(rng, 30, 1, 6, 7)
    small, large = (
        over_time(episode(on_trace(trace * scale)), "delivered") for scale in (1e-20, 1e20)
    )
    np.testing.assert_allclose(small, large, rtol=1e-9)


def test_a_larger_trace_gives_users_and_a_window(rng):
    trace = np.ones((50, 1, 2, 9)) + 0j
    trace[:, 0, 1] = np.exp(1j * (np.arange(50)[:, None] + 50 * np.arange(9)) / 150)
    env = on_trace(trace, users=3, horizon=10, csi_period=1, estimator="perfect")
    seen = set()
    for seed in range(30):
        parts = np.array([step[0]["channel"][:, 1] for step in episode(env, seed)[:-1]])
        users, slots = np.divmod(np.round(np.arctan2(parts[:, 1], parts[:, 0]) * 150), 50)
        assert (users == users[0]).all() and len(set(users[0])) == 3
        np.testing.assert_array_equal(slots, slots[0, 0] + np.arange(10)[:, None].repeat(3, 1))
        seen.add((slots[0, 0], *users[0]))
    assert len(seen) > 25


@both_directions
@pytest.mark.parametrize("action", ["weights", "select"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"traffic": "packets", "load": 0},
        {"traffic": "files", "load": 1e5, "link": "mcs"},
        {
            "channels": np.full((30, 4, 7), 1 + 1j),
            "axes": "tbu",
            "antennas": 4,
            "estimator": "perfect",
            "snr_db": 100,
        },
        {"antennas": 2, "layers": 30, "link": "mcs"},
        {"estimator": "beaches", "snr_db": -40, "link": "mcs", "window": 1},
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_cells_give_finite_results(direction, action, keywords):
    env = MuMimoCellEnv(direction=direction, action=action, **SMALL | keywords)
    for observation, reward, _, _, info in episode(env):
        assert env.observation_space.contains(observation) and np.isfinite(reward)
        amounts = [value for key, value in info.items() if key not in ("metrics", "user_rewards")]
        assert all(np.isfinite(value).all() and np.all(value >= 0) for value in amounts)


@pytest.mark.parametrize("preset", ["deadlines", "xr"])
def test_memory_does_not_grow_with_the_horizon(preset):

    def peak(horizon):
        env = MuMimoCellEnv(preset=preset, warmup=0, horizon=horizon, antennas=32, subcarriers=13)
        tracemalloc.start()
        env.reset(seed=0)
        for _ in range(horizon):
            env.step(np.zeros(env.action_space.shape))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(20)
    assert peak(1000) < 1.2 * peak(100)


@pytest.mark.parametrize("action", [np.zeros(31), np.full(32, 1.5), np.full(32, np.nan), 3, None])
def test_a_bad_action_costs_no_slot(action):
    env = MuMimoCellEnv(preset="deadlines")
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    assert data_equivalence(env.step(np.zeros(32)), twin.step(np.zeros(32)), exact=True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"channels": "rayleigh"}, "gives snapshots, and the cell needs a trace"),
        ({"channels": np.full((9, 4, 4), 1j), "axes": "nbu"}, "needs a trace"),
        (
            {"channels": np.full((9, 4, 4), 1j), "axes": "tbu"},
            "9 steps, fewer than the horizon of 200",
        ),
        ({"slots": 2}, "the cell got an unexpected keyword argument 'slots'"),
        ({"objective": "ber"}, "the cell got an unexpected keyword"),
        ({"load": 3}, "load does not apply to the traffic full"),
        ({"traffic": "files", "deadline": 3}, "deadline does not apply"),
        ({"traffic": "video"}, "known: full, packets, files"),
        ({"speed_kmh": (5, 1)}, "range"),
        ({"preset": "paper"}, "known: cell"),
        ({"subcarriers": 4, "subbands": 3}, "3 subbands do not divide 4 subcarriers"),
        ({"preset": "urban", "channels": "city-sub6"}, "needs a source with absolute gains"),
        ({"preset": "urban", "direction": "uplink"}, "the uplink has no neighbours"),
        ({"preset": "downlink", "neighbour_load": 0.5}, "needs a link budget"),
        ({"preset": "urban", "neighbour_load": 2}, "neighbour_load must be from 0 to 1"),
        ({"preset": "urban", "bandwidth_mhz": 17}, "a bandwidth of 5G NR"),
        ({"preset": "ftp", "load": 3}, "which takes load_mbps, file_mb"),
        ({"harq": 0}, "harq must be from 1"),
        ({"warmup": -1}, "warmup must be from 0"),
        ({"antenna_rows": 3}, "do not fill 3"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        MuMimoCellEnv(**keywords)


def test_the_partition_refuses_a_keyword_of_the_cell():
    with pytest.raises(ValueError, match="the partition problem got an unexpected keyword"):
        lofi_gym.MuMimoSchedulingEnv(horizon=10)


def test_a_users_own_traffic_and_reward():
    def every_third_slot(rng, slot, users):
        return (np.arange(users) % 3 == slot % 3) * 2.0

    env = MuMimoCellEnv(
        traffic=every_third_slot, deadline=2, reward=lambda info: info["served"].sum(), **SMALL
    )
    steps = episode(env)
    np.testing.assert_array_equal(
        over_time(steps, "arrived"), [every_third_slot(None, t, 7) for t in range(30)]
    )
    assert [step[1] for step in steps[1:]] == over_time(steps, "served").sum(axis=1).tolist()
    for keywords in {"traffic": lambda *_: [-1] * 7}, {"reward": lambda info: np.nan}:
        with pytest.raises(ValueError, match=r"must (return|give)"):
            episode(MuMimoCellEnv(**SMALL | keywords))
