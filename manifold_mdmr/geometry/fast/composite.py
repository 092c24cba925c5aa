"""Metrics made from other metrics. Each part takes its own best route."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from geomstats.geometry import full_rank_correlation_matrices as correlation
from geomstats.geometry.hpd_matrices import HPDLogEuclideanMetric
from geomstats.geometry.landmarks import L2LandmarksMetric
from geomstats.geometry.nfold_manifold import NFoldMetric
from geomstats.geometry.open_hemisphere import (
    OpenHemispherePullbackMetric,
    OpenHemispheresProductMetric,
)
from geomstats.geometry.poincare_polydisk import PoincarePolydiskMetric
from geomstats.geometry.pre_shape import PreShapeMetric
from geomstats.geometry.product_manifold import ProductRiemannianMetric
from geomstats.geometry.pullback_metric import PullbackDiffeoMetric
from geomstats.geometry.scalar_product_metric import ScalarProductMetric
from geomstats.geometry.spd_matrices import SPDLogEuclideanMetric, SPDPowerMetric
from geomstats.information_geometry.normal import UnivariateNormalMetric

from ..._types import Floats
from ..culprits import refuse
from ..dispatch import all_pairs
from ..embedding import EMBEDDERS, embedding_map
from ..registry import register_pairwise


@register_pairwise(ScalarProductMetric)
def _scaled(metric: Any, points: Any) -> Any:
    # Its `dist` is a closure that was fixed at construction, whatever the attributes now say.
    if getattr(metric.dist, "__wrapped__", None) != metric.underlying_metric.dist:
        return NotImplemented
    factor = np.sqrt(metric.scale)
    if not any(
        np.isscalar(c.cell_contents) and c.cell_contents == factor for c in metric.dist.__closure__
    ):
        return NotImplemented
    return factor * all_pairs(metric.underlying_metric, points)


@register_pairwise(PullbackDiffeoMetric)
@register_pairwise(SPDLogEuclideanMetric)
@register_pairwise(SPDPowerMetric)
@register_pairwise(HPDLogEuclideanMetric)
@register_pairwise(correlation.OffLogMetric)
@register_pairwise(correlation.LogScaledMetric)
@register_pairwise(correlation.EuclideanCholeskyMetric)
@register_pairwise(correlation.LogEuclideanCholeskyMetric)
@register_pairwise(correlation.PolyHyperbolicCholeskyMetric)
@register_pairwise(OpenHemispherePullbackMetric)
@register_pairwise(PreShapeMetric)
@register_pairwise(UnivariateNormalMetric)
def _pullback(metric: Any, points: Any) -> Floats:
    return all_pairs(metric.image_space.metric, _images(metric, points))


def _images(metric: Any, points: Any) -> Any:
    # One point at a time, since a user's map need not take a batch.
    with np.errstate(all="ignore"):
        images = np.stack([metric.diffeo(point.copy()) for point in points])
    refuse(
        ~np.isfinite(images).reshape(len(images), -1).all(axis=1),
        "is too close to the edge of the space for this metric, whose map gives NaN or infinity "
        "there. For matrices, estimate them with shrinkage (Ledoit-Wolf).",
    )
    return images


def _pullback_embedder(metric: Any) -> Any:
    embed = embedding_map(metric.image_space.metric)
    return embed and (lambda points: embed(_images(metric, points)))


EMBEDDERS[_pullback] = _pullback_embedder


def _in_quadrature(parts: Iterable[tuple[float, Any, Any]]) -> Floats:
    return np.sqrt(sum(weight * all_pairs(metric, points) ** 2 for weight, metric, points in parts))


@register_pairwise(ProductRiemannianMetric)
@register_pairwise(OpenHemispheresProductMetric)
def _product(metric: Any, points: Any) -> Floats:
    parts = zip(metric.factors, metric._space.project_from_product(points), strict=True)
    return _in_quadrature((1.0, factor, part) for factor, part in parts)


@register_pairwise(NFoldMetric)
@register_pairwise(L2LandmarksMetric)
@register_pairwise(PoincarePolydiskMetric)
def _copies(metric: Any, points: Any) -> Floats:
    """Go through the base's `dist`. geomstats goes through its `log`, which fails at antipodes."""
    scales = np.ones(points.shape[1]) if metric.scales is None else metric.scales
    base = metric._space.base_manifold.metric
    return _in_quadrature((scale, base, points[:, k]) for k, scale in enumerate(scales))
