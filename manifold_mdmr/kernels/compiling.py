"""How the kernel's functions are compiled."""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

# No reference counting: nothing in the kernel allocates.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "_nrt": False}
step = numba.njit(**_OPTIONS)
inlined = numba.njit(**_OPTIONS, forceinline=True)


class _OptionalCache(FunctionCache):
    """A cache that is done without when the disk is full or a file of it is damaged."""

    def load_overload(self, *arguments: object) -> object:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: object) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*arguments)


def entry_point(
    function: Callable[..., None], fastmath: set[str] | bool = False
) -> Callable[..., None]:
    """Compile on first use, and keep the result on disk where that is possible."""
    # Numba's cache watches only the function's own file. The name makes it notice the others too.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{zlib.crc32(sources):x}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    with contextlib.suppress(RuntimeError):  # There is nowhere to keep it.
        vars(dispatcher)["_cache"] = _OptionalCache(function)
    return dispatcher
