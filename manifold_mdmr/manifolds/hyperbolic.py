"""Hyperbolic space, through sinh(d / 2), which stays accurate both near and far."""

from dataclasses import replace

import numpy as np
from geomstats.geometry._hyperbolic import HyperbolicDiffeo
from geomstats.geometry.hyperboloid import Hyperboloid, HyperboloidMetric
from geomstats.geometry.minkowski import MinkowskiMetric
from geomstats.geometry.poincare_ball import PoincareBall, PoincareBallMetric
from geomstats.geometry.poincare_half_space import PoincareHalfSpace, PoincareHalfSpaceMetric
from geomstats.geometry.siegel import Siegel
from scipy.spatial.distance import cdist

from .._runtime import Job
from .._types import Floats, Points
from ..geometry.blocks import Blocks
from ..geometry.defaults import inherited_fault, is_plain
from ..geometry.errors import refuse
from ..geometry.points import ROUNDING, real
from ..geometry.record import Family, Geometry


def _check_hyperboloid(space: Hyperboloid, points: Points) -> Floats:
    points = real(space, points)
    height = np.sqrt(1 + np.sum(points[:, 1:] ** 2, axis=1))
    refuse(
        np.abs(points[:, 0] / height - 1) > ROUNDING,
        "is not on the hyperboloid: its first coordinate is {:.6g}, where the others call for "
        "{:.6g}. Check the model of hyperbolic space.",
        points[:, 0],
        height,
    )
    return np.column_stack([height, points[:, 1:]])


def _check_ball(space: PoincareBall | Siegel, points: Points) -> Points:
    norms = np.linalg.norm(points, ord=2, axis=(1, 2) if points.ndim == 3 else 1)
    fault = "has norm {:.6g}, but this space holds only norms below 1. Check the coordinates."
    refuse(norms >= 1, fault, norms)
    return points.astype(complex) if isinstance(space, Siegel) else real(space, points)


def _check_half_space(space: PoincareHalfSpace, points: Points) -> Floats:
    points = real(space, points)
    fault = "has {:.6g} as its last coordinate, which must be positive in this space."
    refuse(points[:, -1] <= 0, fault, points[:, -1])
    return points


def _conformal(points: Floats, weights: Floats) -> Blocks:
    """Solve sinh(d / 2) = ‖x − y‖ w(x) w(y)."""
    return Blocks(
        lambda i, j: 2 * np.arcsinh(cdist(points[i], points[j]) * weights[i, None] * weights[j])
    )


def _in_ball(points: Floats, job: Job) -> Blocks:
    radii = np.linalg.norm(points, axis=1)
    return _conformal(points, 1 / np.sqrt((1 - radii) * (1 + radii)))


def _on_hyperboloid(points: Floats, job: Job) -> Blocks:
    """Use the law of haversines, since the Minkowski product cancels far from the origin."""
    sinh_radius = np.linalg.norm(points[:, 1:], axis=1)
    radius = np.arcsinh(sinh_radius)
    direction = points[:, 1:] / np.where(sinh_radius > 0, sinh_radius, 1)[:, None]
    weights = np.sqrt(sinh_radius / 2)

    def between(i: slice, j: slice) -> Floats:
        along = np.sinh((radius[i, None] - radius[j]) / 2)
        across = cdist(direction[i], direction[j]) * weights[i, None] * weights[j]
        return 2 * np.arcsinh(np.hypot(along, across))

    return Blocks(between)


def _half_space(metric: PoincareHalfSpaceMetric, geometry: Geometry) -> Geometry:
    image = metric.image_space.metric
    if not (is_plain(image, PoincareBallMetric) and is_plain(metric.diffeo, HyperbolicDiffeo)):
        return geometry
    return replace(geometry, blocks=lambda x, _: _conformal(x, 1 / np.sqrt(2 * x[:, -1])))


def _hyperboloid(metric: HyperboloidMetric, geometry: Geometry) -> Geometry:
    plain = is_plain(metric._space.embedding_space.metric, MinkowskiMetric)
    return replace(geometry, blocks=_on_hyperboloid) if plain else geometry


FAMILY = Family(
    checks={
        Hyperboloid: _check_hyperboloid,
        PoincareBall: _check_ball,
        PoincareHalfSpace: _check_half_space,
        Siegel: _check_ball,
    },
    metrics={
        HyperboloidMetric: _hyperboloid,
        PoincareBallMetric: lambda _, geometry: replace(geometry, blocks=_in_ball),
        PoincareHalfSpaceMetric: _half_space,
    },
    caveats=inherited_fault(
        "HyperboloidMetric", "is wrong for points further than about 18 from the origin"
    )
    | inherited_fault("PoincareBallMetric", "stops growing at about 15 from the origin"),
)
