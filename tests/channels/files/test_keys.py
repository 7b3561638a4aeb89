"""Patterns as keys, and the lists of variables that errors show."""

import h5py
import numpy as np
import pytest
import scipy.io
from twins import gaussian

from lofi_gym import load_channels

USERS = gaussian(np.random.default_rng(0), 12, 6, 5)  # users, antennas, realizations


def numbered(name, arrays):
    return {name.format(k): array for k, array in enumerate(arrays, 1)}


@pytest.mark.parametrize(
    ("arrays", "key", "users"),
    [
        (numbered("h{}", USERS), "h*", 12),
        (numbered("h{}", USERS), "h[12]", 2),
        (numbered("h{}_re", USERS.real) | numbered("h{}_im", USERS.imag), "h*", 12),
        (numbered("h{}_re", USERS.real) | numbered("h{}_im", USERS.imag), "h?_re,h?_im", 9),
        (numbered("x{}", USERS.real) | numbered("y{}", USERS.imag), "x*,y*", 12),
    ],
)
def test_a_pattern_stacks_in_natural_order(tmp_path, arrays, key, users):
    scipy.io.savemat(path := tmp_path / "h.mat", dict(sorted(arrays.items())) | {"H_h": USERS[0]})
    wanted = USERS[:users].transpose(2, 1, 0)
    np.testing.assert_array_equal(load_channels(path, key, "ubn").matrices, wanted)


def test_a_pattern_takes_no_user_twice(tmp_path):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file.update(numbered("user{}/H", USERS) | {"user_latest": h5py.SoftLink("/user12")})
    np.testing.assert_array_equal(load_channels(path, "user*/H", "ubn").matrices, USERS.T)


def test_a_pattern_that_matches_other_things_says_so(tmp_path):
    parts = numbered("g{}_re", USERS.real) | numbered("g{}_im", USERS.imag)
    others = {"height": USERS[0].real, "h_mean": USERS[0, :2]}
    np.savez(path := tmp_path / "h.npz", **numbered("h{}", USERS), **others, **parts)
    for key, message in ("h*", "h_mean is 2 x 5, but h1"), ("g*_re", "halves"), ("q*", "it has"):
        with pytest.raises(ValueError, match=message):
            load_channels(path, key, "ubn")
    with pytest.warns(UserWarning, match="matches height"):
        load_channels(path, "h[1e]*", "ubn")


@pytest.mark.parametrize("key", [None, "missing"])
def test_a_workspace_does_not_hide_its_channels(tmp_path, key):
    scalars = {f"a_{letter}": 1.0 for letter in "abcdefghijklmnopqrstuvwxyz"}
    others = {f"b_{letter}": USERS[0] for letter in "abcdefghijklmn"}
    arrays = scalars | others | numbered("h{}", [USERS[0]] * 40) | {"z": USERS}
    scipy.io.savemat(path := tmp_path / "h.mat", arrays)
    with pytest.raises(ValueError, match=r"b_n .*40 from h1 to h40 \(6 x 5 complex\), z \(12 x"):
        load_channels(path, key)


def test_the_public_file_with_a_variable_for_each_user(shared):
    path = shared / "channels" / "public" / "variable_per_user.mat"
    stored, found = scipy.io.loadmat(path), load_channels(path, "h[12]", "ubn").matrices
    assert found.shape == (20, 2, 2)
    np.testing.assert_array_equal(found, np.stack([stored["h1"].T, stored["h2"].T], axis=2))


def write_cells(path):
    """`H` is a 2 x 3 cell and `runs` a 2 x 3 struct array. Entry {i,j} is user 3(i-1) + (j-1)."""
    cells, runs = np.empty((2, 3), object), np.empty((2, 3), [("H", object)])
    for i, j in np.ndindex(2, 3):
        cells[i, j] = runs["H"][i, j] = USERS[3 * i + j]
    scipy.io.savemat(path, {"H": cells, "runs": runs})


def write_cells_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        references = np.empty((3, 2), h5py.ref_dtype)  # MAT 7.3 reverses the axes
        for i, j in np.ndindex(2, 3):
            references[j, i] = file.create_dataset(f"#refs#/{i}{j}", data=USERS[3 * i + j].T).ref
        file["H"] = file["runs/H"] = references
        file["H"].attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("write", [write_cells, write_cells_73])
def test_subscripts_count_as_in_matlab(tmp_path, write):
    write(path := tmp_path / "h.mat")
    for key, user in ("H{2,1}", 3), ("H{1, 3}", 2), ("H{2,2,1}", 4), ("runs(1,2).H", 1):
        np.testing.assert_array_equal(load_channels(path, key, "bu").vectors, USERS[user].T)
    for key in "H{3,1}", "H{0,1}", "H{1,1,2}":
        with pytest.raises(ValueError, match="H is 2 x 3"):
            load_channels(path, key, "bu")


def test_subscripts_in_nested_cells_and_in_a_pair_of_parts(tmp_path):
    inner, outer = np.zeros((2, 2), object), np.zeros((3, 2), object)
    inner[0, 1], outer[1, 1], outer[2, 0] = USERS[0].real, inner, USERS[0].imag
    scipy.io.savemat(path := tmp_path / "h.mat", {"c": outer})
    found = load_channels(path, "c{2,2}{1,2}, c{3,1}", "ub")
    np.testing.assert_array_equal(found.vectors, USERS[0])


def test_the_public_file_with_a_cell_for_each_link(shared):
    path = shared / "channels" / "public" / "link_cells.mat"
    found = load_channels(path, "H{2,1}", "ub").vectors
    assert found.shape == (3, 2)
    np.testing.assert_array_equal(found, scipy.io.loadmat(path)["H"][1, 0])
