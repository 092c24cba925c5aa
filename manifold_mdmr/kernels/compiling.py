"""How the kernel's functions are compiled."""

import contextlib
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# No reference counting: nothing in the kernel allocates.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "_nrt": False}
step = numba.njit(**_OPTIONS)
inlined = numba.njit(**_OPTIONS, forceinline=True)


def entry_point(function: Callable[..., None]) -> Callable[..., None]:
    """Compile on first use, and keep the result on disk where that is possible."""
    # Numba's cache watches only the function's own file. The name makes it notice the others too.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{zlib.crc32(sources):x}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return dispatcher
