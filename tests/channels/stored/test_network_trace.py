"""Channels of several sectors: the axis `c`."""

import numpy as np
import pytest
import scipy.io
from twins import gaussian

import lofi_gym
from lofi_gym import load_channels
from lofi_gym.channels.grid import Grid
from lofi_gym.channels.stored import identity

FRAMES = gaussian(np.random.default_rng(0), 7, 5, 3, 4, 6)  # 3 sectors of 2 users


def changed(sector, user, value):
    frames = FRAMES.copy()
    frames[:, :, sector, :, user] = value
    return frames


@pytest.mark.parametrize(
    ("array", "axes", "wanted"),
    [
        (FRAMES, "tfcbu", FRAMES),
        (FRAMES.transpose(4, 2, 0, 3, 1), "uctbf", FRAMES),
        (FRAMES[:, 0], "tcbu", FRAMES[:, :1]),
        (FRAMES.reshape(7, 5, 3, 4, 3, 2), "tfcbuu", FRAMES),
        (FRAMES.view(float), "tfcb(ur)", FRAMES),
        (changed(0, 2, 0), "tfcbu", changed(0, 2, 0)),
    ],
)
def test_the_frames_have_one_order(array, axes, wanted):
    source = load_channels(array, axes=axes)
    np.testing.assert_array_equal(source.frames, wanted)
    assert source.sectors == 3 and source.notes == ()
    sizes = {"antennas": 4, "users": 2, "subcarriers": wanted.shape[1], "antenna_rows": 1}
    assert source.sizes == sizes


def test_a_file_says_how_it_was_read_and_loses_its_guard_band(tmp_path, caplog):
    guarded = np.pad(FRAMES, [(0, 0), (1, 1), (0, 0), (0, 0), (0, 0)])
    scipy.io.savemat(path := tmp_path / "h.mat", {"H": guarded})
    with pytest.warns(UserWarning, match="dropped 2 of 7 subcarriers"):
        source = load_channels(path, axes="tfcbu")
    np.testing.assert_array_equal(source.frames, FRAMES)
    assert source.name == "H in h.mat"
    assert "7 steps, 3 sectors of 4 antennas x 2 users on 5 subcarriers" in caplog.text


def test_a_link_to_another_sector_is_part_of_the_identity():
    first, second = (load_channels(each, axes="tfcbu") for each in (FRAMES, changed(0, 5, 1j)))
    assert identity.digest(first) != identity.digest(second)


@pytest.mark.parametrize(
    ("array", "axes", "message"),
    [
        (FRAMES[..., :5], "tfcbu", "5 users .* do not divide among its 3 sectors"),
        (changed(1, 2, 0), "tfcbu", "user 2 .* all zeros from its own sector 1"),
        (changed(0, 5, np.nan), "tfcbu", "NaN or infinity from sector 0 to user 5"),
        (FRAMES[0], "fcbu", "need t"),
        (FRAMES, "ntcbu", "take no n"),
    ],
)
def test_what_is_no_network_is_refused(tmp_path, array, axes, message):
    np.save(path := tmp_path / "h.npy", array)
    for channels in array, path:
        with pytest.raises(ValueError, match=message) as refusal:
            load_channels(channels, axes=axes)
        assert "damaged" not in str(refusal.value)


def test_one_cell_cannot_use_them(rng):
    source, message = load_channels(FRAMES, axes="tfcbu"), 'several sectors.*preset="network"'
    with pytest.raises(ValueError, match=message):
        source.sample(rng, 1, 4, 2)
    with pytest.raises(ValueError, match=message):
        source.draw(rng, 1, Grid(4, 2))
    with pytest.raises(ValueError, match=message):
        lofi_gym.evaluate(["random"], channels=FRAMES, axes="tfcbu")
