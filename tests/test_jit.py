"""Compiling a kernel leaves the garbage collector as it was."""

import gc

import numba
import pytest


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("enabled", [True, False])
def test_the_collector_is_restored_even_if_compiling_fails(enabled):
    import lofi_gym  # noqa: F401

    def broken():
        return gc.collect()

    broken.__module__ = "lofi_gym"
    (gc.enable if enabled else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            numba.njit(broken)()
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
