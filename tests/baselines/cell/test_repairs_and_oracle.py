"""Idle users, a packet's last bits, the tuned outer loops, and the oracle of the cell."""

import numpy as np
import pytest

import lofi_gym

pytestmark = pytest.mark.usefixtures("no_figures")
IDEAL_FILES = {"preset": "cell", "traffic": "files", "estimator": "perfect"}


def weights(name, **arrays):
    """Of three users whose rate alone is 4 bit/s/Hz, relative to the first."""
    observation = dict.fromkeys(("backoff_db", "packet_age", "time_left", "waited"), (0, 0, 0))
    observation |= {"snr_db": [10 * np.log10(15)] * 3, "packet_size": [9] * 3, "layers": [2]}
    observation = {k: np.array(v, np.float32) for k, v in (observation | arrays).items()}
    policy = lofi_gym.make_policy(name, **IDEAL_FILES)
    found = 1000.0 ** policy.predict(observation)[0].astype(float)
    return found / found[0]


@pytest.mark.parametrize("name", ["pf", "m-lwdf"])
def test_a_user_that_was_idle_counts_as_one_that_had_equal_turns(name):
    found = weights(name, queue=[50, 50, 0], throughput=[3, 1e-6, 0])
    assert found[1] == pytest.approx(3 / (4 / 2), rel=1e-4)


@pytest.mark.parametrize("name", ["pf", "m-lwdf", "max-rate", "edf"])
def test_a_packets_last_bits_are_worth_a_whole_block(name):
    queue = np.array([50, 0.5, 4])
    worth = weights(name, queue=queue, throughput=[3, 3, 3]) * np.minimum(queue, 4)
    np.testing.assert_allclose(worth, 4, rtol=1e-4)


def test_pf_is_well_ahead_of_random_with_files():
    options = {"preset": "downlink", "channels": "city-sub6", "realizations": 4}
    pf, random = lofi_gym.evaluate(["pf", "random"], baseline="pf", **options).rows
    assert pf["delay"] < 0.85 * random["delay"]


def test_a_tuned_outer_loop_beats_the_default_one():
    default = lofi_gym.make_policy("pf", preset="urban", olla_step_db=1, target_bler=0.1)
    options = {"preset": "urban", "channels": "dense-urban", "warmup": 150, "horizon": 100}
    ours, theirs = lofi_gym.evaluate(["pf", default], baseline="pf", realizations=3, **options).rows
    assert ours["geomean_mbps"] > 1.03 * theirs["geomean_mbps"]


@pytest.mark.parametrize(
    ("preset", "field", "sign", "settings"),
    [
        ("cell", "geomean", 1, {"speed_kmh": 60}),
        ("deadlines", "miss_rate", -1, {"load": 20}),
        ("downlink", "delay", -1, {}),
        ("urban", "geomean_mbps", 1, {}),
        ("ftp", "upt_mbps", 1, {"file_mb": 0.02}),
        ("xr", "late_frames", -1, {"bitrate_mbps": 14}),
    ],
)
def test_the_oracle_is_ahead_of_tuned_and_says_what_it_knows(preset, field, sign, settings):
    channels = "dense-urban" if preset in ("urban", "ftp", "xr") else "city-sub6"
    short = {"sweep": {"horizon": [80]}, "warmup": 0, "realizations": 3, "channels": channels}
    results = lofi_gym.evaluate(["tuned", "oracle"], preset=preset, **short, **settings)
    tuned, oracle = results.summary
    assert sign * oracle[field] > sign * tuned[field]
    assert (tuned["knows"], oracle["knows"]) == ("estimates", "truth")
