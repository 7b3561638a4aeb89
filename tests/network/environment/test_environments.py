"""The network's four interfaces play the same episodes, and refuse bad input."""

import pickle
import sys
import tracemalloc

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from small_networks import small, trace

import lofi_gym
from lofi_gym import Allocation, CompactObservation, MuMimoNetworkEnv, MuMimoNetworkVectorEnv
from lofi_gym.agents import MuMimoNetworkVecEnv
from lofi_gym.cell.model.metrics import LEAST_THROUGHPUT
from lofi_gym.views.encodings import select

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ACTIONS = ["coordinate", "weights", "weights+margin", "select", "allocation"]
AGENTS = ["sector_0", "sector_1", "sector_2"]
same = np.testing.assert_equal


def by_agent(batch):
    return {agent: select(batch, c) for c, agent in enumerate(AGENTS)}


@pytest.mark.parametrize("action", ACTIONS)
def test_gymnasiums_checker_passes(action):
    env = gymnasium.make("lofi_gym/MuMimoNetwork-v0", **small(action=action))
    check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("name", ["lofi_gym/MuMimoNetwork-v0", "lofi_gym/MuMimoNetwork-FTP-v0"])
def test_an_id_has_21_sectors_of_10_users(name):
    env = gymnasium.make(name, warmup=0, horizon=2)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    observation, _, terminated, truncated, info = env.step(env.action_space.sample())
    assert observation in env.observation_space
    assert observation["victim_correlation"].shape == (21, 30, 10)
    assert (terminated, truncated) == (False, True)
    assert ("upt_mbps" in info.pop("metrics")) == ("FTP" in name)
    assert {len(values) for values in info.values()} == {21}


@pytest.mark.parametrize(
    "keywords",
    [{"reward": "local"}, {"action": "allocation", "traffic": "files"}, {"action": "select"}],
)
def test_all_interfaces_play_the_same_episodes(keywords):
    keywords = small(**keywords)
    single, parallel = MuMimoNetworkEnv(**keywords), lofi_gym.parallel_env(**keywords)
    vector, rows = MuMimoNetworkVectorEnv(2, **keywords), MuMimoNetworkVecEnv(2, **keywords)
    assert (rows.num_envs, rows.networks, rows.sectors) == (6, 2, 3)
    assert single.rules == parallel.rules == vector.rules == rows.rules
    vector.action_space.seed(0)
    actions = [vector.action_space.sample() for _ in range(12)]
    as_rows = np.repeat([0, 1], 3), np.tile(range(3), 2)
    rows.seed(5)
    same(rows.reset(), select(vector.reset(seed=5)[0], as_rows))
    steps = [(vector.step(action), rows.step(select(action, as_rows))) for action in actions]
    for n, seed in enumerate([5, None]):
        same(parallel.reset(seed=seed)[0], by_agent(single.reset(seed=seed)[0]))
        for action, (of_vector, of_rows) in zip(actions, steps, strict=True):
            observation, reward, _, truncated, info = single.step(select(action, n))
            observations, rewards, _, ends, infos = parallel.step(by_agent(select(action, n)))
            same(observations, by_agent(observation))
            same(rewards, by_agent(info["sector_rewards"]))
            same(infos["sector_2"]["delivered"], info["delivered"][2])
            assert ends == dict.fromkeys(AGENTS, truncated)
            for key, values in observation.items():
                np.testing.assert_allclose(of_vector[0][key][n], values, 1e-5, 1e-6)
            assert of_vector[1][n] == pytest.approx(reward)
            assert of_rows[1][3 * n : 3 * n + 3] == pytest.approx(info["sector_rewards"], 1e-5)
        assert truncated
        assert infos["sector_1"]["metrics"] == info["metrics"]
        assert of_rows[3][3 * n + 2]["metrics"] == pytest.approx(info["metrics"])
        assert of_vector[4]["metrics"]["bler"][n] == info["metrics"]["bler"]


def test_the_metrics_are_over_all_users_and_throughput_is_for_one_sector():
    env = MuMimoNetworkEnv(**small(feedback_delay=0, harq=1, warmup=0, horizon=12, snr_db=30))
    env.reset(seed=0)
    steps = [env.step(np.zeros(env.action_space.shape)) for _ in range(12)]
    unit = env._simulator.settings.mbps
    mbps = unit * np.mean([step[4]["delivered"] for step in steps], axis=0)
    least = unit * LEAST_THROUGHPUT
    metrics = steps[-1][4]["metrics"]
    assert metrics["throughput_mbps"] == pytest.approx(mbps.sum() / 3)
    assert metrics["geomean_mbps"] == pytest.approx(np.exp(np.log(np.maximum(mbps, least)).mean()))
    for _, reward, _, _, info in steps:
        assert info["user_rewards"].sum() == pytest.approx(reward)


def test_the_compact_observation_is_the_same_in_all_interfaces():
    single = CompactObservation(MuMimoNetworkEnv(**small()))
    vector = CompactObservation(MuMimoNetworkVectorEnv(2, **small()))
    parallel = CompactObservation(lofi_gym.parallel_env(**small()))
    rows = CompactObservation(MuMimoNetworkVecEnv(**small()))
    rows.seed(0)
    rows.reset()
    for env in single, vector, parallel:
        env.reset(seed=0)
    action = single.action_space.sample()
    observation = single.step(action)[0]
    assert observation in single.observation_space
    assert observation[0] in parallel.observation_space("sector_0")
    np.testing.assert_allclose(vector.step(np.array([action] * 2))[0][0], observation, atol=1e-6)
    same(parallel.step(by_agent(action))[0], by_agent(observation))
    same(rows.step(action)[0], observation)
    same(parallel.state(), observation.ravel())
    assert parallel.state() in parallel.state_space


@pytest.mark.parametrize("name", ["pf", "tuned", "round-robin", "pf-sus"])
def test_a_scheduler_of_the_cell_plays_uncoordinated(name):
    policy = lofi_gym.make_policy(name, seed=0, preset="urban")
    env = MuMimoNetworkEnv(**small(**policy.env_kwargs))
    observation, info = env.reset(seed=0)
    for _ in range(12):
        observation, _, _, _, info = env.step(policy.predict(observation)[0])
        assert not info["protection"].any()
        assert info["power"] == pytest.approx(info["subbands"].any(axis=2).astype(float))
    assert info["metrics"]["spectral_efficiency"] > 1


def test_each_agent_may_give_its_own_form_of_an_allocation():
    env = lofi_gym.parallel_env(**small(action="allocation"))
    env.reset(seed=0)
    infos = env.step(
        {
            "sector_0": Allocation([1, 1, 0, 0], protection=[0, 1, 2, 3, 4]),
            "sector_1": Allocation([[1, 0, 0, 0], [0, 1, 1, 0]], power=[0.5, 0.1, 0.2, 0]),
            "sector_2": {"served": np.zeros(4, bool)},
        }
    )[4]
    same([infos[agent]["protection"] for agent in AGENTS], [np.arange(5), *np.zeros((2, 5))])
    power = [infos[agent]["power"] for agent in AGENTS]
    np.testing.assert_allclose(power, [[1, 1], [0.5, 0.3], [0, 0]])


def test_agents_may_give_their_own_beams():
    keywords = small(action="allocation")
    parallel, central = lofi_gym.parallel_env(**keywords), MuMimoNetworkEnv(**keywords)
    parallel.reset(seed=0)
    parts = central.reset(seed=0)[0]["channel"]
    matched = parts[:, :, 0] + 1j * parts[:, :, 1]
    beams = 0.5 * matched / np.linalg.norm(matched, axis=2, keepdims=True)
    action = {"served": np.tile([1, 1, 0, 0], (3, 1)), "beams": beams}
    for _ in range(3):
        observation, _, _, _, info = central.step(action)
        same(parallel.step(by_agent(action))[0], by_agent(observation))
    np.testing.assert_allclose(info["power"], 0.5, 1e-6)


def test_a_pickled_environment_goes_on_alike():
    env = lofi_gym.parallel_env(**small())
    central = MuMimoNetworkEnv(**small())
    action = central.action_space.sample()
    for played, step in (env, by_agent(action)), (central, action):
        played.reset(seed=0)
        played.step(step)
        twin = pickle.loads(pickle.dumps(played))
        same(twin.step(step), played.step(step))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sites": 3}, "no layout of 3 sites"),
        ({"users": 256, "sites": 19}, "positions"),
        ({"victims": 257}, "victims .*256"),
        ({"sites": 19, "subcarriers": 999}, "past the limit"),
        ({"channels": "dense-urban"}, "channels of one cell"),
        ({"preset": "urban"}, "preset of the network"),
        ({"neighbour_load": 0.5}, "every sector schedules"),
        ({"victim": 3}, "victims"),
        (small(channels=trace()[..., :11]), "11 users .* do not divide among its 3 sectors"),
        (small(horizon=100), "13 steps"),
    ],
)
@pytest.mark.parametrize("make", [MuMimoNetworkEnv, lofi_gym.parallel_env, MuMimoNetworkVecEnv])
def test_bad_settings_are_refused(make, keywords, message):
    with pytest.raises(ValueError, match=message):
        make(**keywords)


ZERO, NOBODY = np.zeros(15), Allocation(np.zeros(4))


@pytest.mark.parametrize(
    ("action", "changes", "message"),
    [
        (ZERO, {"sector_1": None}, "no action for sector_1"),
        (ZERO, {"sector_3": ZERO}, "unknown agent 'sector_3'.* sector_0 to sector_2"),
        (ZERO, {"sector_2": ZERO[1:]}, r"sector_2 has the shape \(14,\)"),
        (ZERO, {"sector_2": ZERO + np.nan}, "nan is outside"),
        (ZERO, {"sector_2": NOBODY}, "needs action='allocation'"),
        (ZERO, dict.fromkeys(AGENTS, ZERO[1:]), "15 real numbers"),
        (NOBODY, {"sector_0": Allocation(np.ones(4))}, "more than the 3 layers"),
        (NOBODY, {"sector_0": Allocation(np.zeros(4), protection=[1])}, r"shape \(5,\)"),
        (NOBODY, {"sector_0": Allocation(np.zeros(4), protection=[-1] * 5)}, "from 0 to"),
        (NOBODY, {"sector_0": Allocation(np.zeros(4), beams=np.zeros((4, 6, 4)))}, "for all"),
        (NOBODY, {"sector_0": ZERO}, "an allocation is"),
    ],
)
def test_a_bad_action_is_refused_and_costs_no_slot(action, changes, message):
    keywords = small(action="allocation" if action is NOBODY else "coordinate")
    env, twin = (lofi_gym.parallel_env(**keywords) for _ in range(2))
    actions = dict.fromkeys(AGENTS, action)
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.step({agent: a for agent, a in (actions | changes).items() if a is not None})
    same(env.step(actions), twin.step(actions))


def test_a_central_action_needs_its_axis_of_sectors():
    single, vector = MuMimoNetworkEnv(**small()), MuMimoNetworkVectorEnv(2, **small())
    single.reset(seed=0)
    vector.reset(seed=0)
    with pytest.raises(ValueError, match=r"first axis of 3 sectors; got the shape \(15,\)"):
        single.step(ZERO)
    with pytest.raises(ValueError, match=r"first axes \(2, 3\).* \(3, 2, 15\)"):
        vector.step(np.zeros((3, 2, 15)))


def test_a_step_outside_an_episode_is_refused():
    env = lofi_gym.parallel_env(**small(warmup=0, horizon=1))
    for _ in range(2):
        with pytest.raises(ValueError, match="call reset"):
            env.step({})
        env.reset()
        env.step(dict.fromkeys(AGENTS, ZERO))


def test_without_pettingzoo_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "lofi_gym.network.environment.parallel", raising=False)
    with pytest.raises(ImportError, match=r"lofi-gym\[pettingzoo\]"):
        lofi_gym.parallel_env()


def test_a_setting_without_effect_is_noted(recwarn):
    MuMimoNetworkEnv(**small())
    assert not recwarn
    with pytest.warns(UserWarning, match="backhaul_delay is as long as the episode"):
        MuMimoNetworkEnv(**small(backhaul_delay=12))


def test_a_trace_that_is_larger_than_the_preset_is_played_whole():
    channels = trace(sectors=2, users=12, subcarriers=6)
    env = MuMimoNetworkEnv(channels=channels, axes="tfcbu", warmup=0, horizon=2)
    assert env.reset(seed=0)[0]["channel"].shape == (2, 6, 2, 6, 12)


def test_a_test_pool_is_noted():
    with pytest.warns(UserWarning, match="holds the test set"):
        MuMimoNetworkEnv(channels="dense-urban-network-test")


@pytest.mark.parametrize("kind", [MuMimoNetworkVectorEnv, MuMimoNetworkVecEnv])
def test_a_batch_that_would_not_fit_is_refused(kind, monkeypatch):
    monkeypatch.setattr("lofi_gym._machine.memory_bytes", lambda: 8 * 2**30)
    with pytest.raises(ValueError, match=r"500 environments need about .* use at most \d"):
        kind(500)


@pytest.mark.parametrize(
    ("count", "keywords"),
    [
        (4, {"users": 2, "subcarriers": 12}),
        (16, small(channels=trace(6, 8, 16), users=8, antennas=16, victims=20)),
    ],
)
def test_the_estimate_of_a_copy_is_near_what_one_more_takes(count, keywords):
    def peak(count):
        envs = MuMimoNetworkVectorEnv(count, **keywords | {"warmup": 0, "horizon": 1})
        tracemalloc.start()
        _held = envs.reset(seed=0)
        for _ in range(2):
            _held = envs.step(np.zeros(envs.action_space.shape))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found, envs._simulator.bytes_per_copy()

    peak(1)  # the kernels are loaded
    (half, _), (whole, estimate) = peak(count // 2), peak(count)
    assert estimate == pytest.approx((whole - half) / (count // 2), rel=0.35)


@pytest.mark.parametrize("keywords", [{"tdd": "DDDSU"}, {"traffic": "files", "load": 1}])
def test_memory_does_not_grow_with_the_horizon(keywords):
    channels = trace(steps=400)

    def play(horizon):
        env = MuMimoNetworkEnv(**small(channels=channels, horizon=horizon, **keywords))
        env.reset(seed=0)
        for _ in range(horizon):
            env.step(np.zeros(env.action_space.shape))
        return env

    def held(horizon):
        tracemalloc.start()
        _env = play(horizon)
        arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        found = tracemalloc.take_snapshot().filter_traces([arrays])
        tracemalloc.stop()
        return sum(entry.size for entry in found.traces)

    play(20)  # the kernels are loaded
    assert held(200) < 1.1 * held(20)
