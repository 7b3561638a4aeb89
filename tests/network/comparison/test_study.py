"""`evaluate` on the network: its figures, intervals, sweeps, files and commands."""

import numpy as np
import pytest
from scipy import stats
from small_networks import small, trace

import lofi_gym
from lofi_gym.cli import evaluate as command
from lofi_gym.cli import train
from lofi_gym.network.comparison.study import NetworkStudy
from lofi_gym.report.record import parameters, setting_line

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
POOL = {"antennas": 4, "antenna_rows": 1, "users": 2, "layers": 2, "victims": 4}
POOL |= {"warmup": 8, "horizon": 12, "baseline": "pf"}
FILES = {"preset": "network-ftp", "file_mb": 0.002, "load_mbps": 30}


def compared(schedulers, **keywords):
    keywords = {"preset": "network", "realizations": 2, "baseline": "pf"} | keywords
    return lofi_gym.evaluate(schedulers, **small(**keywords))


def untimed(results):
    times = "seconds", "relative_time"
    return [{k: value for k, value in row.items() if k not in times} for row in results.rows]


@pytest.fixture(scope="module")
def on_the_pool():
    return lofi_gym.evaluate(["pf", "round-robin", "max-rate"], preset="network", **POOL)


def test_the_defaults_are_four_drops_of_the_test_pool(on_the_pool):
    config = on_the_pool.config
    assert (config["channels"], config["realizations"]) == ("dense-urban-network-test", 4)
    assert on_the_pool.per_channel["user_throughput"].shape == (3, 4, 21 * 2)
    assert setting_line(on_the_pool).startswith("Network, 7 sites, 21 sectors")
    assert "neighbour" not in setting_line(on_the_pool)
    assert parameters(on_the_pool)["Backhaul delay"] == "4 slots"


def test_the_headline_is_over_all_users_and_the_throughput_is_a_sectors(on_the_pool):
    users = on_the_pool.per_channel["user_throughput"][1] * on_the_pool.about["mbps"]
    row, least = on_the_pool.row("round-robin"), 1e-3 * on_the_pool.about["mbps"]
    assert row["geomean_mbps"] == pytest.approx(stats.gmean(users.clip(least), axis=1).mean(), 1e-5)
    assert row["throughput_mbps"] == pytest.approx(users.sum(axis=1).mean() / 21, 1e-5)


def test_intervals_are_students_over_the_drops(on_the_pool):
    pf, turns, _ = on_the_pool.per_channel["geomean_mbps"].astype(float)
    row = on_the_pool.row("round-robin")
    wanted = np.clip(stats.ttest_1samp(turns, 0).confidence_interval(), 0, None)
    assert row["geomean_mbps_ci"] == pytest.approx(wanted, abs=1e-4)
    paired = stats.ttest_rel(turns, pf).confidence_interval()
    assert row["geomean_mbps_vs_baseline_ci"] == pytest.approx(paired, abs=1e-4)
    assert "Student's t over the 4 drops" in " ".join(on_the_pool.all_tables().split())


def test_the_gain_is_a_ratio_of_means_with_the_interval_of_the_delta_method(on_the_pool):
    pf, turns, _ = on_the_pool.per_channel["geomean_mbps"].astype(float)
    gradient = np.array([1 / pf.mean(), -turns.mean() / pf.mean() ** 2])
    half = stats.t.ppf(0.975, 3) * np.sqrt(gradient @ np.cov(turns, pf) @ gradient / 4)
    gain, row = turns.mean() / pf.mean() - 1, on_the_pool.row("round-robin")
    assert row["gain_over_pf"] == pytest.approx(gain, abs=1e-5)
    assert row["gain_over_pf_ci"] == pytest.approx([gain - half, gain + half], abs=1e-4)


def test_the_gain_refers_to_pf_whatever_is_listed_and_is_a_fall_of_a_delay():
    keywords = {"traffic": "files", "packet_size": 2, "load": 4}
    alone = compared(["round-robin"], baseline="random", **keywords).row("round-robin")
    pf = compared(["pf"], **keywords).row("pf")
    assert alone["delay"] != pf["delay"]
    assert alone["gain_over_pf"] == pytest.approx(1 - alone["delay"] / pf["delay"])


def test_only_pf_may_be_called_pf():
    made = lofi_gym.make_policy("pf", preset="network")
    assert untimed(compared([made])) == untimed(compared(["pf"]))
    for other in "max-rate", lofi_gym.make_policy("pf", preset="network", backoff_db=9):
        with pytest.raises(ValueError, match="kept for that yardstick"):
            compared({"pf": other}, baseline="random")


def test_a_row_of_seeds_knows_what_its_best_informed_member_does():
    def central(observation):
        return np.zeros(observation["queue"].shape)

    central.central = True
    assert compared({"mixed": ["max-rate", central]}).summary[0]["knows"] == "all estimates"


def test_the_table_fits_the_terminal_in_one_part(on_the_pool):
    lines = str(on_the_pool).splitlines()
    assert max(map(len, lines + on_the_pool.all_tables().splitlines())) <= 80
    (header,) = [line for line in lines if line.startswith("Scheduler")]
    assert {"Knows", "Gain"} <= set(header.split())


def test_the_chart_of_the_edge_shows_the_users_percentile_and_mean(on_the_pool):
    users = on_the_pool.per_channel["user_throughput"][1] * on_the_pool.about["mbps"]
    (axes,) = on_the_pool.plot("p5_by_mean", schedulers=["round-robin"]).axes
    wanted = [[users.mean(), np.quantile(users, 0.05)]]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), wanted, rtol=1e-5)


def test_a_sweep_has_the_rows_of_each_value_and_a_figure_of_the_gain(tmp_path):
    keywords = small(preset="network", realizations=2, baseline="pf")
    del keywords["victims"]
    lofi_gym.evaluate(["pf-protect"], sweep={"victims": [1, 5]}, out=tmp_path, **keywords)
    results = lofi_gym.load_results(tmp_path)
    alone = compared(["pf-protect"], victims=1).row("pf-protect")
    assert results.at(1).row("pf-protect")["gain_over_pf"] == alone["gain_over_pf"]
    (axes,) = results.plot("gain_over_pf_by_victims").axes
    gains = [100 * row["gain_over_pf"] for row in results.rows]
    assert gains[0] != gains[1]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), np.c_[[1, 5], gains])


def test_a_sweep_of_sites_needs_a_pool():
    keywords = POOL | {"realizations": 1, "warmup": 0, "horizon": 2}
    results = lofi_gym.evaluate(["pf"], preset="network", sweep={"sites": [7, 19]}, **keywords)
    assert [results.at(sites).about["sectors"] for sites in (7, 19)] == [21, 57]
    with pytest.raises(ValueError, match="sites has no effect"):
        compared(["pf"], sweep={"sites": [7, 19]})


def test_a_note_says_when_the_drops_have_more_users_than_the_pool():
    def notes(drops):
        return " ".join(NetworkStudy({"realizations": drops}, "network", False).notes)

    assert "positions" not in notes(11)
    assert "2,520 users, more than the 2,400 positions" in notes(12)


def test_a_stopped_comparison_goes_on_from_its_drops(tmp_path, monkeypatch):
    monkeypatch.setattr("lofi_gym.evaluation.sweep.write", lambda *_, **__: None)
    whole = compared(["pf", "srpt"], out=tmp_path, realizations=3, **FILES)
    max((tmp_path / "chunks").rglob("*.npz")).unlink()
    resumed = compared(["pf", "srpt"], out=tmp_path, realizations=3, **FILES)
    assert untimed(resumed) == untimed(whole)
    assert [note for note in resumed.notes if note.startswith("Reused saved work")]


def test_workers_and_a_cluster_give_the_same_rows():
    distributed = pytest.importorskip("distributed")

    def mine(observation):
        return np.tanh(observation["snr_db"] / 30)

    schedulers = ["pf", "random", mine]
    wanted = untimed(compared(schedulers))
    assert untimed(compared(schedulers, jobs=2)) == wanted
    options = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(1, n_workers=1, processes=False, **options) as cluster:
        assert untimed(compared(schedulers, cluster=cluster.scheduler_address)) == wanted


def test_a_users_traffic_reaches_every_sector():
    def one_packet_for_the_second_user(rng, slot, users):
        return 0.25 * (np.arange(users) == 1) * (slot == 3)

    results = compared(["pf"], traffic=one_packet_for_the_second_user, link="shannon")
    wanted = np.tile([0, 0.25 / 10, 0, 0], (1, 2, 3))
    np.testing.assert_allclose(results.per_channel["user_throughput"], wanted, atol=1e-7)


def test_the_command_compares_on_a_file(tmp_path, capsys):
    np.save(tmp_path / "mine.npy", trace(steps=24))
    flags = "--preset network --axes tfcbu --subbands 2 --victims 5 --warmup 2 --horizon 10"
    flags += " --schedulers pf srpt --baseline pf --jobs 1"
    paths = ["--channels", str(tmp_path / "mine.npy"), "--out", str(tmp_path / "out")]
    assert command.main([*flags.split(), *paths]) == 0
    assert "Network, 3 sectors" in capsys.readouterr().out
    drawn = {path.stem for path in (tmp_path / "out" / "figures").glob("*.png")}
    assert drawn == {"user_throughput", "p5_by_mean", "quality_by_time"}
    assert lofi_gym.load_results(tmp_path / "out").per_channel["geomean_mbps"].shape == (2, 4)


def test_the_commands_know_the_network(capsys, tmp_path):
    assert command.main(["--list"]) == 0
    listed = capsys.readouterr().out.partition("Schedulers of the network")[2]
    assert "pf-protect" in listed
    assert "network-ftp" in listed
    assert command.main(["--preset", "urban", "--victims", "3"]) == 2
    assert "victims is a setting of the network" in capsys.readouterr().err
    assert train.main(["--preset", "urban", "--victims", "3", "--out", str(tmp_path / "run")]) == 2
    assert "victims is a setting of the network" in capsys.readouterr().err
