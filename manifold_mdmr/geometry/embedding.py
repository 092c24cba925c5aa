"""Euclidean coordinates for the metrics that have some, so that no N × N matrix is needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._memory import require_memory
from .._runtime import progress_bar, slabs
from .._types import Floats
from .culprits import among
from .job import current_job
from .registry import routine_for
from .tiles import fill_by_tiles

#: Takes a metric, and gives its map from points to coordinates, or None if this instance has none.
Embedder = Callable[[Any], Callable[[Any], Floats] | None]

#: By fast path, so that a metric loses its coordinates whenever it loses that.
EMBEDDERS: dict[Any, Embedder] = {}


@dataclass(frozen=True, eq=False)
class Embedding:
    """Points whose Euclidean distances are the metric's."""

    coordinates: Floats


def embedding_map(metric: Any) -> Callable[[Any], Floats] | None:
    """Find the map that takes this very metric's points to coordinates."""
    embedder = EMBEDDERS.get(routine_for(metric))
    return None if embedder is None else embedder(metric)


def embedded(embed: Callable[[Any], Floats], points: Any) -> Embedding:
    """Map the points, a few at a time."""
    count, dimension = len(points), embed(points[:1]).shape[1]
    require_memory(
        2 * count * dimension,
        f"The {dimension:,} coordinates of {count:,} samples",
        "Use fewer samples or smaller points.",
    )
    coordinates = np.empty((count, dimension))
    with progress_bar(current_job().progress, count, "Coordinates", "sample") as bar:
        for rows in slabs(points, 2**16):
            with among(range(count)[rows]):
                coordinates[rows] = embed(points[rows])
            bar.update(rows.stop - rows.start)
    return Embedding(coordinates)


def euclidean_distances(coordinates: Floats) -> Floats:
    """Compute all distances between rows, with a small relative error however near they are."""
    # A power of two changes no digit, and keeps the squares in range.
    unit = 2.0 ** np.frexp(np.abs(coordinates).max())[1]
    rows = coordinates / unit
    if rows.shape[1] <= 16:
        return fill_by_tiles(len(rows), lambda i, j: unit * cdist(rows[i], rows[j]))
    centred = rows - rows.mean(axis=0)
    norms = np.einsum("ij,ij->i", centred, centred)

    def tile(i: slice, j: slice) -> Floats:
        both = norms[i, None] + norms[j]
        squared = both - 2 * (centred[i] @ centred[j].T)
        # Where that subtraction cancelled most digits, take the differences themselves.
        near = np.triu(squared <= 1e-4 * both, i.start - j.start + 1)
        for k in np.flatnonzero(near.any(axis=1)):
            squared[k, near[k]] = cdist(rows[i][k, None], rows[j][near[k]], "sqeuclidean")[0]
        return unit * np.sqrt(np.abs(squared))

    return fill_by_tiles(len(rows), tile)
