"""Refuse a job that cannot fit, before it starts."""

import contextlib
from pathlib import Path

from ._messages import size_text

_NEGLIGIBLE = 2**27
# A container's limit, under cgroup versions 2 and 1.
_CGROUP = Path("/sys/fs/cgroup")
_LIMITS = ["memory.max", "memory/memory.limit_in_bytes"]


class TooLargeError(MemoryError, ValueError):
    """A job would need more memory than there is."""


def available_memory() -> int:
    """Give the bytes that this process could still take without swapping."""
    import psutil

    free = psutil.virtual_memory().available
    for name in _LIMITS:
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int((_CGROUP / name).read_text()) - psutil.Process().memory_info().rss)
    return max(free, 0)


def require_memory(floats: float, what: str, way_out: str) -> None:
    """Refuse to go on unless there is room for so many doubles."""
    if 8 * floats > _NEGLIGIBLE and 8 * floats > (free := available_memory()):
        raise TooLargeError(
            f"{what} would take about {size_text(8 * floats)} of memory, and {size_text(free)} is free. "
            f"{way_out}"
        )
