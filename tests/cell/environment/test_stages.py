"""Time division, late soundings and a scheduler's own stages, against their NumPy statement."""

import numpy as np
import pytest
from small_cells import TRAFFIC, check_against_the_twin, fading, on_trace

from lofi_gym import MuMimoCellEnv
from lofi_gym.cell.scheduling.runner import figures

every_traffic = pytest.mark.parametrize("traffic", TRAFFIC)
URBAN = {"preset": "urban", "users": 5, "layers": 3, "subcarriers": 4, "subbands": 2}
URBAN |= {"csi_period": 4, "warmup": 6, "horizon": 24, "neighbour_load": 0.6, "feedback_delay": 2}


def matched_filter(estimate, weight):
    """It leaves a fifth of the power unused."""
    shares = 0.8 * weight / np.maximum(weight.sum(axis=2, keepdims=True), 1e-30)
    power = np.maximum(np.sum(np.abs(estimate) ** 2, axis=2), 1e-30)
    return estimate * np.sqrt(shares / power)[:, :, None]


def extrapolate(soundings, ahead):
    return 0.9 * soundings[:, -1] + 0.2 * ahead * (soundings[:, -1] - soundings[:, 0])


extrapolate.history = 3


def by_last_fate(sinr_db, feedback):
    return np.clip(np.round(np.nan_to_num(sinr_db) + 2 * feedback), 2, 26)


def assert_conserved(infos):
    accounted = infos["delivered"].cumsum(0) + infos["dropped"].cumsum(0) + infos["queued"]
    in_flight = infos.get("in_flight", 0)
    np.testing.assert_allclose(infos["arrived"].cumsum(0), accounted + in_flight, atol=1e-8)


@every_traffic
@pytest.mark.parametrize(
    "keywords",
    [
        {"tdd": "DDDSU", "feedback_delay": 2, "harq": 3, "fit_mcs": True, "show_feedback": True},
        {"tdd": "DDSUU", "harq": 2, "action": "weights+margin", "fit_mcs": True, "csi_delay": 3},
        {"tdd": "UDDSD", "feedback_delay": 5, "harq": 2, "action": "allocation"},
        {"tdd": "DSUDDDU", "feedback_delay": 1, "action": "select", "show_feedback": True},
        {"tdd": "DDU", "link": "shannon"},
        {"tdd": "SU", "link_adaptation": by_last_fate},
    ],
    ids=lambda keywords: keywords["tdd"],
)
def test_time_division_equals_its_numpy_statement(rng, traffic, keywords):
    trace = fading(rng, 40, 2, 6, 7)
    common = {"direction": "downlink", "link": "mcs", "subbands": 2, "backoff_db": -0.5}
    env = on_trace(trace, horizon=40, **common | TRAFFIC[traffic] | keywords)
    infos = check_against_the_twin(env, trace, rng, 0.5)[1]
    kind = np.resize(list(keywords["tdd"]), 40)
    assert infos["served"][kind != "U"].any() and not infos["served"][kind == "U"].any()
    for name in "delivered", "block_error", "achieved_sinr":
        assert not infos[name][kind == "D"].any()
    assert infos["delivered"].any()
    if "harq" in keywords:
        assert infos["retransmitted"].any()
    assert_conserved(infos)


@pytest.mark.parametrize("traffic", ["packets", "files"])
def test_the_figures_under_time_division_equal_their_numpy_statement(rng, traffic):
    keywords = TRAFFIC[traffic] | ({"deadline": 9, "load": 3} if traffic == "packets" else {})
    env = MuMimoCellEnv(**URBAN | keywords | {"tdd": "DDDSU", "horizon": 66})
    twin, infos = check_against_the_twin(env, None, rng, 0.3)
    found, packets = figures(env._simulator.episodes), [p for user in twin.packets for p in user]
    data_slots = np.flatnonzero(np.arange(72) % 5 < 4)
    users = infos["subbands"][data_slots[data_slots >= 6]].sum(axis=2)
    assert found["layers"] == pytest.approx(users.mean())
    assert found["utilization"] == pytest.approx((users > 0).mean())
    if traffic == "packets":  # no feedback takes longer than 5 slots
        due = [p for p in packets if 6 <= p.born + 8 + 5 < 72]
        late = [p.completed is None or p.completed > p.born + 8 for p in due]
        assert 0 < np.mean(late) == pytest.approx(found["miss_rate"])
    else:  # the last feedback comes in slot 69, and is about slot 67
        files = [p for p in packets if 6 <= p.born <= 67]
        ends = [67 if p.completed is None else p.completed for p in files]
        rates = [p.received / (end + 1 - p.born) for p, end in zip(files, ends, strict=True)]
        assert found["upt_mbps"] == pytest.approx(np.mean(rates) * 12.852)


@pytest.mark.parametrize("traffic", ["full", "packets"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"olla_step_db": 0.3, "target_bler": 0.25, "show_feedback": True, "csi_delay": 6},
        {"olla_step_db": 0, "doppler": "cluster", "neighbour_gain_db": -2},
        {"shared_precoder": True},
        {"precoder": "water-filling"},
        {"precoder": "water-filling", "shared_precoder": True, "link": "shannon", "harq": 1},
        {"precoder": "wmmse"},
        {"precoder": "wmmse", "shared_precoder": True, "action": "select"},
        {"precoder": matched_filter, "tdd": "DDSU"},
        {"precoder": matched_filter, "action": "allocation"},
        {"predictor": extrapolate},
        {"predictor": extrapolate, "csi_delay": 5, "tdd": "DDDSU", "robust_prediction": False},
        {"predictor": extrapolate, "csi_delay": 2, "tdd": "DDDSU"},
        {"link_adaptation": by_last_fate, "action": "weights+margin", "fit_mcs": True},
        {"link_adaptation": by_last_fate, "tdd": "DDDSU"},
        {"genie": True},
        {"genie": True, "precoder": "wmmse", "fit_mcs": True, "tdd": "DDDSU"},
    ],
    ids=lambda keywords: "-".join(keywords),
)
@pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
def test_each_stage_equals_its_numpy_statement(rng, traffic, keywords):
    env = MuMimoCellEnv(**URBAN | TRAFFIC[traffic] | keywords)
    infos = check_against_the_twin(env, None, rng, 0.3, rtol=1e-5)[1]
    assert infos["delivered"].any() and infos["subbands"].sum(axis=2).max() > 1
    assert_conserved(infos)
