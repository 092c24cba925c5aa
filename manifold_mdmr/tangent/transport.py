"""Parallel transport from exp and log alone, by the pole ladder."""

import numpy as np

from .._types import Floats, Points
from ..geometry.maps import Maps

# Vectors climb the ladder at this share of their length, at which it is as good as linear.
_SHRUNK = 0.02
_MOST_RUNGS = 16


def transport(
    maps: Maps, vectors: list[Points], offsets: Points, base: Points, rungs: int = 1
) -> Points:
    """Carry each stack of vectors from exp(offset) back to the base, and give them all as one stack.

    A rung reflects the vectors' tips in the midpoint of its stretch of the geodesic. In a symmetric
    space, such as a sphere or the affine-invariant SPD matrices, one rung is exact.
    """
    times = [1, *(np.arange(rungs, 0, -1) - 0.5) / rungs]
    paths = zip(*(maps.exp(time * offsets, base) for time in times), strict=True)
    arrived = []
    for stack, (start, *midpoints) in zip(vectors, paths, strict=True):
        tips = maps.exp(_SHRUNK * stack, start)
        for midpoint in midpoints:
            tips = maps.exp(-maps.log(tips, midpoint), midpoint)
        arrived.append(tips)
    return maps.log(np.concatenate(arrived), base) * ((-1) ** rungs / _SHRUNK)


def faithful_transport(
    maps: Maps, vectors: list[Points], squares: Floats, offsets: Points, base: Points
) -> tuple[Points, bool]:
    """Add rungs until the vectors keep their squared lengths to within 2%, and tell whether they do."""
    rungs = 1
    while True:
        arrived = transport(maps, vectors, offsets, base, rungs)
        kept = np.isfinite(arrived).all() and (
            np.abs(maps.squared_norms(arrived, base) - squares).sum() <= 0.02 * squares.sum()
        )
        if kept or rungs >= _MOST_RUNGS:
            return arrived, bool(kept)
        rungs *= 2
