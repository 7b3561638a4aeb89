"""Known results of the cell, its schedulers, and comparisons of them."""

import itertools

import cell_twin
import numpy as np
import pytest
from small_cells import fading, on_trace
from twins import untimed

import lofi_gym
from lofi_gym.phy import mcs

pytestmark = pytest.mark.usefixtures("no_figures")
IDEAL = {"estimator": "perfect", "csi_period": 1, "channels": "city-sub6"}
QUICK = {
    "channels": "geometric",
    "antennas": 8,
    "users": 8,
    "layers": 4,
    "horizon": 40,
    "realizations": 6,
}


def column(results, field):
    return {row["scheduler"]: row[field] for row in results.rows}


def test_with_one_layer_pf_makes_the_choices_of_sionnas_scheduler():
    sionna = pytest.importorskip("sionna.sys")
    import torch

    policy = lofi_gym.make_policy("pf", layers=1)
    env = lofi_gym.MuMimoCellEnv(
        layers=1, users=9, estimator="perfect", csi_period=1, **policy.env_kwargs
    )
    theirs = sionna.PFSchedulerSUMIMO(9, 1, 1, beta=1 - 1 / 50, precision="double")
    observation, info = env.reset(seed=0)
    served = []
    for _ in range(200):
        rate = np.log2(1 + np.sum(observation["channel"].astype(float) ** 2, axis=(0, 1)))
        wanted = theirs(torch.tensor(info["delivered"]), torch.tensor(rate)[None, None])
        observation, *_, info = env.step(policy.predict(observation)[0])
        np.testing.assert_array_equal(info["served"], wanted.numpy().ravel())
        served.append(info["served"])
    assert np.any(served, axis=0).all()


def test_the_error_curves_and_rates_are_sionnas():
    sionna = pytest.importorskip("sionna.sys")
    import torch
    from sionna.phy.nr.utils import decode_mcs_index

    tables, sinr_db = sionna.PHYAbstraction(), np.arange(-5, 26, 0.02)
    for scheme, rate in enumerate(mcs.RATES):
        index, sinr = (
            scheme + mcs.FIRST_INDEX,
            torch.tensor(10 ** (sinr_db / 10), dtype=torch.float32),
        )
        theirs = tables.get_bler(
            torch.full(sinr.shape, index), 2, 1, torch.full(sinr.shape, 2000), sinr
        ).numpy()
        ours = np.vectorize(mcs.block_error_rate)(scheme, sinr_db)
        for level in 0.1, 0.9:
            assert sinr_db[np.argmax(ours <= level)] == pytest.approx(
                sinr_db[np.argmax(theirs <= level)], abs=0.1
            )
        assert rate == pytest.approx(float(np.prod(decode_mcs_index(index, 2, is_pusch=False))))


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("backoff_db", [-5, 8])
def test_the_outer_loop_settles_at_ten_percent(direction, backoff_db):
    options = {
        "users": 8,
        "layers": 3,
        "link": "mcs",
        "horizon": 1500,
        "power_control_db": 6,
        "snr_db": 22,
    }
    env = lofi_gym.MuMimoCellVectorEnv(4, direction=direction, backoff_db=backoff_db, **options)
    policy, (observation, _), infos = lofi_gym.make_policy("pf"), env.reset(seed=0), []
    for _ in range(1500):
        observation, *_, info = env.step(policy.predict(observation)[0])
        infos.append([info["block_error"].sum(), info["served"].sum()])
    failed, blocks = np.sum(infos[500:], axis=0)
    assert failed / blocks == pytest.approx(0.1, abs=0.02)


def test_max_rate_has_the_best_sum_rate_and_pf_the_best_geometric_mean():
    names = "random round-robin max-rate pf max-weight m-lwdf edf pf-sus pf-lofi:4 pf-exact".split()
    results = lofi_gym.evaluate(
        names, preset="cell", antennas=6, users=10, layers=4, realizations=12, **IDEAL
    )
    throughput, geomean = column(results, "throughput"), column(results, "geomean")
    assert max(throughput, key=throughput.get) == "max-rate"
    assert max(geomean, key=geomean.get) in ("pf", "pf-exact")
    assert geomean["max-rate"] < geomean["random"] < geomean["pf-lofi:4"] < geomean["pf"]


def test_max_weight_is_stable_where_round_robin_is_not():
    def delays(horizon):
        options = {
            "traffic": "files",
            "load": 30,
            "packet_size": 2,
            "power_control_db": 6,
            "realizations": 4,
        }
        names = ["max-weight", "round-robin"]
        return column(
            lofi_gym.evaluate(names, preset="cell", horizon=horizon, **options, **IDEAL), "delay"
        )

    short, long = delays(300), delays(1200)
    assert (
        long["max-weight"] < 1.4 * short["max-weight"]
        and long["round-robin"] > 2 * short["round-robin"]
    )


@pytest.mark.parametrize(
    ("setting", "values"), [("csi_period", [1, 10, 50]), ("speed", [1, 10, 60])]
)
def test_downlink_throughput_falls_as_the_estimate_ages(setting, values):
    options = {"antennas": 16, "users": 12, "traffic": "full", "horizon": 100, "realizations": 8}
    rows = lofi_gym.evaluate(
        ["pf"], preset="downlink", sweep={setting: values}, channels="city-sub6", **options
    ).rows
    assert rows[0]["throughput"] > 1.02 * rows[1]["throughput"] > 1.1 * rows[2]["throughput"]


def seen(**arrays):
    blank = dict.fromkeys(("backoff_db", "packet_age", "time_left", "waited"), (0, 0, 0))
    usual = {
        "queue": [4, 8, 2],
        "throughput": [1, 2, 4],
        "snr_db": [20] * 3,
        "packet_size": [1] * 3,
        "layers": [2],
    }
    return {key: np.array(value, np.float32) for key, value in (blank | usual | arrays).items()}


@pytest.mark.parametrize(
    ("name", "observation", "weights"),
    [
        ("max-rate", seen(), [1, 1, 1]),
        ("pf", seen(), [4, 2, 1]),
        ("max-weight", seen(), [2, 4, 1]),
        ("m-lwdf", seen(packet_age=[0, 5, 1]), [1, 3, 0.5]),
        ("edf", seen(time_left=[1, 2, 4]), [4, 2, 1]),
        ("srpt", seen(packet_size=[1, 2, 4]), [4, 2, 1]),
        ("edf-srpt", seen(time_left=[1, 2, 4], packet_size=[4, 1, 1]), [1, 2, 1]),
        ("edf", seen(time_left=[1, 2, 4], packet_size=[7, 7, 7]), [2e-6, 2, 1]),
    ],
)
def test_the_weights_of_the_rules(name, observation, weights):
    found = 1000.0 ** lofi_gym.make_policy(name, preset="cell").predict(observation)[0].astype(
        float
    )
    np.testing.assert_allclose(found / found.max(), np.divide(weights, max(weights)), rtol=1e-5)


def test_round_robin_serves_the_waiting_users_in_turns():
    action = lofi_gym.make_policy("round-robin").predict(seen(waited=[1, 9, 5], queue=[1, 0, 1]))[0]
    assert (action > 0).tolist() == [True, False, True]
    results = lofi_gym.evaluate(["round-robin"], preset="cell", schedules=True, **QUICK)
    np.testing.assert_array_equal(
        results.per_channel["schedule"][0, 0, :2], [[1] * 4 + [0] * 4, [0] * 4 + [1] * 4]
    )
    assert (results.per_channel["schedule"].sum(axis=2) == 20).all()


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_pf_exact_is_the_best_subset_and_the_evaluator_gives_its_rates(rng, direction):
    trace = fading(rng, 30, 2, 4, 7)
    env = on_trace(trace, direction=direction, link="mcs", action="select")
    observation, _ = env.reset(seed=0)
    twin = cell_twin.Cell(trace, env._simulator.settings, env._simulator.episodes.radio.keys[0])
    subsets = [list(own) for size in range(1, 5) for own in itertools.combinations(range(7), size)]

    def mine(observation, evaluator):
        np.testing.assert_allclose(
            evaluator([5, 2])[[5, 2]], twin.predicted_rates([5, 2]), rtol=1e-4
        )
        masks = np.array([np.isin(range(7), own) for own in subsets])
        best = masks[np.argmax(evaluator(masks) @ (1 / observation["throughput"]))]
        assert evaluator.evaluations == len(subsets) + 1
        return best

    for _ in range(5):
        wanted = max(
            subsets,
            key=lambda own: twin.predicted_rates(own) @ (1 / observation["throughput"][own]),
        )
        for scheduler in "pf-exact", mine:
            policy = lofi_gym.make_policy(scheduler, preset="cell", direction=direction, link="mcs")
            action = policy.predict(observation)[0]
            assert np.flatnonzero(action > 0).tolist() == wanted
        observation = env.step(action)[0]
        twin.step(action, "select")


def test_pf_sus_passes_over_a_user_that_is_too_near():
    channel = np.array([[4, 3.9, 0], [0, 0.5, 0.0], [0, 0, 1]])
    observation = seen(throughput=[1] * 3, queue=[50] * 3, channel=[channel, 0 * channel])
    assert (lofi_gym.make_policy("pf-sus").predict(observation)[0] > 0).tolist() == [
        True,
        False,
        True,
    ]


def test_pf_correlation_goes_down_the_pf_metric_and_skips_near_users():
    channel = np.array([[4, 3.9, 0], [0, 0.5, 0.0], [0, 0, 1]])
    for throughput, wanted in ([1, 2, 1], [1, 0, 1]), ([2, 1, 1], [0, 1, 1]):
        observation = seen(throughput=throughput, channel=[channel, 0 * channel])
        action = lofi_gym.make_policy("pf-correlation").predict(observation)[0]
        assert (action > 0).tolist() == wanted


def test_rows_and_costs():
    def own_pf(observation):
        observation["snr_db"][:] = 0  # it gets a copy
        return np.clip(-np.log(observation["throughput"]) / np.log(1000), -1, 1)

    class Checker:
        action = "select"

        def predict(self, observation, state=None, episode_start=None):
            return np.where(observation["waited"] > 0, 1.0, -1.0), None

    own_pf.backoff_db = lofi_gym.make_policy("pf").backoff_db
    names = ["pf", own_pf, "pf-lofi:3", "pf-exact", "pf-sus", Checker()]
    results = lofi_gym.evaluate(names, preset="cell", baseline="pf", **QUICK)
    assert results.row("own_pf")["geomean"] == pytest.approx(results.row("pf")["geomean"])
    costs = column(results, "evaluations")
    assert (costs["pf-lofi:3"], costs["pf-exact"], costs["pf-sus"], costs["Checker"]) == (
        6,
        8 + 28 + 56 + 70,
        0,
        0,
    )
    assert 8 + 7 + 6 < costs["pf"] == costs["own_pf"] <= 8 + 7 + 6 + 5
    row, users = results.row("pf-sus"), results.per_channel["user_throughput"][4]
    assert row["miss_rate"] is row["delay"] is row["bler"] is row["bler_ci"] is None
    assert row["throughput"] == pytest.approx(users.sum(axis=1).mean())
    assert row["p5"] == pytest.approx(np.percentile(users, 5, axis=1).mean())
    assert row["fairness"] == pytest.approx(np.mean(users.mean(1) ** 2 / (users**2).mean(1)))
    assert row["geomean_vs_baseline"] == pytest.approx(
        row["geomean"] - results.row("pf")["geomean"]
    )
    assert row["geomean_ci"][0] < row["geomean"] < row["geomean_ci"][1]


def test_jobs_a_cluster_resuming_and_other_schedulers_change_no_number(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = QUICK | {"preset": "deadlines", "realizations": 60, "horizon": 20}
    names = ["pf-lofi:2", "ppo-deadlines"]
    first = lofi_gym.evaluate(names, **options, out=tmp_path)
    next(tmp_path.glob("chunks/*.npz")).unlink()
    resumed = lofi_gym.evaluate(**first.config, out=tmp_path)
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        remote = lofi_gym.evaluate(names, **options, cluster=cluster.scheduler_address)
    for other in (
        resumed,
        remote,
        lofi_gym.evaluate(names, **options, jobs=2),
        lofi_gym.load_results(tmp_path),
    ):
        assert untimed(other) == untimed(first)
    assert any("Reused" in note for note in resumed.notes)
    assert untimed(lofi_gym.evaluate(names[:1], **options))[0] == untimed(first)[0]


def test_the_figures_show_the_results():
    results = lofi_gym.evaluate(["edf", "random"], preset="deadlines", **QUICK | {"load": 9})
    load, misses = results.plot("misses_by_load").axes[0].lines[0].get_data()
    assert misses[list(load).index(9)] == pytest.approx(100 * results.row("edf")["miss_rate"])
    assert list(load) == sorted(load) and misses[-1] > misses[0]
    slots, share = results.plot("delay").axes[0].lines[1].get_data()
    assert slots[-1] == 6 and share[-1] == pytest.approx(
        1 - results.row("random")["miss_rate"], abs=0.04
    )
    point = results.plot("throughput_by_fairness").axes[0].lines[0].get_xydata()[0]
    assert point.tolist() == [results.row("edf")["fairness"], results.row("edf")["throughput"]]


def test_the_cell_runs_on_a_measured_trace(shared):
    options = {"channels": shared / "channels" / "public" / "agora_trace.h5", "axes": "tbu"}
    results = lofi_gym.evaluate(["pf", "random"], preset="cell", realizations=10, **options)
    assert results.config["users"] == 16 and results.about["groups"] == 2
    assert results.row("pf")["geomean"] > results.row("random")["geomean"]
