"""Files with subcarriers and time steps, folders of files, and the formats that people have."""

import re
import shlex

import h5py
import numpy as np
import pytest
import scipy.io
from twins import gaussian

import lofi_gym
from lofi_gym import load_channels
from lofi_gym.cli import evaluate

H = gaussian(np.random.default_rng(0), 5, 6, 4)  # realizations, antennas, users


def test_subcarriers_are_evenly_spaced_and_antenna_axes_are_flattened(rng):
    array = gaussian(rng, 2, 12, 3, 4, 1)  # rows, subcarriers, columns, users, realizations
    source, whole = (
        load_channels(array, axes="bfbun"),
        array[..., 0].transpose(1, 0, 2, 3).reshape(12, 6, 4),
    )
    np.testing.assert_array_equal(source.sample(rng, 1, 6, 4)[0], whole[0])
    np.testing.assert_array_equal(source.sample(rng, 1, 6, 4, subcarriers=3)[0], whole[::4])
    pooled = load_channels(array, axes="bfbu.").sample(rng, 1, 5, 4, subcarriers=3)[0]
    np.testing.assert_array_equal(np.sort(pooled, axis=2), np.sort(whole[::4, :5], axis=2))
    with pytest.raises(
        ValueError, match=r"7 antennas and 13 subcarriers.*use --antennas 6 --subcarriers 12"
    ):
        source.sample(rng, 1, 7, 4, subcarriers=13)


def test_empty_guard_subcarriers_are_dropped(rng):
    array = gaussian(rng, 2, 4, 6, 4) * np.array([0, 1, 1, 0])[:, None, None]
    with pytest.warns(UserWarning, match="dropped 2 of 4 subcarriers"):
        np.testing.assert_array_equal(load_channels(array, axes="nfbu").values, array[:, 1:3])


@pytest.mark.parametrize("pattern", ["", "user*.npy"])
def test_files_are_stacked_in_natural_order(tmp_path, rng, pattern):
    users = gaussian(rng, 12, 6)
    for k, vector in enumerate(users):
        np.save(tmp_path / f"user{k + 1}.npy", vector)
    (tmp_path / "README.md").write_text("twelve users")
    np.testing.assert_array_equal(load_channels(tmp_path / pattern, axes="ub").vectors, users)
    np.save(tmp_path / "user13.npy", users[0, :5])
    with pytest.raises(ValueError, match=r"user13.npy is 5, but user1.npy is 6"):
        load_channels(tmp_path / pattern, axes="ub")


def test_hdf5_with_a_user_block_and_soft_links(tmp_path):
    with h5py.File(path := tmp_path / "h.dat", "w", userblock_size=8192) as file:
        file["runs/7/csi"], file["latest"], file["runs/H"] = (
            H,
            h5py.SoftLink("/runs/7"),
            h5py.SoftLink("7/csi"),
        )
        file["loop"], file["gone"] = h5py.SoftLink("/loop"), h5py.SoftLink("/nothing")
    for key in None, "latest/csi", "runs/H":
        np.testing.assert_array_equal(load_channels(path, key, "nbu").matrices, H)


def test_a_missing_compression_filter_is_named(tmp_path):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        dataset = file.create_dataset(
            "H", H.shape, complex, chunks=H.shape, compression=32099, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0, 0, 0), b"packed")
    with pytest.raises(ValueError, match=r"filter 32099.*not installed") as error:
        load_channels(path, axes="nbu")
    assert "damaged" not in str(error.value)


def test_what_matlab_does_to_axes(tmp_path):
    scipy.io.savemat(tmp_path / "one.mat", {"H": H[0]})  # MATLAB saves 6 x 4 x 1 like this
    np.testing.assert_array_equal(load_channels(tmp_path / "one.mat", axes="bun").matrices, H[:1])
    with h5py.File(tmp_path / "h5write.h5", "w") as file:
        file["H"] = H[:, :4]
    with pytest.warns(UserWarning, match="h5write.*reverse"):
        load_channels(tmp_path / "h5write.h5")


def test_a_pair_of_real_and_imaginary_parts_is_not_two_realizations_unremarked():
    with pytest.warns(UserWarning, match="no imaginary part.*give it the letter r"):
        load_channels(np.array([H[0].real, H[0].imag]), axes="nbu")


def test_amplitudes_and_phases_with_units(tmp_path):
    (path := tmp_path / "polar.csv").write_text(
        "mag_dB_1,phase_deg_1,mag_dB_2,phase_deg_2\n20,90,0,180\n-20,0,0,-90\n"
    )
    np.testing.assert_allclose(
        load_channels(path, axes="ub").vectors, [[10j, -1], [0.1, -1j]], atol=1e-12
    )


def test_one_error_gives_a_command_that_works(tmp_path, monkeypatch, capsys, no_figures):
    monkeypatch.chdir(tmp_path)
    np.savez("my file.npz", H=H[:, None], precoder=H[:2])
    assert evaluate.main(["--channels", "my file.npz"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "--key" in line and "--axes" in line
    flags = shlex.split(line.partition("lofi-evaluate")[2])
    assert evaluate.main([*flags, "--snr", "20"]) == 0 and "5 antennas" in capsys.readouterr().out


def test_a_pool_of_format_1_refuses_the_rest_by_name(rng):
    from conftest import ROOT

    pool = load_channels(ROOT / "tests" / "stored" / "pool-v1.npz")
    for keyword in "subcarriers", "antenna_rows":
        with pytest.raises(ValueError, match=f"format 1.*For {keyword}"):
            pool.sample(rng, 1, 4, 2, **{keyword: 2})
    with pytest.raises(ValueError, match=r"format 1.*speed_kmh"):
        lofi_gym.MuMimoCellEnv(channels=pool)


def test_the_public_files(shared, rng, caplog):
    folder = shared / "channels" / "public"
    with h5py.File(folder / "agora_trace.h5") as file:
        agora = file["H_r"][:] + 1j * file["H_i"][:]
    np.testing.assert_array_equal(load_channels(folder / "agora_trace.h5").matrices, agora)
    np.testing.assert_array_equal(
        load_channels(folder / "agora_trace.h5", axes="tbu").frames[0, :, 0], agora
    )

    cells = np.array(
        [cell[0, 0] for cell in scipy.io.loadmat(folder / "user_cells.mat")["Hfreq"].ravel()]
    )
    source = load_channels(folder / "user_cells.mat", "Hfreq{:}", "u..fb")
    np.testing.assert_array_equal(source.values, cells)
    config = lofi_gym.evaluate(["sus"], channels=source, subcarriers=600, snr_db=20).config
    assert (config["realizations"], config["antennas"], config["users"]) == (1, 8, 3)
    with pytest.warns(UserWarning, match="guessed.*600 users"):
        load_channels(folder / "user_cells.mat", "Hfreq{1}")

    assert load_channels(folder / "measured.nc", axes="uub").vectors.shape == (200, 42)
    assert "2 experiment_id x 100 cycle_id x 42 hostname" in caplog.text
    table = np.loadtxt(
        folder / "amplitude_phase.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)
    )
    found = load_channels(folder / "amplitude_phase.csv", axes="bu").vectors.T
    np.testing.assert_allclose(found, table[:, 2:] * np.exp(1j * table[:, :2]))
    assert any(
        "unlikely to be channels" in note
        for note in load_channels(folder / "correlations.mat").notes
    )
    for name, words in (
        ("deepmimo_paths.mat", "path parameters of a DeepMIMO"),
        ("insite_paths.p2m", "Wireless InSite"),
    ):
        with pytest.raises(ValueError, match=f"{words}.*compute_channels"):
            load_channels(folder / name)


@pytest.mark.parametrize(
    "name",
    [
        "user_cells.mat",
        "many_variables.mat",
        "sionna_two_arrays.npz",
        "measured.nc",
        "amplitude_phase.csv",
    ],
)
def test_the_command_in_the_error_works_for_public_files(shared, name):
    with pytest.raises(ValueError, match="lofi-evaluate") as error:
        load_channels(shared / "channels" / "public" / name)
    flags = dict(re.findall(r"--(\w+) '?([^\s']+)", str(error.value).partition("lofi-evaluate")[2]))
    assert lofi_gym.evaluate(["sus"], **flags, snr_db=20).rows[0]["ber"] < 0.6


def test_independent_samples_with_a_line_of_sight_are_no_trace(rng):
    samples = gaussian(rng, 1, 4, 6) + 0.5 * gaussian(rng, 60, 4, 6)
    assert "nearly unrelated" in " ".join(load_channels(samples, axes="tbu").notes)
