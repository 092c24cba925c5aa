"""The Gower matrix and the pseudo-F (McArdle and Anderson 2001)."""

from typing import Any

import numpy as np

from .._types import Floats


def gower_matrix(distances: Floats) -> Floats:
    """Give G = −½ J (D∘D) J, with J the centring matrix."""
    size = distances.max()
    if size == 0:
        raise ValueError("All distances are zero: nothing varies, so there is nothing to explain.")
    if not 1e-140 < size < 1e140:
        raise ValueError(
            f"The largest distance is {size:.3g}, too extreme to square. Change the unit."
        )
    gower = np.square(distances)
    means = gower.mean(axis=1)
    means -= means.mean() / 2
    gower -= means[:, None]
    gower -= means
    gower *= -0.5
    return gower


def quadratic_forms(gower: Floats, vectors: Floats) -> Floats:
    """Give vᵀGv for every vector along the last axis, in one matrix product."""
    flat = vectors.reshape(-1, len(gower))
    return np.einsum("ij,ij->i", flat @ gower, flat).reshape(vectors.shape[:-1])


def sum_of_squares(gower: Floats, basis: Floats) -> float:
    """Give tr(QᵀGQ) for an orthonormal Q."""
    return float(quadratic_forms(gower, basis.T).sum())


def residual_sum_of_squares(gower: Floats, basis: Floats) -> float:
    """Give what a basis leaves of tr(G), as exactly 0 where that is rounding."""
    total = float(np.trace(gower))
    residual = total - sum_of_squares(gower, basis)
    return residual if abs(residual) > 1e-14 * total else 0.0


def pseudo_f(ss: Any, df: int, residual_ss: Any, residual_df: int) -> Any:
    """Give (SS / df) / (residual SS / residual df)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(ss / df, residual_ss / residual_df)


def residual_gower(gower: Floats, basis: Floats) -> Floats:
    """Give RGR, with R the projection off an orthonormal basis."""
    product = gower @ basis
    product -= basis @ (basis.T @ product) / 2
    return gower - np.hstack([basis, product]) @ np.hstack([product, basis]).T


def negative_share(gower: Floats) -> float:
    """Give the share of Σ|λ| that is in G's negative eigenvalues."""
    values = np.linalg.eigvalsh(gower)
    return abs(float(values[values < -1e-10 * values[-1]].sum() / np.abs(values).sum()))
