"""The Gower matrix, in full or as the coordinates that generate it."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._types import Floats

_NOTHING_VARIES = "All distances are zero: nothing varies, so there is nothing to explain."


def _check_size(size: float) -> None:
    if size == 0:
        raise ValueError(_NOTHING_VARIES)
    if not 1e-70 < size < 1e70:
        raise ValueError(
            f"The distances are of order {size:.0e}, too extreme to work with. Change the unit."
        )


def gower_matrix(distances: Floats) -> Floats:
    """Give G = −½ J (D∘D) J, with J the centring matrix."""
    _check_size(distances.max())
    gower = np.square(distances)
    means = gower.mean(axis=1)
    means -= means.mean() / 2
    gower -= means[:, None]
    gower -= means
    gower *= -0.5
    return gower


@dataclass(frozen=True, eq=False)
class Factored:
    """G = YYᵀ for centred Euclidean coordinates Y, with the few operations that a test needs."""

    coordinates: Floats

    # Makes NumPy leave `array @ self` to __rmatmul__.
    __array_ufunc__ = None

    @classmethod
    def of(cls, coordinates: Floats) -> "Factored":
        """Centre some coordinates."""
        centred = coordinates - coordinates[0]
        _check_size(max(centred.max(), -centred.min()))
        centred -= centred.mean(axis=0)
        return cls(centred)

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


Gower: TypeAlias = Floats | Factored


def in_full(gower: Gower) -> Floats:
    """Give the N × N matrix."""
    return gower.coordinates @ gower.coordinates.T if isinstance(gower, Factored) else gower


def quadratic_forms(gower: Gower, vectors: Floats) -> Floats:
    """Give vᵀGv for every vector along the last axis, in one matrix product."""
    flat = vectors.reshape(-1, len(gower))
    left = flat @ (gower.coordinates if isinstance(gower, Factored) else gower)
    right = left if isinstance(gower, Factored) else flat
    return np.einsum("ij,ij->i", left, right).reshape(vectors.shape[:-1])


def energy(gower: Gower) -> float:
    """Give tr(G²)."""
    square = gower.coordinates.T @ gower.coordinates if isinstance(gower, Factored) else gower
    return float(np.vdot(square, square))


def residual_gower(gower: Gower, basis: Floats) -> Floats:
    """Give RGR in full, with R the projection off an orthonormal basis."""
    product = gower @ basis
    product -= basis @ (basis.T @ product) / 2
    residual = np.hstack([basis, product]) @ np.hstack([product, basis]).T
    return np.subtract(in_full(gower), residual, out=residual)


def negative_share(gower: Floats) -> float:
    """Give the share of Σ|λ| that is in G's negative eigenvalues."""
    values = np.linalg.eigvalsh(gower)
    return abs(float(values[values < -1e-10 * values[-1]].sum() / np.abs(values).sum()))
