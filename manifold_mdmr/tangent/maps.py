"""A geometry's exp and log, tried before they are trusted."""

import numpy as np

from .._runtime import Job, Noted
from .._types import Floats, Points
from ..distances.all_pairs import all_pairs
from ..geometry.errors import refuse
from ..geometry.record import Geometry, Maps

#: No probe of symmetry: between nearly equal points it would take rounding for a fault.
UNPROBED = Job(both_ways=False)


def working_maps(geometry: Geometry, points: Points) -> Maps:
    """Refuse a geometry that has no working exp and log."""
    maps = geometry.maps
    try:
        if maps is None or points.dtype == object:
            raise TypeError("it has a distance alone" if maps is None else "its points are objects")
        others = points[np.unique(np.linspace(0, len(points) - 1, 9).astype(int))[1:]]
        vectors = maps.log(others, points[0])
        lengths = np.sqrt(maps.squared_norms(vectors, points[0]))
        maps.exp(vectors, points[0])
    except (AttributeError, NotImplementedError, TypeError, ValueError) as error:
        raise ValueError(
            f"An effect is estimated with a metric's exp, log and squared_norm, which {geometry.name} "
            f"does not provide ({error}). Use a Riemannian metric, such as 'spd-affine'."
        ) from error
    # A multiple of the distance has the same geodesics. A log can fail on its own at an antipode.
    distances = paired_distances(geometry, points[:1], others)
    usable = (lengths > 1e-4 * distances) & (distances > 1e-3 * distances.max())
    ratios = np.sort(lengths[usable] / distances[usable])
    if len(ratios) > 1 and ratios[-1] > 1.002 * ratios[0]:
        raise ValueError(
            f"The exp and log of {geometry.name} belong to another distance: the length of log is from "
            f"{ratios[0]:.3g} to {ratios[-1]:.3g} times dist. If the metric overrides dist and inherits "
            "them, give it an exp, log and inner_product of its own."
        )
    return maps


def paired_distances(geometry: Geometry, first: Points, second: Points) -> Floats:
    """Give the distance that the test itself would use, between each point and its partner."""
    pairs = np.stack(np.broadcast_arrays(first, second), axis=1)
    return np.array([all_pairs(geometry, pair, UNPROBED)[0][0, 1] for pair in pairs])


def checked_logs(geometry: Geometry, maps: Maps, points: Points, mean: Points) -> Noted[Points]:
    """Map points to the tangent space, refusing any to which exp does not lead back."""
    vectors = maps.log(points, mean)
    fault = (
        "cannot be mapped to the tangent space at the mean: the metric's exp does not undo its log there. "
        "It may lie opposite the mean, or the metric's maps may be unreliable."
    )
    refuse(~np.isfinite(vectors).reshape(len(points), -1).all(axis=1), fault)
    lengths = np.sqrt(maps.squared_norms(vectors, mean))
    size, outermost = lengths.max(), lengths.argmax()
    gaps = paired_distances(geometry, maps.exp(vectors, mean), points)
    refuse(gaps > 1e-3 * size + 1e-7 * (size == 0), fault)
    across = np.sqrt(maps.squared_norms(vectors - vectors[outermost], mean))
    (truly,) = paired_distances(geometry, points[[outermost]], points[[across.argmax()]])
    if across.max() <= 1.5 * truly + 1e-6 * size:
        return vectors, []
    return vectors, [
        "The points are spread so widely that the tangent space puts near ones far apart, so the fit "
        "and its length can mislead."
    ]


def velocities(maps: Maps, vectors: Points, base: Points) -> Points:
    """Give the rate at which a point's own entries change along each vector."""
    if not maps.charted:
        return vectors
    ahead, behind, further, back = (maps.exp(t * vectors, base) for t in (1e-3, -1e-3, 2e-3, -2e-3))
    return (8 * (ahead - behind) - (further - back)) / 12e-3
