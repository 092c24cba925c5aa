"""The one way in from points to checked distances."""

from typing import Any

import numpy as np

from .._types import Floats
from .dispatch import all_pairs
from .generic import distances_by_calls
from .matrix import as_square, check_distance_matrix, check_entries
from .resolve import resolve


def is_precomputed(geometry: Any) -> bool:
    """Tell whether the response is said to be distances already."""
    return isinstance(geometry, str) and geometry == "precomputed"


def measure(points: Any, geometry: Any) -> Floats:
    """Check the points, compute their distances under the current job, and check those."""
    if is_precomputed(geometry):
        return check_distance_matrix(as_square(points)[0])
    sample = resolve(points, geometry)
    if sample.metric is None:
        distances = distances_by_calls(sample.dist, sample.points, try_batches=False)
    else:
        distances = all_pairs(sample.metric, sample.points)
    check_entries(distances)
    if isinstance(sample.points, np.ndarray):
        _zero_between_equals(distances, sample.points.reshape(len(distances), -1))
    return distances


def _zero_between_equals(distances: Floats, rows: Floats) -> None:
    """Put equal points at distance 0, where many formulas leave 1e-8."""
    _, key, repeats = np.unique(rows.sum(axis=1), return_inverse=True, return_counts=True)
    equals: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(repeats[key] > 1).tolist():
        equals.setdefault(rows[k].tobytes(), []).append(k)
    for members in equals.values():
        distances[np.ix_(members, members)] = 0
