"""How kernels are compiled, and the notice that they are being compiled."""

import functools
import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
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


class _Cache(FunctionCache):
    """numba's cache on disk, except that a damaged entry is compiled again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file raises many kinds
            self.flush()
            loaded = None
        if loaded is None:
            _announce_compiling()
        return loaded


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("lofi_gym").warning(
        "Compiling kernels (under a minute; they are kept for later runs)."
    )


def kernel(function: F, **options: Any) -> F:
    """Compile `function` at first use, and keep the result on disk wherever that is possible.

    NumPy's functions are compiled with it, and some are slow to compile: sorting, `max`, and
    assigning an array to a slice each take seconds. Write a loop, or call them before the kernel.
    """
    function.__qualname__ += f"_{_STAMP:08x}"
    compiled = numba.njit(nogil=True, **options, **_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        compiled._cache = _Cache(function)  # as `cache=True` does
    return cast(F, compiled)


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
