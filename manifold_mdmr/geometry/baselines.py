"""The paper's two baselines as geomstats metrics: both look only at the strict upper triangle."""

from typing import Any

import numpy as np
from geomstats.geometry.riemannian_metric import RiemannianMetric

from .._types import Floats


def upper_triangle(matrices: Floats) -> Floats:
    """List the entries above the diagonal, row by row."""
    n = matrices.shape[-1]
    flat = matrices.reshape(*matrices.shape[:-2], n * n)
    return flat.take(np.flatnonzero(~np.tri(n, dtype=bool)), axis=-1)


def standardised(vectors: Floats) -> Floats:
    """Centre and scale to length 1, after which ‖x − y‖² = 2 (1 − ρ)."""
    centred = vectors - vectors.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


class UpperEuclideanMetric(RiemannianMetric):
    """The Euclidean distance between strict upper triangles."""

    def squared_dist(self, point_a: Any, point_b: Any) -> Any:
        """Sum the squared differences above the diagonal."""
        return self.squared_norm(point_a - point_b)

    def inner_product(self, tangent_vec_a: Any, tangent_vec_b: Any, base_point: Any = None) -> Any:
        """Sum the products above the diagonal."""
        return np.sum(upper_triangle(tangent_vec_a * tangent_vec_b), axis=-1)

    def exp(self, tangent_vec: Any, base_point: Any) -> Any:
        """Add."""
        return base_point + tangent_vec

    def log(self, point: Any, base_point: Any) -> Any:
        """Subtract."""
        return point - base_point


class UpperCorrelationMetric(RiemannianMetric):
    """√(2 (1 − ρ)), with ρ the Pearson correlation between strict upper triangles."""

    def squared_dist(self, point_a: Any, point_b: Any) -> Any:
        """Give 2 (1 − ρ)."""
        a, b = standardised(upper_triangle(point_a)), standardised(upper_triangle(point_b))
        return np.sum((a - b) ** 2, axis=-1)
