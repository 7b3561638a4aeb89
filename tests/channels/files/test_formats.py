"""Each binary format, the guessing of axes, and damaged files."""

import io
import pickle
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from twins import gaussian, untimed

import lofi_gym
from lofi_gym import load_channels

H = gaussian(np.random.default_rng(0), 5, 6, 4)  # realizations, antennas, users


def compound(array, names=("real", "imag")):
    return np.rec.fromarrays([array.real, array.imag], names=names)


def write_hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        file.update(datasets)


def write_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["#refs#/a"], file["#refs#/b"] = compound(2 * H.T), compound(H.T)
        file["run/H"] = compound(H.T)
        file["cells"] = np.array([[file[f"#refs#/{k}"].ref] for k in "ab"], h5py.ref_dtype)
        file["cells"].attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def cells():
    array = np.empty((1, 2), object)
    array[0, 0], array[0, 1] = "label", H
    return array


SAVED = {
    "plain.npy": (lambda p: np.save(p, H), None, "nbu"),
    "fortran.npy": (lambda p: np.save(p, np.asfortranarray(H.T).astype(">c16")), None, "ubn"),
    "parts.npy": (lambda p: np.save(p, np.stack([H.real, H.imag], axis=1)), None, "nrbu"),
    "spare_axis.npy": (lambda p: np.save(p, np.stack([H, 2 * H], axis=2)), None, "nb.u"),
    "split_users.npy": (lambda p: np.save(p, H.reshape(5, 6, 2, 2).swapaxes(1, 2)), None, "nubu"),
    "beside_real.npz": (lambda p: np.savez_compressed(p, H=H, place=np.ones((3, 9))), None, "nbu"),
    "pair.npz": (lambda p: np.savez(p, csi_real=H.real, csi_imag=H.imag), None, "nbu"),
    "odd_pair.npz": (lambda p: np.savez(p, x=H.real, y=H.imag), "x,y", "nbu"),
    "v5.mat": (lambda p: scipy.io.savemat(p, {"H": H.transpose(1, 2, 0), "f": 6e10}), None, "bun"),
    "pair.mat": (
        lambda p: scipy.io.savemat(p, {"H_r": H.real, "H_i": H.imag}, do_compression=True),
        None,
        "nbu",
    ),
    "stem.mat": (
        lambda p: scipy.io.savemat(p, {"H_r": H.real, "H_i": H.imag, "G": 2 * H}),
        "H",
        "nbu",
    ),
    "struct.mat": (
        lambda p: scipy.io.savemat(p, {"s": {"inner": {"H": H}, "G": 2 * H}}),
        "s.inner.H",
        "nbu",
    ),
    "cell.mat": (lambda p: scipy.io.savemat(p, {"c": cells()}), "c{2}", "nbu"),
    "struct73.mat": (write_mat73, "run.H", "nbu"),
    "cell73.mat": (write_mat73, "cells{2}", "nbu"),
    "nested.h5": (lambda p: write_hdf5(p, **{"a/b/H": H, "a/G": 2 * H}), "/a/b/H", "nbu"),
    "compound.h5": (lambda p: write_hdf5(p, H=compound(H, ("Im", "Re")[::-1])), None, "nbu"),
    "pair.h5": (lambda p: write_hdf5(p, **{"csi/real": H.real, "csi/imag": H.imag}), None, "nbu"),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_identical_results(tmp_path, name):
    write, key, axes = SAVED[name]
    write(tmp_path / name)
    np.testing.assert_array_equal(load_channels(tmp_path / name, key, axes).matrices, H)
    options = {"schedulers": ["greedy"], "antennas": 6, "users": 4, "snr_db": 10}
    from_file = lofi_gym.evaluate(channels=tmp_path / name, key=key, axes=axes, **options)
    assert untimed(from_file) == untimed(lofi_gym.evaluate(channels=H, axes="nbu", **options))


@pytest.mark.parametrize(
    ("shape", "said"),
    [
        (
            (4, 4),
            "'bu' as a pool of 4 users at 4 antennas; the antenna and user axes have one size",
        ),
        ((4, 4, 9), "'bun' as 9 realizations"),
        ((9, 1, 4, 4), "'n.bu' as 9 realizations"),
        ((900, 8), "'ub' as a pool of 900 users at 8 antennas"),
    ],
)
def test_a_reading_is_said_in_one_line(rng, caplog, shape, said):
    load_channels(gaussian(rng, *shape))
    (line,) = caplog.messages
    assert said in line


def test_a_real_axis_of_two_is_taken_as_the_parts(rng):
    parts = rng.normal(size=(9, 4, 4, 2))
    np.testing.assert_array_equal(load_channels(parts).matrices, parts[..., 0] + 1j * parts[..., 1])


@pytest.mark.parametrize(
    ("key", "axes", "message"),
    [
        (None, None, r"several variables fit: A \(5 x 6 x 4 complex\), .*--key"),
        ("A", None, r"'nbu' \(5 realizations of 6 antennas x 4 users\).*--axes"),
        ("C", None, "no numeric variable 'C'; it has A"),
        ("B_r", "nbu", "use the key B_r,B_i"),
        ("A", "nb", "one letter for each"),
        ("A", "nbx", "one letter for each"),
        ("A", "nuu", "at least one b"),
        ("A", "rbu", "length 2"),
    ],
)
def test_nothing_is_guessed(tmp_path, key, axes, message):
    np.savez(tmp_path / "two.npz", A=H, B_r=H.real, B_i=H.imag)
    with pytest.raises(ValueError, match=message):
        load_channels(tmp_path / "two.npz", key, axes)


def test_blocked_users_are_dropped_and_counted():
    damaged = H.copy()
    damaged[0, :, 1], damaged[0, :, 2], damaged[3, 2, 0] = 0, 0, np.nan
    with pytest.warns(UserWarning, match="dropped 2 of 5 realizations.*1 all zeros.*1 with NaN"):
        np.testing.assert_array_equal(load_channels(damaged, axes="nbu").matrices, H[[1, 2, 4]])
    with pytest.warns(UserWarning, match="dropped 3 of 20 users.*2 all zeros.*1 with NaN"):
        vectors = load_channels(damaged, axes="ubu").vectors
    np.testing.assert_array_equal(
        vectors, np.delete(H.swapaxes(1, 2).reshape(20, 6), [1, 2, 12], 0)
    )


def test_less_is_a_subset_and_more_is_an_error(rng):
    stack, pool = load_channels(H, axes="nbu"), load_channels(H[0], axes="bu")
    assert {m.tobytes() for m in stack.sample(rng, 5, 3, 2)} == {m.tobytes() for m in H[:, :3, :2]}
    for source in stack, pool:
        with pytest.raises(ValueError, match=r"7 antennas.*only 6"):
            source.sample(rng, 1, 7, 4)
        with pytest.raises(ValueError, match=r"5 users.*only 4"):
            lofi_gym.MuMimoSchedulingEnv(channels=source, antennas=6, users=5)


@pytest.mark.parametrize(
    "name", ["plain.npy", "pair.npz", "v5.mat", "pair.mat", "cell73.mat", "nested.h5"]
)
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.98])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    write, key, axes = SAVED[name]
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}.*(truncated|empty)"):
        load_channels(path, key, axes)


@pytest.mark.parametrize("kind", [0, 8, 14, 99])
def test_a_mat_tag_that_would_crash_scipy_is_refused(tmp_path, kind):
    scipy.io.savemat(path := tmp_path / "h.mat", {"H": H})
    tag = np.array([9, 8 * H.size], np.uint32)
    path.write_bytes(path.read_bytes().replace(tag.tobytes(), np.uint32([kind, tag[1]]).tobytes()))
    with pytest.raises(ValueError, match="damaged"):
        load_channels(path, axes="nbu")


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "b.npz", H=np.array([Trap()]))
    (tmp_path / "c.npy").write_bytes(pickle.dumps(Trap()))
    for name in "a.npy", "b.npz", "c.npy":
        with pytest.raises(ValueError, match="pickled"):
            load_channels(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("H", (10**9, 64, 64), complex, chunks=(1, 64, 64))
    with pytest.raises(ValueError, match="past the limit"):
        load_channels(tmp_path / "huge.h5")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**9, 64)}
    )
    with zipfile.ZipFile(tmp_path / "liar.npz", "w") as archive:
        archive.writestr("H.npy", header.getvalue())
    with pytest.raises(ValueError, match="truncated"):
        load_channels(tmp_path / "liar.npz")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"gone\.mat does not exist"):
        load_channels(tmp_path / "gone.mat")


def test_files_as_researchers_saved_them(shared):
    def read(name, key=None, axes=None):
        return load_channels(shared / "channels" / "public" / name, key, axes)

    quadriga = scipy.io.loadmat(shared / "channels" / "public" / "quadriga_pool.mat")["H"]
    np.testing.assert_array_equal(read("quadriga_pool.mat").vectors, quadriga.T)
    assert read("cost2100_v73.mat", axes=".u.b").vectors.shape == (257, 32)
    assert read("sionna_two_arrays.npz", "h_freq", "..b.unn").matrices.shape == (784, 64, 4)
    np.testing.assert_array_equal(
        read("many_variables.mat", "HH", "nub").matrices,
        read("many_variables.mat", "H1", "n.bu").matrices,
    )
    assert read("matlab_complex.csv", axes="ub").vectors.shape == (1000, 100)
    for name, message in {
        "sionna_two_arrays.npz": r"a \(.*h_freq",
        "many_variables.mat": "H1.*HH.*V_D_train.*V_RF_train",
        "never_written.h5": "all zeros",
    }.items():
        with pytest.raises(ValueError, match=message):
            read(name)
