"""Sums of a matrix's entries within groups, for a batch of labellings."""

import functools

from . import Floats, Ints
from .compiling import entry_point


@functools.partial(entry_point, fastmath={"reassoc"})
def add_strip(
    strip: Floats, top: int, labels: Ints, members: Ints, starts: Ints, stops: Ints, sums: Floats
) -> None:
    """Add each row's entries within its own group, whose members so far are `starts` to `stops`."""
    for b in range(len(labels)):
        for i in range(top, top + len(strip)):
            stops[b, labels[b, i]] += 1
    for i in range(len(strip)):
        row = strip[i]  # It stays in cache for the whole batch.
        for b in range(len(labels)):
            group = labels[b, top + i]
            own = members[b, starts[group] : stops[b, group]]
            total = 0.0
            for k in range(len(own)):
                total += row[own[k]]
            sums[b, group] += total
