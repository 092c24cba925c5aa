"""The whitened matrix W: each eigenvalue λ of RGR, clipped at zero, becomes λ / (λ + λ̄).

λ̄ is their mean over the degrees of freedom that Z leaves. A large eigendecomposition costs more than
ten tests, so it is the last resort: after coordinates, a matrix of low rank, and one with no negative
eigenvalue.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ..._memory import require_memory
from ..._types import Floats
from ...design.hypotheses import residualise
from ..gower import Factored, Gower, residual_gower

_SMALL = 400
_SKETCH = 128
# Eigenvalues below this share of λ̄ are as good as zero.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class Spectral:
    """W = V diag(weights) Vᵀ."""

    vectors: Floats
    weights: Floats

    def forms(self, rows: Floats) -> Floats:
        """Give vᵀWv for each row."""
        return (rows @ self.vectors) ** 2 @ self.weights

    def diagonal(self) -> Floats:
        """Give W's diagonal."""
        return self.vectors**2 @ self.weights

    def in_full(self) -> Floats:
        """Give the N × N matrix."""
        return self.vectors * self.weights @ self.vectors.T


@dataclass(frozen=True, eq=False)
class Triangular:
    """W = I − TᵀT, where T⁻¹ is the lower Cholesky factor of I + RGR / λ̄."""

    factor: Floats

    def forms(self, rows: Floats) -> Floats:
        """Give vᵀWv for each row."""
        product = blas.dtrmm(1.0, self.factor, rows.T, lower=True)
        return np.einsum("ij,ij->i", rows, rows) - np.einsum("ij,ij->j", product, product)

    def diagonal(self) -> Floats:
        """Give W's diagonal."""
        return 1 - np.einsum("ij,ij->j", self.factor, self.factor)

    def in_full(self) -> Floats:
        """Give the N × N matrix."""
        return np.eye(len(self.factor)) - self.factor.T @ self.factor


def whiten(gower: Gower, nuisance: Floats, wary: bool = False) -> Spectral | Triangular:
    """Give W. If `wary`, directions that may be no more than curvature keep the pseudo-F's weight.

    Curvature adds eigenvalues of both signs, about equal in sum, whose directions are squares and
    products of the true ones. Whitened, they make an effect of unequal spread, or of a covariate's
    square. So only eigenvalues above the sum of the negative ones are trusted.
    """
    count, dimension = len(gower), len(gower) - nuisance.shape[1]
    if isinstance(gower, Factored):
        left = residualise(gower.coordinates, nuisance)
        values, axes = np.linalg.eigh(left.T @ left)
        vectors = left @ (axes / np.sqrt(np.where(values > 0, values, np.inf)))
    else:
        way_out = "Use fewer samples, or statistic='pseudo-f'."
        require_memory(5 * count**2, f"With {count:,} samples, whitening", way_out)
        residual = residual_gower(gower, nuisance)
        level, found = residual.trace() / dimension, None
        if count > _SMALL and level > 1e-12 * gower.trace():
            found = _of_low_rank(residual, level)
            if found is None and _cholesky(residual, _NEGLIGIBLE * level) is not None:
                factor = _cholesky(residual, level)
                return Triangular(lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])
        values, vectors = found or np.linalg.eigh(residual)

    positive = np.maximum(values, 0)
    if positive.sum() <= 1e-12 * gower.trace():  # Z explains everything.
        return Spectral(vectors[:, :0], values[:0])
    level = positive.sum() / dimension
    weights = positive / (positive + level)
    if wary and (curvature := np.sum(positive - values)) > _NEGLIGIBLE * level:
        weights = np.where(values > curvature, weights, values / (values.max() + level))
    kept = np.abs(weights) > 1e-13
    return Spectral(vectors[:, kept], weights[kept])


def _cholesky(matrix: Floats, shift: float) -> Floats | None:
    """Give the lower factor of I + matrix / shift, or None if that is not positive definite."""
    shifted = matrix / shift
    shifted.flat[:: len(matrix) + 1] += 1
    factor, failed = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
    return None if failed else factor


def _of_low_rank(matrix: Floats, level: float) -> tuple[Floats, Floats] | None:
    """Give eigenvalues and vectors, if a few random combinations of the columns span all that matters."""
    probes, allowed = 8, 10 * _NEGLIGIBLE * level
    corner = np.linalg.eigvalsh(matrix[: 2 * _SKETCH, : 2 * _SKETCH])
    if np.sum(np.abs(corner) > allowed) > _SKETCH:  # The whole has at least the rank of a part.
        return None
    sketch = matrix @ np.random.default_rng(0).normal(size=(len(matrix), _SKETCH + probes))
    basis, triangle = np.linalg.qr(sketch)
    # What each further combination adds has the expected squared length of all that is missed.
    if np.sum(triangle[_SKETCH:, _SKETCH:] ** 2) > probes * allowed**2:
        return None
    values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
    return values, basis @ vectors
