"""The cache of compiled kernels, and what importing the package leaves alone."""

import numba
import pytest

SCRIPT = """
from lofi_gym._jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21))
"""


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_damaged_cache_is_repaired(tmp_path, python, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "script.py").write_text(SCRIPT)

    def compiles():
        done = python("script.py")
        assert done.stdout == "42\n", done.stderr
        return "Compiling kernels" in done.stderr

    assert compiles()
    for pattern in "*.nbi", "*.nbc":
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:40])
        assert compiles()
    assert not compiles()


def test_the_package_listens_to_no_compiler_events():
    import lofi_gym  # noqa: F401

    assert not any(numba.core.event._registered.values())
