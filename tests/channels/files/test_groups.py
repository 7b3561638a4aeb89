"""Real and imaginary parts that share an axis, as in `axes="u(br)"`."""

import numpy as np
import pytest
import scipy.io
from twins import gaussian

from lofi_gym import load_channels

H = gaussian(np.random.default_rng(0), 5, 6)  # users, antennas
INTERLEAVED = np.array([[part for z in row for part in (z.real, z.imag)] for row in H])
BLOCKS = np.hstack([H.real, H.imag])


@pytest.mark.parametrize(
    ("array", "axes", "wanted"),
    [
        (INTERLEAVED, "u(br)", H),
        (INTERLEAVED, "u (b r)", H),
        (INTERLEAVED.T, "(br)u", H),
        (INTERLEAVED, "b(ur)", H.T),
        (BLOCKS, "u(rb)", H),
        (np.asfortranarray(BLOCKS), "(u)(rb)", H),
        (INTERLEAVED.reshape(5, 3, 4), "ub(.r)", H[:, ::2]),
        (BLOCKS[:, None], "ub(r.)", H[:, :1]),
    ],
)
def test_a_group_splits_its_axis(array, axes, wanted):
    np.testing.assert_array_equal(load_channels(array, axes=axes).vectors, wanted)


def test_a_group_counts_as_one_of_matlabs_axes(tmp_path):
    scipy.io.savemat(path := tmp_path / "h.mat", {"H": BLOCKS.T})
    np.testing.assert_array_equal(load_channels(path, axes="(rb)un").matrices, [H.T])


@pytest.mark.parametrize(
    ("array", "axes", "message"),
    [
        (BLOCKS[:, 1:], "u(br)", "odd length 11"),
        (H, "u(br)", "real array"),
        (BLOCKS, "(ub)r", r"sizes within \(ub\)"),
        (BLOCKS, "u(fbr)", r"sizes within \(fbr\)"),
        (BLOCKS, "(ur)(br)", "at most one r"),
        (BLOCKS, "u(br", "one letter for each"),
        (BLOCKS, "u((br))", "one letter for each"),
        (BLOCKS, "ub()", "one letter for each"),
    ],
)
def test_a_group_that_does_not_fit_is_refused(array, axes, message):
    with pytest.raises(ValueError, match=message):
        load_channels(array, axes=axes)


def test_the_note_on_real_values_suggests_a_group():
    with pytest.warns(UserWarning, match=r"no imaginary part.*\(br\)"):
        load_channels(INTERLEAVED, axes="ub")


def test_a_folder_of_numbered_rows_with_a_pair_for_each_receive_antenna(tmp_path):
    for user, vector in enumerate(H):
        rows = [f"{b},{z.real},{z.imag},0.5,0.25\n" for b, z in enumerate(vector, 1)]
        (tmp_path / f"user_{5 * user}.csv").write_text("# <values>\n" + "".join(rows))
    np.testing.assert_array_equal(load_channels(tmp_path, axes="ub(.r)").vectors, H)


def test_the_public_files_of_wireless_insite(shared):
    folder = shared / "channels" / "public" / "insite_hmatrix"
    found = load_channels(folder, axes="ub(.r)").vectors
    assert found.shape == (3, 128) and found[0, 0] == 1.88174e-07 + 1.36954e-07j
    for vector, number in zip(found, (1, 500, 1000), strict=True):
        table = np.loadtxt(folder / f"hmatrix_ue_{number}.csv", delimiter=",")
        np.testing.assert_array_equal(vector, table[:, 1] + 1j * table[:, 2])
