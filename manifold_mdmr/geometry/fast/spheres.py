"""Arcs of great circles: spheres, the Hilbert sphere and Kendall's shapes."""

from typing import Any

import numpy as np
from geomstats.geometry.euclidean import CanonicalEuclideanMetric
from geomstats.geometry.functions import HilbertSphereMetric
from geomstats.geometry.hypersphere import HypersphereMetric
from geomstats.geometry.pre_shape import KendallShapeMetric, PreShapeBundle, PreShapeMetric
from scipy.spatial.distance import cdist

from ..._types import Floats
from ..points import to_unit_length
from ..registry import is_plain, register_pairwise
from ..tiles import fill_by_tiles, side_for


def _arcs(units: Floats) -> Floats:
    """Compute 2 atan(‖x − y‖ / ‖x + y‖), which unlike arccos is accurate near 0 and near π."""

    def tile(i: slice, j: slice) -> Floats:
        return 2 * np.arctan2(cdist(units[i], units[j]), cdist(units[i], -units[j]))

    return fill_by_tiles(len(units), tile)


@register_pairwise(HypersphereMetric)
def _sphere(metric: Any, points: Floats) -> Any:
    space = metric._space
    if space.intrinsic:  # geomstats would take the angles for a vector.
        if space.dim > 2:
            raise ValueError(
                "geomstats defines intrinsic coordinates for the circle and the 2-sphere alone. "
                f"Pass unit vectors and Hypersphere({space.dim})."
            )
        return _arcs(space.intrinsic_to_extrinsic_coords(points))
    if not is_plain(space.embedding_space.metric, CanonicalEuclideanMetric):
        return NotImplemented
    return _arcs(to_unit_length(points))


@register_pairwise(HilbertSphereMetric)
def _hilbert_sphere(metric: Any, points: Floats) -> Any:
    """Give the angle under the metric's own inner product, which geomstats' `dist` is not."""
    steps = np.diff(metric._space._sinf.domain)
    trapezoid = (np.append(steps, 0) + np.append(0, steps)) / 2
    return _arcs(to_unit_length(points * np.sqrt(trapezoid)))


def _procrustes_residuals(a: Floats, b: Floats) -> Floats:
    """Give min ‖A − BR‖ over rotations R, for each A against each B."""
    left, _, right = np.linalg.svd(b.swapaxes(1, 2) @ a[:, None])
    left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
    return np.linalg.norm(a[:, None] - b @ (left @ right), axis=(2, 3))


@register_pairwise(KendallShapeMetric)
def _kendall(metric: Any, points: Floats) -> Any:
    total = metric._total_space
    if not (
        is_plain(total.metric, PreShapeMetric) and is_plain(total.fiber_bundle, PreShapeBundle)
    ):
        return NotImplemented

    def tile(i: slice, j: slice) -> Floats:
        return 2 * np.arcsin(_procrustes_residuals(points[i], points[j]) / 2)

    side = side_for(points[0].size)
    return fill_by_tiles(len(points), tile, height=side, width=side)
