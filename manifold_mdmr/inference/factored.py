"""The Gower matrix of Euclidean data, which need never be formed."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime import slabs
from .._types import Floats


@dataclass(frozen=True, eq=False)
class Factored:
    """G = YYᵀ for centred coordinates Y, with the few operations that a test needs."""

    coordinates: Floats

    # Makes NumPy leave `array @ self` to __rmatmul__.
    __array_ufunc__ = None

    def __len__(self) -> int:
        return len(self.coordinates)

    def __matmul__(self, columns: Floats) -> Floats:
        return self.coordinates @ (self.coordinates.T @ columns)

    def __rmatmul__(self, rows: Floats) -> Floats:
        return rows @ self.coordinates @ self.coordinates.T

    def diagonal(self) -> Floats:
        """Give each sample's squared distance to the centroid."""
        return np.einsum("ij,ij->i", self.coordinates, self.coordinates)

    def trace(self) -> Any:
        """Give the total sum of squares."""
        return np.vdot(self.coordinates, self.coordinates)

    def forms(self, rows: Floats) -> Floats:
        """Give vᵀGv for each row."""
        projected = rows @ self.coordinates
        return np.einsum("ij,ij->i", projected, projected)

    @functools.cached_property
    def energy(self) -> float:
        """tr(G²)."""
        parts = (self.coordinates[rows] for rows in slabs(self.coordinates, 2**22))
        square = sum(part.T @ part for part in parts)
        return float(np.vdot(square, square))

    def in_full(self) -> Floats:
        """Give the N × N matrix."""
        return self.coordinates @ self.coordinates.T
