"""Metrics that are Euclidean after one map: map N points instead of N² pairs."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from geomstats.geometry.complex_matrices import ComplexMatricesMetric
from geomstats.geometry.euclidean import CanonicalEuclideanMetric
from geomstats.geometry.hermitian import HermitianMetric
from geomstats.geometry.hpd_matrices import HPDEuclideanMetric
from geomstats.geometry.matrices import MatricesMetric
from geomstats.geometry.positive_lower_triangular_matrices import CholeskyMetric
from geomstats.geometry.spd_matrices import SPDEuclideanMetric, SPDMatrices
from geomstats.geometry.symmetric_matrices import (
    HollowMatricesPermutationInvariantMetric,
    NullRowSumsPermutationInvariantMetric,
    SymmetricHollowMatrices,
    SymmetricMatrices,
)
from geomstats.information_geometry.poisson import PoissonMetric

from ..._types import Floats
from ..baselines import UpperCorrelationMetric, UpperEuclideanMetric, standardised, upper_triangle
from ..culprits import refuse
from ..embedding import EMBEDDERS, euclidean_distances
from ..registry import register_pairwise

_Map = Callable[[Any, Any], Floats]


def _flat_after(*metric_classes: type, weights: tuple[str, ...] = ()) -> Callable[[_Map], _Map]:
    """Register a function of a metric and points that gives coordinates."""

    def register(to_coordinates: _Map) -> _Map:
        def embedder(metric: Any) -> Any:
            # geomstats has rules of its own for weights that are negative or tiny.
            odd = any(0 != getattr(metric, name) <= 1e-8 for name in weights)
            return None if odd else functools.partial(to_coordinates, metric)

        def routine(metric: Any, points: Any) -> Any:
            embed = embedder(metric)
            return NotImplemented if embed is None else euclidean_distances(embed(points))

        for metric_class in metric_classes:
            register_pairwise(metric_class)(routine)
        EMBEDDERS[routine] = embedder
        return to_coordinates

    return register


@_flat_after(
    CanonicalEuclideanMetric,
    MatricesMetric,
    SPDEuclideanMetric,
    HermitianMetric,
    ComplexMatricesMetric,
    HPDEuclideanMetric,
)
def _entries(metric: Any, points: Any) -> Floats:
    flat = points.reshape(len(points), -1)
    if np.iscomplexobj(flat):
        return np.hstack([flat.real, flat.imag])
    if type(metric._space) in (SymmetricMatrices, SPDMatrices, SymmetricHollowMatrices):
        both = upper_triangle(points) + upper_triangle(points.swapaxes(1, 2))
        return np.hstack([points.diagonal(0, 1, 2), both / np.sqrt(2)])
    return flat


@_flat_after(UpperEuclideanMetric)
def _upper(metric: Any, points: Floats) -> Floats:
    return upper_triangle(points)


@_flat_after(UpperCorrelationMetric)
def _standardised_upper(metric: Any, points: Floats) -> Floats:
    upper = upper_triangle(points)
    refuse(
        np.ptp(upper, axis=1) <= 1e-14 * np.abs(upper[:, 0]),
        "has the same value throughout its upper triangle, so it has no correlation with any other. "
        "Leave it out, or use 'upper-euclidean'.",
    )
    return standardised(upper)


@_flat_after(CholeskyMetric)
def _log_cholesky(metric: Any, points: Floats) -> Floats:
    diagonal = np.diagonal(points, axis1=1, axis2=2)
    return np.hstack([np.log(diagonal), upper_triangle(points.swapaxes(1, 2))])


@_flat_after(PoissonMetric)
def _root_rate(metric: Any, points: Floats) -> Floats:
    return 2 * np.sqrt(points)


def _weighted(metric: Any, points: Floats, vectors: Floats, b: float, c: float) -> Floats:
    """Lay out α‖X‖² + b‖v‖² + c(Σv)² as a sum of squares."""
    parts = _entries(metric, points), vectors, vectors.sum(axis=1, keepdims=True)
    weights = np.sqrt([metric.alpha, b, c])
    return np.hstack([weight * part for weight, part in zip(weights, parts, strict=True)])


@_flat_after(HollowMatricesPermutationInvariantMetric, weights=("alpha", "beta", "gamma"))
def _hollow(metric: Any, points: Floats) -> Floats:
    return _weighted(metric, points, points.sum(axis=2), metric.beta, metric.gamma)


@_flat_after(NullRowSumsPermutationInvariantMetric, weights=("alpha", "delta", "zeta"))
def _null_row_sums(metric: Any, points: Floats) -> Floats:
    return _weighted(metric, points, points.diagonal(0, 1, 2), metric.delta, metric.zeta)
