"""The Gower matrix: in full, folded in half, or as the coordinates that generate it."""

import contextlib
from typing import TypeAlias

import numpy as np

from .._memory import require_memory
from .._types import Floats
from .factored import Factored
from .folded import Folded, folded

Gower: TypeAlias = Floats | Factored | Folded
#: Distances, or else coordinates.
Measured: TypeAlias = Floats | Factored

_WORTH_FOLDING = 600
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


def factored(coordinates: Floats) -> Factored:
    """Give the Gower matrix of Euclidean coordinates, by centring them."""
    centred = coordinates - coordinates[0]
    _check_size(max(centred.max(), -centred.min()))
    centred -= centred.mean(axis=0)
    return Factored(centred)


def gower_of(measured: Measured) -> contextlib.AbstractContextManager[Gower]:
    """Give G in its cheapest form. Until the block ends, it may occupy the distances' own memory."""
    if isinstance(measured, Factored):
        return contextlib.nullcontext(measured)
    if len(measured) < _WORTH_FOLDING:
        return contextlib.nullcontext(gower_matrix(measured))
    _check_size(measured[0].max() or measured.max())
    return folded(measured)


def require_full(count: int, what: str, way_out: str) -> None:
    """Refuse a method that works on RGR and its copies, if those cannot fit."""
    require_memory(5 * count**2, f"With {count:,} samples, {what}", way_out)


def quadratic_forms(gower: Gower, vectors: Floats) -> Floats:
    """Give vᵀGv for every vector along the last axis, in one matrix product."""
    rows = vectors.reshape(-1, len(gower))
    forms = (
        np.einsum("ij,ij->i", rows @ gower, rows)
        if isinstance(gower, np.ndarray)
        else gower.forms(rows)
    )
    return forms.reshape(vectors.shape[:-1])


def energy(gower: Gower) -> float:
    """Give tr(G²)."""
    return float(np.vdot(gower, gower)) if isinstance(gower, np.ndarray) else gower.energy


def residual_gower(gower: Gower, basis: Floats) -> Floats:
    """Give RGR in full, with R the projection off an orthonormal basis."""
    product = gower @ basis
    product -= basis @ (basis.T @ product) / 2
    residual = np.hstack([basis, product]) @ np.hstack([product, basis]).T
    full = gower if isinstance(gower, np.ndarray) else gower.in_full()
    return np.subtract(full, residual, out=residual)


def negative_share(gower: Floats) -> float:
    """Give the share of Σ|λ| that is in G's negative eigenvalues."""
    values = np.linalg.eigvalsh(gower)
    return abs(float(values[values < -1e-10 * values[-1]].sum() / np.abs(values).sum()))
