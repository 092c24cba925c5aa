"""The one way in from points to checked distances."""

from pathlib import Path
from typing import Any

import numpy as np

from .._memory import require_memory
from .._runtime import is_distributed
from .._types import Floats
from .dispatch import distances_of
from .embedding import Embedding, embedded, embedding_map, euclidean_distances
from .job import current_job
from .matrix import check_entries
from .resolve import built, metric_of, resolve
from .spreading import spread_distances

# Below this, N × N matrices cost next to nothing.
_MANY = 1000


def is_precomputed(geometry: Any) -> bool:
    """Tell whether the response is said to be distances already."""
    return isinstance(geometry, str) and geometry == "precomputed"


def require_squares(count: int, squares: float) -> None:
    """Refuse a job whose N × N matrices cannot fit."""
    require_memory(
        squares * count**2,
        f"The distances between {count:,} samples",
        "Use fewer samples, or call mdmr or scan with a geometry that is Euclidean after a map, such as "
        "'spd-log-euclidean', for which they need no matrix of distances.",
    )


def measure(points: Any, geometry: Any, squares: float, checkpoint: Path | None = None) -> Floats:
    """Check the points, compute their distances under the current job, and check those.

    The caller will hold `squares` matrices of that size.
    """
    require_squares(len(points), squares)
    sample = resolve(points, geometry)
    if checkpoint is not None or (is_distributed() and current_job().n_jobs != 1):
        distances = spread_distances(sample, points, checkpoint)
    else:
        distances = distances_of(sample)
    check_entries(distances)
    if isinstance(sample.points, np.ndarray):
        _zero_between_equals(distances, sample.points.reshape(len(distances), -1))
    return distances


def measure_or_embed(points: Any, geometry: Any, squares: float) -> Floats | Embedding:
    """Give coordinates where the geometry has some and they are the smaller, or else distances."""
    embed = embedding_map(metric_of(built(points, geometry)[0])) if len(points) > _MANY else None
    if embed is None:
        return measure(points, geometry, squares)
    embedding = embedded(embed, resolve(points, geometry).points)
    if 2 * embedding.coordinates.shape[1] < len(points):
        return embedding
    require_squares(len(points), squares)
    return euclidean_distances(embedding.coordinates)


def _zero_between_equals(distances: Floats, rows: Floats) -> None:
    """Put equal points at distance 0, where many formulas leave 1e-8."""
    _, key, repeats = np.unique(rows.sum(axis=1), return_inverse=True, return_counts=True)
    equals: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(repeats[key] > 1).tolist():
        equals.setdefault(rows[k].tobytes(), []).append(k)
    for members in equals.values():
        distances[np.ix_(members, members)] = 0
