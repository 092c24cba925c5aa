"""Hyperbolic space, through sinh(d / 2), which stays accurate both near and far."""

from typing import Any

import numpy as np
from geomstats.geometry._hyperbolic import HyperbolicDiffeo
from geomstats.geometry.hyperboloid import HyperboloidMetric
from geomstats.geometry.minkowski import MinkowskiMetric
from geomstats.geometry.poincare_ball import PoincareBallMetric
from geomstats.geometry.poincare_half_space import PoincareHalfSpaceMetric
from scipy.spatial.distance import cdist

from ..._types import Floats
from ..registry import is_plain, register_pairwise
from ..tiles import fill_by_tiles


def _conformal(points: Floats, weights: Floats) -> Floats:
    """Solve sinh(d / 2) = ‖x − y‖ w(x) w(y)."""

    def tile(i: slice, j: slice) -> Floats:
        return 2 * np.arcsinh(cdist(points[i], points[j]) * weights[i, None] * weights[j])

    return fill_by_tiles(len(points), tile)


@register_pairwise(PoincareBallMetric)
def _ball(metric: Any, points: Floats) -> Floats:
    radii = np.linalg.norm(points, axis=1)
    return _conformal(points, 1 / np.sqrt((1 - radii) * (1 + radii)))


@register_pairwise(PoincareHalfSpaceMetric)
def _half_space(metric: Any, points: Floats) -> Any:
    image = metric.image_space.metric
    if not (is_plain(image, PoincareBallMetric) and is_plain(metric.diffeo, HyperbolicDiffeo)):
        return NotImplemented
    return _conformal(points, 1 / np.sqrt(2 * points[:, -1]))


@register_pairwise(HyperboloidMetric)
def _hyperboloid(metric: Any, points: Floats) -> Any:
    """Use the law of haversines, since the Minkowski product cancels far from the origin."""
    if not is_plain(metric._space.embedding_space.metric, MinkowskiMetric):
        return NotImplemented
    sinh_radius = np.linalg.norm(points[:, 1:], axis=1)
    radius = np.arcsinh(sinh_radius)
    direction = points[:, 1:] / np.where(sinh_radius > 0, sinh_radius, 1)[:, None]
    weights = np.sqrt(sinh_radius / 2)

    def tile(i: slice, j: slice) -> Floats:
        along = np.sinh((radius[i, None] - radius[j]) / 2)
        across = cdist(direction[i], direction[j]) * weights[i, None] * weights[j]
        return 2 * np.arcsinh(np.hypot(along, across))

    return fill_by_tiles(len(points), tile)
