"""NetCDF in every version: packed values, missing values, and files that are cut short."""

import h5py
import netCDF4
import numpy as np
import pytest

from lofi_gym import load_channels

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
COUNTS = np.random.default_rng(0).integers(-900, 900, (2, 5, 4)).astype(np.int16)


def write(path, version, counts, dtype="i2", fill=None, **attributes):
    with netCDF4.Dataset(path, "w", format=version) as file:
        file.createDimension("user", 5), file.createDimension("antenna", 4)
        for name, values in zip(("csi_real", "csi_imag"), counts, strict=True):
            stored = file.createVariable(name, dtype, ("user", "antenna"), fill_value=fill)
            stored[: len(values)] = values
            stored.setncatts(attributes)
    return path


@pytest.mark.parametrize("version", FORMATS)
def test_packed_values_are_unpacked_and_a_fill_is_no_channel(tmp_path, version, caplog):
    counts = COUNTS.copy()
    counts[0, 3, 1] = -9999
    path = write(tmp_path / "h.nc", version, counts, fill=-9999, scale_factor=0.5, add_offset=2.0)
    with pytest.warns(UserWarning, match="dropped 1 of 5 users"):
        vectors = load_channels(path, axes="ub").vectors
    real, imag = np.delete(counts, 3, axis=1) / 2 + 2
    np.testing.assert_array_equal(vectors, real + 1j * imag)
    assert "5 user x 4 antenna" in caplog.text


@pytest.mark.parametrize("version", FORMATS)
def test_values_that_were_never_written_are_no_channels(tmp_path, version):
    path = write(tmp_path / "h.nc", version, COUNTS[:, :3], "f4")
    with pytest.warns(UserWarning, match="dropped 2 of 5 users"):
        vectors = load_channels(path, axes="ub").vectors
    np.testing.assert_array_equal(vectors, COUNTS[0, :3] + 1j * COUNTS[1, :3])


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("lost", [2, 30, 200])
def test_a_truncated_file_is_refused(tmp_path, version, lost):
    path = write(tmp_path / "h.nc", version, COUNTS)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(ValueError, match=r"h\.nc.*(truncated|no numeric array)"):
        load_channels(path, axes="ub")


def test_the_same_attributes_in_plain_hdf5(tmp_path):
    whole = COUNTS[0] + 1j * COUNTS[1]
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["run/re"], file["run/im"], file["filled"], file["packed"] = *COUNTS, whole, whole
        for name in "run/re", "run/im", "packed":
            file[name].attrs["scale_factor"] = 0.25
        file["filled"].attrs["_FillValue"] = whole[0, 2]
    np.testing.assert_array_equal(load_channels(path, "run/re,run/im", "ub").vectors, whole / 4)
    with pytest.warns(UserWarning, match="dropped 1 of 5 users"):
        np.testing.assert_array_equal(load_channels(path, "filled", "ub").vectors, whole[1:])
    with pytest.raises(ValueError, match="save it unpacked"):
        load_channels(path, "packed", "ub")
