"""Metrics that are Euclidean after one map: map N points instead of N² pairs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geomstats.geometry.complex_matrices import ComplexMatricesMetric
from geomstats.geometry.euclidean import CanonicalEuclideanMetric
from geomstats.geometry.hermitian import HermitianMetric
from geomstats.geometry.hpd_matrices import HPDEuclideanMetric
from geomstats.geometry.matrices import MatricesMetric
from geomstats.geometry.positive_lower_triangular_matrices import CholeskyMetric
from geomstats.geometry.spd_matrices import SPDEuclideanMetric
from geomstats.geometry.symmetric_matrices import (
    HollowMatricesPermutationInvariantMetric,
    NullRowSumsPermutationInvariantMetric,
)
from geomstats.information_geometry.poisson import PoissonMetric
from scipy.spatial.distance import cdist

from ..._types import Floats
from ..baselines import UpperCorrelationMetric, UpperEuclideanMetric, standardised, upper_triangle
from ..culprits import refuse
from ..registry import register_pairwise
from ..tiles import fill_by_tiles

#: Takes a metric and its points, and gives coordinates or NotImplemented.
_Map = Callable[[Any, Any], Any]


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


def _flat_after(*metric_classes: type) -> Callable[[_Map], _Map]:
    def register(to_coordinates: _Map) -> _Map:
        def routine(metric: Any, points: Any) -> Any:
            coordinates = to_coordinates(metric, points)
            return (
                coordinates if coordinates is NotImplemented else euclidean_distances(coordinates)
            )

        for metric_class in metric_classes:
            register_pairwise(metric_class)(routine)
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
    return np.hstack([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat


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


def _weighted(points: Floats, vectors: Floats, weights: tuple[float, float, float]) -> Any:
    """Lay out a‖X‖² + b‖v‖² + c(Σv)² as a sum of squares."""
    if min(weights) < 0 or any(0 < weight <= 1e-8 for weight in weights):
        return NotImplemented  # geomstats has rules of its own for such weights.
    parts = points.reshape(len(points), -1), vectors, vectors.sum(axis=1, keepdims=True)
    return np.hstack([np.sqrt(weight) * part for weight, part in zip(weights, parts, strict=True)])


@_flat_after(HollowMatricesPermutationInvariantMetric)
def _hollow(metric: Any, points: Floats) -> Any:
    return _weighted(points, points.sum(axis=2), (metric.alpha, metric.beta, metric.gamma))


@_flat_after(NullRowSumsPermutationInvariantMetric)
def _null_row_sums(metric: Any, points: Floats) -> Any:
    diagonal = np.diagonal(points, axis1=1, axis2=2)
    return _weighted(points, diagonal, (metric.alpha, metric.delta, metric.zeta))
