"""Files of format version 1, which every later release must open. Never regenerate them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from lofi_gym.agents import train

import lofi_gym

STORED = Path(__file__).parent / "stored"


def test_the_run_folder_plays_as_it_did():
    played = np.load(STORED / "run-v1-played.npz")
    policy = lofi_gym.make_policy(STORED / "run-v1")
    observation = {key: played[key] for key in played.files if key != "action"}
    np.testing.assert_array_equal(policy.predict(observation)[0], played["action"])


def test_the_run_folder_resumes(tmp_path):
    folder = shutil.copytree(STORED / "run-v1", tmp_path / "run")
    train(folder, resume=True, steps=3500)
    assert (folder / "last.safetensors").read_bytes() != (
        STORED / "run-v1" / "last.safetensors"
    ).read_bytes()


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
