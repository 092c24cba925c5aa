"""Vectors and matrices, a straight line apart."""

import math
from dataclasses import replace

import numpy as np
from geomstats.geometry.complex_matrices import ComplexMatricesMetric
from geomstats.geometry.euclidean import CanonicalEuclideanMetric, Euclidean
from geomstats.geometry.hermitian import Hermitian, HermitianMetric
from geomstats.geometry.matrices import Matrices, MatricesMetric
from geomstats.geometry.riemannian_metric import RiemannianMetric
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.symmetric_matrices import SymmetricHollowMatrices, SymmetricMatrices

from .._types import Floats, Points, Shape
from ..geometry.damage import lost_regions, missing_landmarks, missing_values
from ..geometry.errors import Labels
from ..geometry.points import as_array, finite, real
from ..geometry.record import Family, Geometry, Maps, Name


def upper_triangle(matrices: Floats) -> Floats:
    """List the entries above the diagonal, row by row."""
    n = matrices.shape[-1]
    flat = matrices.reshape(*matrices.shape[:-2], n * n)
    return flat.take(np.flatnonzero(~np.tri(n, dtype=bool)), axis=-1)


def entries(points: Points) -> Floats:
    """Give each point as one row of real numbers."""
    flat = points.reshape(len(points), math.prod(points.shape[1:]))
    return np.hstack([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat


def sum_of_squares(points: Points) -> Floats:
    """Give each point's squared Frobenius norm."""
    return np.sum(entries(points) ** 2, axis=1)


def symmetric_entries(matrices: Floats) -> Floats:
    """Give each symmetric matrix as a row of the same length, with no entry twice."""
    both = upper_triangle(matrices) + upper_triangle(matrices.swapaxes(1, 2))
    return np.hstack([matrices.diagonal(0, 1, 2), both / np.sqrt(2)])


def frobenius(metric: RiemannianMetric, geometry: Geometry) -> Geometry:
    """Measure a metric by the entries of its points."""
    symmetric = type(metric._space) in (SymmetricMatrices, SPDMatrices, SymmetricHollowMatrices)
    return replace(geometry, coordinates=symmetric_entries if symmetric else entries)


def _review(points: Points, labels: Labels) -> list[str]:
    square = points.shape == (len(points), len(points)) and len(points) > 2
    if square and not points.diagonal().any() and np.allclose(points, points.T, atol=0):
        return [
            "These points look like a distance matrix, and its rows were taken as coordinates. "
            "If they are distances, use geometry='precomputed'."
        ]
    return []


#: Arrays of any shape. geomstats' Euclidean(d) holds a d × d matrix, which a long vector cannot afford.
FLAT = Geometry(
    check=lambda points: finite(as_array(points)),
    coordinates=entries,
    dist=lambda a, b: np.linalg.norm(np.ravel(a - b)),
    maps=Maps(np.add, np.subtract, lambda vectors, _: sum_of_squares(vectors)),
)


def _euclidean(shape: Shape) -> Geometry:
    is_landmarks = len(shape) == 3 and shape[1] > shape[2] and shape[2] in (2, 3)
    gaps = missing_landmarks if is_landmarks else missing_values
    return replace(FLAT, reviews=(_review, lost_regions, gaps))


FAMILY = Family(
    names={"euclidean": Name(_euclidean, "any arrays", "the Euclidean distance")},
    checks={Euclidean: real, Matrices: real, Hermitian: lambda space, points: points},
    metrics=dict.fromkeys(
        [CanonicalEuclideanMetric, MatricesMetric, HermitianMetric, ComplexMatricesMetric],
        frobenius,
    ),
    caveats={
        "Euclidean": lambda _, geometry: geometry.with_review(missing_values),
        "Landmarks": lambda _, geometry: geometry.with_review(missing_landmarks),
    },
)
