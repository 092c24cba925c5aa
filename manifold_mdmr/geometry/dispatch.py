"""Send a metric and its checked points down the fast path, or else the generic one."""

from typing import Any

import numpy as np

from .._types import Floats
from .caveats import note_on_dist
from .generic import distances_by_calls
from .matrix import check_distance_matrix
from .registry import routine_for
from .resolve import Sample


def by_fast_path(metric: Any, points: Any) -> Floats | None:
    """Give the registered routine's distances, or None if there is none for this metric."""
    routine = routine_for(metric)
    if routine is None:
        return None
    if isinstance(points, np.ndarray):
        points = points.view()
        points.flags.writeable = False
    distances = routine(metric, points)
    if distances is NotImplemented:
        return None
    if routine.__module__.startswith(f"{__package__}.fast"):
        return distances
    if np.shape(distances) != (len(points), len(points)):
        raise ValueError(
            f"The routine registered for {type(metric).__name__} returned shape "
            f"{np.shape(distances)} for {len(points)} points. It must return the square matrix."
        )
    return check_distance_matrix(np.array(distances))


def all_pairs(metric: Any, points: Any) -> Floats:
    """Compute all distances under a metric."""
    distances = by_fast_path(metric, points)
    if distances is not None:
        return distances
    note_on_dist(metric)
    return distances_by_calls(metric.dist, points, try_batches=True)


def distances_of(sample: Sample) -> Floats:
    """Compute all distances under a metric or a plain function."""
    if sample.metric is None:
        return distances_by_calls(sample.dist, sample.points, try_batches=False)
    return all_pairs(sample.metric, sample.points)
