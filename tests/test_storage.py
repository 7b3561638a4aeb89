"""Atomic writes: a failure names the file, and leaves the old content."""

import errno

import pytest

from lofi_gym import _storage


def test_a_failed_write_names_its_file_and_loses_nothing(tmp_path):
    _storage.write_text(path := tmp_path / "results.json", "old")
    with (
        pytest.raises(OSError, match=r"results\.json: No space") as error,
        _storage.atomic(path) as scratch,
    ):
        scratch.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert error.value.errno == errno.ENOSPC
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
    with pytest.raises(OSError, match=r"cannot write .*inner\.txt: "):
        _storage.write_text(path / "inner.txt", "new")
