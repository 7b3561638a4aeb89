"""A comparison's figures and notes: percentiles, drift, growing queues, and rules that coincide."""

import numpy as np
import pytest

import lofi_gym
from lofi_gym.cell.comparison import rows
from lofi_gym.evaluation.statistics import Bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
SMALL = {"channels": "city-sub6", "antennas": 8, "users": 8, "layers": 4, "realizations": 24}
URBAN = {"channels": "dense-urban", "subcarriers": 2, "subbands": 2, "warmup": 20, "horizon": 60}


def notes(schedulers, preset, **keywords):
    return " ".join(lofi_gym.evaluate(schedulers, preset=preset, **SMALL | keywords).notes)


def test_growing_queues_are_noted_in_every_output(tmp_path, no_figures):
    light = {"traffic": "files", "packet_size": 2, "horizon": 100, "warmup": 50}
    assert "still" not in notes(["pf"], "cell", load=3, **light)
    results = lofi_gym.evaluate(["pf"], preset="cell", load=30, out=tmp_path, **SMALL | light)
    outputs = [(tmp_path / name).read_text() for name in ("tables.md", "tables.tex", "report.html")]
    assert all("Queues are still growing" in text for text in [*outputs, str(results)])


def test_a_drift_is_noted_until_a_warmup_covers_it():
    def too_careful(observation):
        return -np.tanh(np.log(observation["throughput"]) / 7)

    too_careful.backoff_db, link = 12, {"link": "mcs", "horizon": 100, "layers": 8}
    assert "still drifts" in notes([too_careful], "cell", **link | {"realizations": 6})
    assert "still drifts" not in notes(["pf"], "cell", warmup=300, **link)


def test_serving_nobody_has_no_fairness():
    def nobody(observation):
        return np.zeros(8, bool)

    results = lofi_gym.evaluate([nobody], preset="cell", **SMALL | {"horizon": 3})
    assert results.rows[0]["fairness"] is None
    assert any("fairness is undefined" in note for note in results.notes)
    assert any("next to nothing" in note and "(100.0%)" in note for note in results.notes)


def test_the_notes_cover_every_seed_of_a_row():
    def nobody(observation):
        return np.zeros(8, bool)

    def first_four(observation):
        return np.arange(8) < 4

    nobody.action = first_four.action = "select"
    found = notes({"mine": [first_four, nobody]}, "cell", horizon=3)
    assert "fairness is undefined" in found and "mine (75.0%)" in found


def test_rules_that_coincide_are_named_and_give_the_same_figures():
    names = ["max-rate", "max-weight", "edf", "pf"]
    results = lofi_gym.evaluate(names, preset="cell", horizon=10, **SMALL)
    assert "max-rate is the same rule as max-weight and edf" in " ".join(results.notes)
    assert len({row["throughput"] for row in results.rows}) == 2


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"bandwidth_mhz": 100}, "bandwidth_mhz has no effect"),
        ({"harq": 4}, "harq has no effect"),
        ({"noise_figure_db": 9}, "noise_figure_db has no effect"),
        ({"layers": 40, "users": 40}, "40 layers are more than the 8 antennas"),
    ],
)
def test_a_setting_that_may_mislead_is_noted(keywords, said):
    assert said in notes(["random"], "cell", horizon=2, **keywords)
    assert "no effect" not in notes(["random"], "cell", horizon=2)


def test_a_percentile_is_over_the_users_of_all_drops(rng):
    results = lofi_gym.evaluate(["pf"], preset="urban", realizations=5, **URBAN)
    efficiency = results.per_channel["user_throughput"][0] * 12.852 / 20
    wanted = np.percentile(efficiency, 5)
    assert results.rows[0]["p5_spectral_efficiency"] == pytest.approx(wanted, rel=1e-5)
    bootstrap = Bootstrap(np.arange(60))
    users = rng.normal(size=(200, 60, 10)) * 0.8 + rng.normal(size=(200, 60, 1)) * 0.6
    ends = np.array(
        [rows._percentile("upt_p5_mbps", sample, bootstrap)["upt_p5_mbps_ci"] for sample in users]
    )
    assert 0.91 <= np.mean((ends[:, 0] < -1.645) & (ends[:, 1] > -1.645)) <= 0.99


@pytest.mark.parametrize(
    ("preset", "chart", "field", "scale", "setting", "points"),
    [
        ("ftp", "upt_by_load", "upt_mbps", 1, {"load_mbps": 100, "file_mb": 0.05}, 4),
        ("xr", "satisfied_by_users", "satisfied", 100, {"users": 6}, 3),
    ],
)
def test_the_curves_of_3gpp_go_through_the_rows(preset, chart, field, scale, setting, points):
    results = lofi_gym.evaluate(["pf"], preset=preset, realizations=4, **URBAN | setting)
    axes = results.plot(chart).axes[0]
    x, y = axes.lines[0].get_data()
    at = list(x).index(next(iter(setting.values())))
    assert y[at] == pytest.approx(scale * results.rows[0][field])
    assert len(x) == points and y[0] >= y[-1]
    bar = axes.collections[0].get_segments()[at][:, 1]
    assert bar == pytest.approx(scale * np.array(results.rows[0][f"{field}_ci"]))


def test_a_wideband_trace_and_traffic_of_ones_own_run_in_the_urban_cell(rng):
    def steady(rng, slot, users):
        return np.full(users, 0.25)

    trace = np.tile(rng.normal(size=(2, 8, 4, 2)) @ [1, 1j], (80, 1, 1, 1))
    options = URBAN | {"channels": trace, "axes": "tfbu", "traffic": steady, "antenna_rows": 1}
    with pytest.raises(ValueError, match="set power_dbm=None"):
        lofi_gym.evaluate(["pf"], preset="urban", realizations=2, **options)
    results = lofi_gym.evaluate(["pf"], preset="urban", realizations=2, power_dbm=None, **options)
    assert results.rows[0]["throughput_mbps"] == pytest.approx(12.852, rel=0.05)
    assert any("no neighbours" in note for note in results.notes)


def test_a_rule_that_starves_users_is_named_beside_the_satisfied_share():
    def neglecting(observation):
        return (observation["queue"] > 0) & (np.arange(8) >= 2)

    light = {"layers": 8, "load": 2, "deadline": 10, "horizon": 400, "realizations": 4}
    said = notes([neglecting, "edf"], "deadlines", channels="geometric", snr_db=30, **light)
    assert "more than half of their packets: neglecting (25.0%)." in said


def test_a_failure_on_the_extra_curve_costs_only_those_points():
    def for_twelve(observation):
        return np.linspace(0.1, 1, 12) * (observation["queue"] > 0)

    options = URBAN | {"preset": "xr", "realizations": 2, "baseline": "for_twelve"}
    results = lofi_gym.evaluate([for_twelve, "edf"], **options)
    assert not results.errors and results.schedulers == ["for_twelve", "edf"]
    curve = results.about["satisfied_by_users"]
    assert curve["users"] == [8, 12, 18] and None not in curve["satisfied"]["edf"]
    own = results.row("for_twelve")["satisfied"]
    assert curve["satisfied"]["for_twelve"] == [None, own, None]
    assert "lacks for_twelve at users 8, 18" in " ".join(results.notes)
    assert results.plot("satisfied_by_users").axes[0].lines


@pytest.mark.parametrize(("preset", "warmup"), [("network", 400), ("urban", 400), ("cell", 0)])
def test_a_short_warmup_is_noted(preset, warmup):
    short = {"users": 2, "warmup": 0, "horizon": 6, "realizations": 1, "baseline": "random"}
    notes = lofi_gym.evaluate(["random"], preset=preset, **short).notes
    assert any(f"shorter than the preset's {warmup} slots" in note for note in notes) == (
        warmup > 0
    )
