"""Training refuses test sets, and a comparison knows what an agent was trained on."""

import json
import shutil

import numpy as np
import pytest
from conftest import ROOT, noted
from twins import gaussian

import lofi_gym


@pytest.fixture
def trained_on_a_file(tmp_path, rng):
    from lofi_gym.agents import train

    np.save(tmp_path / "mine.npy", gaussian(rng, 60, 6, 6))
    options = {
        "channels": tmp_path / "mine.npy",
        "axes": "nbu",
        "steps": 200,
        "validation": 5,
        "width": 4,
    }
    return train(tmp_path / "run", **options)


def test_evaluating_on_training_channels_is_noted(trained_on_a_file, tmp_path, rng):
    copy = np.load(tmp_path / "mine.npy")[10:40].transpose(1, 2, 0).astype(np.complex64)
    with pytest.warns(UserWarning, match="was trained on channels that are in the array"):
        results = lofi_gym.evaluate([trained_on_a_file], channels=copy, axes="bun", snr_db=20)
    assert "was trained on" in " ".join(str(results).split())
    for scheduler, channels, wanted in [
        (trained_on_a_file, lofi_gym.load_channels(gaussian(rng, 9, 6, 6), axes="nbu"), False),
        ("ppo", "city", True),
        ("ppo-v1", "city", True),
        ("ppo", "city-validation", False),
        ("ppo", "city-test", False),
    ]:
        results = lofi_gym.evaluate([scheduler], channels=channels, snr_db=20, realizations=2)
        assert noted(results, "was trained on") == wanted, (scheduler, channels)


def test_resuming_refuses_a_replaced_channel_file(trained_on_a_file, tmp_path, rng):
    from lofi_gym.agents import train

    np.save(tmp_path / "mine.npy", gaussian(rng, 60, 6, 6))
    with pytest.raises(ValueError, match="no longer holds the channels"):
        train(trained_on_a_file, resume=True, steps=400)
    assert json.loads((trained_on_a_file / "config.json").read_text())["settings"]["steps"] == 200


@pytest.mark.parametrize("name", ["city-test", "city-sub6-test"])
def test_a_test_pool_is_known_under_any_name(tmp_path, name):
    from lofi_gym.agents import train

    copy = shutil.copy(
        ROOT / "lofi_gym" / "channels" / "data" / f"{name}.npz", tmp_path / "fine.npz"
    )
    part = lofi_gym.load_channels(name).hold_out(16)[1]
    part.origin = part.origin | {"sites": []}
    for channels in copy, part:
        with pytest.raises(ValueError, match=f"holds the test set {name}"):
            train(tmp_path / "run", channels=channels)


def test_the_papers_channels_are_known_in_any_file(paper, tmp_path):
    from lofi_gym.agents import train

    np.save(tmp_path / "h.npy", lofi_gym.load_channels("paper").matrices[:70].astype(np.complex64))
    with pytest.raises(ValueError, match="holds the test set paper"):
        train(tmp_path / "run", channels=tmp_path / "h.npy", axes="nbu")
