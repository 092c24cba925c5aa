"""Is each matrix positive definite beyond doubt?"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from ..._runtime import slabs
from ..._types import Floats, Points
from ...geometry.errors import SampleError, refuse
from ...geometry.points import FISHER_Z
from ...kernels import can_compile, is_loaded
from ..symmetric import check_symmetric

# What artanh makes of a unit diagonal that was first clipped to just below 1.
_CLIPPED_DIAGONALS = np.arctanh(
    1 - np.append(10.0 ** -np.arange(2, 17), 2.0 ** -np.array([23, 24, 52]))
)


def normalise(matrices: Points) -> Points:
    """Scale covariance matrices to correlation matrices, with a diagonal of exactly 1."""
    scale = 1 / np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1).real)
    correlations = matrices * (scale[..., :, None] * scale[..., None, :])
    np.einsum("...ii->...i", correlations)[...] = 1
    return correlations


def _resolution(matrices: Points) -> tuple[float, str]:
    """Find the eigenvalue that rounding alone could give a singular correlation matrix."""
    n = matrices.shape[1]
    exact = 10 * n * np.finfo(float).eps, ""
    first = matrices[0].real
    # A few round numbers are a worked example rather than a rounded measurement.
    if len(np.unique(first)) < 6:
        return exact
    if (first.diagonal() == 1).all():
        decimals = next((k for k in range(10) if np.abs(first.round(k) - first).max() < 1e-15), 0)
        if decimals >= 4:
            return 1.5 * 10.0**-decimals, f", which is zero in data rounded to {decimals} decimals"
    with np.errstate(over="ignore"):
        if (first.astype(np.float32) == first).all():
            return 2e-7 * np.sqrt(n), ", which is zero in single precision"
    return exact


def is_singular(matrices: Points, resolution: float | None = None) -> NDArray[np.bool_]:
    """Mark the matrices whose correlation matrix has an eigenvalue below `resolution`.

    Judging the correlations lets variables come in any mix of units.
    """
    resolution = _resolution(matrices)[0] if resolution is None else resolution
    singular = np.zeros(len(matrices), dtype=bool)
    (cholesky,) = get_lapack_funcs(["potrf"], [matrices])
    for part in slabs(matrices, 2**16):
        shifted = matrices[part].copy()
        np.einsum("kii->ki", shifted)[...] *= 1 - resolution
        singular[part] = [
            cholesky(matrix.T, lower=True, clean=False, overwrite_a=True)[1] for matrix in shifted
        ]
    return singular


def suits_lanes(matrices: Points) -> bool:
    """Tell whether these are many real matrices, small enough for several to stay in cache together."""
    return np.isrealobj(matrices) and len(matrices) >= 100 and 20 <= matrices.shape[1] <= 100


def _plainly_spd(matrices: Points) -> Points | None:
    """Give what `check_spd` would, from one compiled pass, if that leaves no doubt."""
    if not (is_loaded() and suits_lanes(matrices) and can_compile()):
        return None
    from ...kernels.spd.factors import survey

    resolution, _ = _resolution((matrices[:1] + matrices[0].T) * 0.5)
    means, gap, definite = survey(np.ascontiguousarray(matrices), 2 * resolution)
    if not (definite and gap <= 1e-8 * matrices.diagonal(0, 1, 2).min()):
        return None
    return means if gap else matrices


def check_spd(matrices: Points) -> Points:
    """Refuse a stack of finite square matrices unless each is symmetric positive definite."""
    if (plain := _plainly_spd(matrices)) is not None:
        _check_diagonal(plain.diagonal(0, 1, 2))
        return plain
    matrices = check_symmetric(matrices)
    diagonal = np.diagonal(matrices, axis1=1, axis2=2).real
    _check_diagonal(diagonal)
    resolution, why = _resolution(matrices)
    singular = (diagonal <= 0).any(axis=1) | is_singular(matrices, resolution)
    if singular.any():
        first, *others = np.flatnonzero(singular).tolist()
        values = np.linalg.eigvalsh(matrices[first])
        if values[0] < -1e-4 * np.abs(values).max():
            kind, why = "indefinite", ""
            advice = (
                "Pass covariances or correlations, not tangent vectors (nilearn's kind='tangent'). "
                "Matrices of partial correlations are often indefinite: use the precision matrices, or "
                "'upper-euclidean'. After thresholding or pairwise deletion, estimate them again with "
                f"shrinkage (Ledoit-Wolf). {_if_fisher_z(matrices)}"
            )
        else:
            kind = "singular"
            advice = (
                "That happens with fewer frames than regions, or when one region is a combination "
                "of others. Estimate the matrices with shrinkage (Ledoit-Wolf), use fewer regions, "
                "or use 'psd-bures-wasserstein', which takes any rank."
            )
        fault = (
            f"is {kind}, not positive definite: its smallest eigenvalue is {values[0]:.3g}{why}."
        )
        raise SampleError([first], f"{fault} {advice}".strip(), others)
    return matrices


def check_psd(matrices: Floats) -> Floats:
    """Refuse a stack of finite square matrices unless each is symmetric positive semidefinite."""
    matrices = check_symmetric(matrices)
    values = np.linalg.eigvalsh(matrices)
    refuse(
        values[:, 0] < -1e-4 * np.abs(values).max(axis=1),
        "is indefinite: its smallest eigenvalue is {:.3g}. Pass covariances or correlations, with their "
        f"diagonal, as they were before any thresholding. {_if_fisher_z(matrices)}".strip(),
        values[:, 0],
    )
    _check_diagonal(matrices.diagonal(0, 1, 2)[matrices.any(axis=(1, 2))])
    return matrices


def _if_fisher_z(matrices: Points) -> str:
    """Advise tanh only where the entries cannot be correlations: it would distort those that are."""
    beyond = np.abs(matrices[:, ~np.eye(matrices.shape[1], dtype=bool)]).max(initial=0) > 1
    return FISHER_Z if beyond else ""


def _check_diagonal(diagonal: Floats) -> None:
    refuse(
        ~diagonal.any(axis=1),
        f"has a zero diagonal. If these are plain correlations, only set the diagonal to 1. {FISHER_Z}",
    )
    constant = diagonal.size > len(diagonal) and (diagonal == diagonal[0, 0]).all()
    if constant and np.abs(_CLIPPED_DIAGONALS - diagonal[0, 0]).min() < 1e-4:
        raise ValueError(
            f"Every diagonal entry is {diagonal[0, 0]:.4f}, the Fisher z of a correlation that was "
            f"clipped just below 1. {FISHER_Z}"
        )
