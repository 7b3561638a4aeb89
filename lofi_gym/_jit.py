"""How kernels are compiled, and the notice that they are being compiled."""

import gc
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
    "phy/algebra/cholesky.py",
    "phy/algebra/inverse.py",
    "phy/mcs.py",
    "phy/receivers.py",
    "phy/algebra/span.py",
    "partition/search/swaps.py",
)
_STAMP = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _INLINED))


def kernel(function: F, **options: Any) -> F:
    """Compile `function` at first use, and keep the result on disk wherever that is possible.

    NumPy's functions are compiled with it, and some are slow to compile: sorting, `max`, and
    assigning an array to a slice each take seconds. Write a loop, or call them before the kernel.
    """
    function.__qualname__ += f"_{_STAMP:08x}"
    options |= _OPTIONS | {"nogil": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(F, numba.njit(**options)(function))


def in_place_kernel(function: F) -> F:
    """A `kernel` that neither creates nor returns an array, and so needs no reference counts."""
    return kernel(function, _nrt=False)


def part(function: F) -> F:
    """Make `function` callable from kernels, which compile it in. It must not create an array.

    It then needs no reference counts, whose atomic updates would outweigh a small function's work.
    """
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A `part` that is copied into its caller, because passing a large state would cost time."""
    return cast(F, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


class _Compiling(event.Listener):
    """Say once that kernels are compiled, and pause the garbage collector while one is.

    The compiler makes millions of objects, and collecting them as it goes adds a tenth to its time.
    """

    told = False
    paused_for = None

    def on_start(self, started: Any) -> None:
        if not str(started.data["dispatcher"].py_func.__module__).startswith("lofi_gym"):
            return
        if gc.isenabled():
            self.paused_for = started.data["dispatcher"]
            gc.disable()
        if not self.told:
            self.told = True
            logging.getLogger("lofi_gym").warning(
                "Compiling kernels (under a minute; they are kept for later runs)."
            )

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _Compiling())
