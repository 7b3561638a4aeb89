"""Properties that hold for any problem, and for any damage to a stored file."""

import json
import shutil
import warnings

import numpy as np
import pytest
import twins
from conftest import ROOT, SCHEDULERS
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import gaussian

import lofi_gym
from tests.channels.files import test_formats

STORED = ROOT / "tests" / "stored"


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    antennas, users = draw(st.integers(1, 9)), draw(st.integers(2, 10))
    source = lofi_gym.load_channels(draw(st.sampled_from(["rayleigh", "geometric", "city"])))
    channel = source.sample(rng, 1, antennas, users)[0] * 10.0 ** draw(st.integers(-9, 9))
    if draw(st.booleans()):
        channel = channel[:, rng.integers(users, size=users)]
    noise = np.mean(np.abs(channel) ** 2) * 10 ** draw(st.floats(-6, 3))
    return rng, channel, noise, draw(st.integers(2, users))


@given(problems())
def test_every_scheduler_gives_a_partition_and_none_beats_exact(problem):
    _, channel, noise, slots = problem
    best = lofi_gym.solve(channel, noise, "exact", slots).sinr.min()
    for name in SCHEDULERS:
        found = lofi_gym.solve(channel, noise, name, slots, seed=0)
        assert np.bincount(found.schedule).tolist() == twins.sizes(channel.shape[1], slots), name
        np.testing.assert_allclose(found.sinr, lofi_gym.sinr(channel, found.schedule, noise), 1e-7)
        assert found.sinr.min() <= best * (1 + 1e-7), name


@given(problems())
def test_relabelling_users_or_rotating_the_array_changes_no_sinr(problem):
    rng, channel, noise, slots = problem
    antennas, users = channel.shape
    schedule, order = twins.shuffled(rng, users, slots), rng.permutation(users)
    rotation = np.linalg.qr(gaussian(rng, antennas, antennas))[0]
    moved = rotation @ channel[:, order] * np.exp(2j * np.pi * rng.random(users))
    sinr = lofi_gym.sinr(moved, rng.permutation(slots)[schedule[order]], noise)
    np.testing.assert_allclose(sinr, lofi_gym.sinr(channel, schedule, noise)[order], rtol=1e-6)


def damage(path, data):
    content = bytearray(path.read_bytes())
    # Half of the damage goes to the start, where the headers are.
    at = data.draw(st.integers(0, len(content) - 1) | st.integers(0, min(len(content), 300) - 1))
    if data.draw(st.booleans()):
        del content[at:]
    else:
        content[at] ^= data.draw(st.integers(1, 255))
    path.write_bytes(content)


@pytest.mark.parametrize(
    "name", ["plain.npy", "pair.npz", "v5.mat", "pair.mat", "struct.mat", "cell.mat", "nested.h5"]
)
@given(data=st.data())
def test_a_damaged_channel_file_is_refused_or_gives_usable_channels(tmp_path, name, data):
    write, key, axes = test_formats.SAVED[name]
    write(tmp_path / name)
    damage(tmp_path / name, data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            matrices = lofi_gym.load_channels(tmp_path / name, key, axes).matrices
    except ValueError as error:
        assert name in str(error)
    else:  # some formats have no checksum, so a changed number cannot be told
        assert np.isfinite(matrices).all()


@settings(max_examples=60)
@given(name=st.sampled_from(["config.json", "best.safetensors"]), data=st.data())
def test_a_damaged_run_folder_is_refused_or_plays_as_before(tmp_path, name, data):
    folder = shutil.copytree(STORED / "run-v1", tmp_path / "run", dirs_exist_ok=True)
    channels = gaussian(np.random.default_rng(0), 8, 6, 6)
    wanted = lofi_gym.solve(channels, 0.1, f"{folder}:4", seed=0).schedule
    damage(folder / name, data)
    try:
        found = lofi_gym.solve(channels, 0.1, f"{folder}:4", seed=0).schedule
    except ValueError as error:
        assert str(folder) in str(error)
    else:
        np.testing.assert_array_equal(found, wanted)


@given(name=st.sampled_from(["results.json", "per_channel.npz"]), data=st.data())
def test_damaged_results_are_refused_or_keep_their_numbers(tmp_path, name, data):
    folder = shutil.copytree(STORED / "results-v1", tmp_path / "results", dirs_exist_ok=True)
    wanted = lofi_gym.load_results(folder)
    damage(folder / name, data)
    try:
        found = lofi_gym.load_results(folder)
    except ValueError as error:
        assert str(folder) in str(error)
    else:
        np.testing.assert_array_equal(found.per_channel["ber"], wanted.per_channel["ber"])


@given(data=st.data())
def test_results_with_a_field_missing_or_of_the_wrong_kind_never_crash(tmp_path, no_figures, data):
    folder = shutil.copytree(STORED / "results-v1", tmp_path / "results", dirs_exist_ok=True)
    content = node = json.loads((folder / "results.json").read_text())
    while isinstance(node, dict | list) and node:
        parent, key = (
            node,
            data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node)))),
        )
        node = parent[key] if data.draw(st.integers(0, 4)) else None
    parent[key] = data.draw(st.sampled_from([None, "text", [], {}, -1]))
    (folder / "results.json").write_text(json.dumps(content))
    try:
        text = str(lofi_gym.load_results(folder))
    except ValueError as error:
        assert str(folder) in str(error)
    else:
        assert "SNR for 1% BER" in text
