"""How kernels are compiled, and the notice that they are being compiled."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# All of fastmath but the promise that no value is NaN or infinite: searches start from infinity.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# numba notices an edit only in a kernel's own file. These files hold code that is compiled into
# kernels elsewhere, so their checksum goes into the name of every cached kernel.
_INLINED = (
    "_jit.py",
    "_simd.py",
    "phy/cholesky.py",
    "phy/inverse.py",
    "phy/receivers.py",
    "phy/span.py",
    "partition/search/swaps.py",
)
_STAMP = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _INLINED))


def kernel(function: F) -> F:
    """Compile `function` at first use, and keep the result on disk wherever that is possible."""
    function.__qualname__ += f"_{_STAMP:08x}"
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def part(function: F) -> F:
    """Make `function` callable from kernels, which compile it in. It must not create an array.

    It then needs no reference counts, whose atomic updates would outweigh a small function's work.
    """
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A `part` that is copied into its caller, because passing a large state would cost time."""
    return cast(F, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("lofi_gym"):
            self.told = True
            logging.getLogger("lofi_gym").warning(
                "Compiling kernels (under a minute; they are kept for later runs)."
            )

    def on_end(self, ended: Any) -> None:
        return None


event.register("numba:compile", _CompileNotice())
