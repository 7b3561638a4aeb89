"""Files of every format version, which every later release must open. Never regenerate them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoNetworkVecEnv, PerSectorPolicy, train

STORED = Path(__file__).parent.parent / "stored"


every_run = pytest.mark.parametrize(
    "run",
    [
        *("run-v1", "run-v2", "run-v2-cell", "run-v3-cell"),
        *("run-v4", "run-v4-cell", "run-v4-network", "run-v4-network-ftp"),
    ],
)


@every_run
def test_the_run_folder_plays_as_it_did(run):
    played = np.load(STORED / f"{run}-played.npz")
    policy = lofi_gym.make_policy(STORED / run)
    observation = {key: played[key] for key in played.files if key != "action"}
    np.testing.assert_allclose(policy.predict(observation)[0], played["action"], rtol=0, atol=1e-5)


@every_run
def test_the_run_folder_resumes(tmp_path, run):
    folder = shutil.copytree(STORED / run, tmp_path / "run")
    train(folder, resume=True, steps=3500 if run == "run-v1" or "network" in run else 7000)
    assert (folder / "last.safetensors").read_bytes() != (
        STORED / run / "last.safetensors"
    ).read_bytes()


def test_a_saved_model_of_the_network_plays_as_it_did():
    # The spaces are given, because their pickles depend on the version of NumPy.
    sizes = {"users": 2, "victims": 3, "antennas": 4, "antenna_rows": 1, "layers": 2}
    env = MuMimoNetworkVecEnv(1, **sizes, show_feedback=True)
    spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
    model = PPO.load(STORED / "per-sector-policy-0.4.0.zip", custom_objects=spaces)
    played = dict(np.load(STORED / "per-sector-policy-0.4.0-played.npz"))
    wanted = played.pop("action")
    assert type(model.policy) is PerSectorPolicy
    np.testing.assert_allclose(model.predict(played, deterministic=True)[0], wanted, atol=1e-5)


def test_the_results_open_whole_and_redraw(tmp_path):
    stored = json.loads((STORED / "results-v1" / "results.json").read_text())
    lofi_gym.load_results(STORED / "results-v1").save(tmp_path)
    results = lofi_gym.load_results(tmp_path)
    assert (results.rows, results.summary, results.config) == (
        stored["rows"],
        stored["summary"],
        stored["config"],
    )
    means = results.per_channel["ber"].mean(axis=(2, 3)).ravel()
    np.testing.assert_allclose(means, [row["ber"] for row in stored["rows"]], rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "field", "axes"),
    [
        ("results-v2", "ber", (2, 3)),
        ("results-v2-cell", "miss_rate", 1),
        ("results-v2-sweep", "ber", (3, 4)),
        ("results-v3", "ber", (2, 3)),
        ("results-v3-xr", "late_frames", 1),
        ("results-v4", "ber", (2, 3)),
        ("results-v4-xr", "late_frames", 2),
        ("results-v4-network", "geomean_mbps", 1),
    ],
)
def test_results_of_later_formats_open_whole_and_redraw(tmp_path, name, field, axes):
    stored = json.loads((STORED / name / "results.json").read_text())
    lofi_gym.load_results(STORED / name).save(tmp_path)
    results = lofi_gym.load_results(tmp_path)
    for part in "rows", "summary", "config", "notes":
        assert getattr(results, part) == stored[part]
    means = results.per_channel[field].mean(axis=axes).ravel()
    np.testing.assert_allclose(means, [row[field] for row in stored["rows"]], rtol=1e-5)
    assert any(tmp_path.glob("figures/*.pdf"))


@pytest.mark.usefixtures("no_figures")
def test_the_saved_work_of_release_0_3_0_is_read_and_never_reused(tmp_path):
    """It holds the last 20 channels, on which `mine` returned its first random schedule."""
    settings = {"channels": "rayleigh", "antennas": 4, "users": 4, "snr_db": 20, "estimator": "ls"}
    settings |= {"realizations": 120, "reference": "off", "resume": True}
    channels = set()

    def resumed(draws):
        def first_draw(evaluator):
            channels.add(evaluator.channel.tobytes())
            return [evaluator.random_schedule() for _ in range(draws)][-1]

        folder = shutil.copytree(STORED / "unfinished-0.3.0", tmp_path / str(draws))
        return lofi_gym.evaluate({"mine": first_draw}, out=folder, **settings)

    with pytest.warns(UserWarning, match="not reused for .*mine.* gave the same numbers"):
        resumed(draws=1)
    assert len(channels) == 120
    with pytest.raises(ValueError, match="results that mine no longer gives"):
        resumed(draws=2)


def test_the_pool_of_format_2_opens_with_its_delays_and_angles(rng):
    pool = lofi_gym.load_channels(STORED / "pool-v2.npz")
    found = pool.sample(rng, 1, 4, 2, subcarriers=2, bandwidth_mhz=20, antenna_rows=2)[0]
    # One user has paths from 30° of azimuth and, 25 ns later, from 60° of zenith. The other has one
    # from -30°. The subcarriers lie at -5 and 5 MHz.
    late = 0.5j * np.exp(-2j * np.pi * np.array([-5e6, 5e6]) * 25e-9)
    first = np.array([1, 1j, 1, 1j]) + np.outer(late, [1, 1, 1j, 1j])
    wanted = np.stack([first, np.tile([3, -3j, 3, -3j], (2, 1))], axis=2)
    np.testing.assert_allclose(found[..., np.argsort(found[0, 0].real)], wanted, atol=1e-3)


def test_the_traced_pool_opens(rng):
    channel = lofi_gym.load_channels(STORED / "pool-v1.npz").sample(rng, 1, 3, 2)[0]
    wanted = np.array([[1, 1j, -1], [3, 1, 3]]).T
    np.testing.assert_allclose(channel[:, np.argsort(channel[0].real)], wanted, atol=1e-6)


@pytest.mark.parametrize(
    ("folder", "name", "read"),
    [
        ("run-v1", "config.json", lofi_gym.make_policy),
        ("results-v1", "results.json", lofi_gym.load_results),
    ],
)
def test_a_later_format_asks_for_an_upgrade(tmp_path, folder, name, read):
    copy = shutil.copytree(STORED / folder, tmp_path / folder)
    (copy / name).write_text(
        json.dumps(json.loads((copy / name).read_text()) | {"format_version": 99})
    )
    with pytest.raises(ValueError, match="upgrade lofi-gym"):
        read(copy)
