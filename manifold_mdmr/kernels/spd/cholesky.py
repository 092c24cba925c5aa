"""Cholesky factors, prepared once a matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dtrtri

from .. import Floats


@dataclass(frozen=True)
class Factors:
    """Matrices written as A = exp(log_scale) LLᵀ with det L = 1, so that no scale overflows."""

    lower: Floats
    inverse: Floats
    log_scale: Floats


def is_ill_conditioned(precision: Floats) -> NDArray[np.bool_]:
    """Tell from tr C⁻¹, with C the correlation matrix, whether rounding in the factor would show."""
    return ~(precision < 3e4)


def factorise(matrices: Floats) -> Factors:
    """Factor a stack of SPD matrices."""
    lower = np.linalg.cholesky(matrices)
    inverse = _invert(lower)
    deviations = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    precisions = np.einsum("kij,kij->kj", inverse, inverse)
    poor = is_ill_conditioned(np.sum(precisions * deviations**2, axis=1))
    if poor.any():
        lower[poor] = _polish(matrices[poor], lower[poor], inverse[poor], deviations[poor])
        inverse[poor] = _invert(lower[poor])
    half_log_scale = np.log(np.diagonal(lower, axis1=1, axis2=2)).mean(axis=1)
    size = np.exp(half_log_scale)[:, None, None]
    lower /= size
    inverse *= size
    return Factors(lower, inverse, 2 * half_log_scale)


def _invert(lower: Floats) -> Floats:
    inverse = np.empty_like(lower)
    for k, factor in enumerate(lower):
        inverse[k] = dtrtri(factor.T)[0].T
    return inverse


def _polish(matrices: Floats, lower: Floats, inverse: Floats, deviations: Floats) -> Floats:
    """Take one Newton step on LLᵀ = A, which brings the error from eps·κ down to eps·√κ.

    The residual needs more than double precision. Splitting off each row's leading 24 bits gives
    it that, because their products and the sums of those are exact.
    """
    unit = 2.0 ** (np.ceil(np.log2(deviations)) - 24)[:, :, None]
    high = np.round(lower / unit) * unit
    low = lower - high
    cross = (high + low / 2) @ low.swapaxes(1, 2)
    residual = (matrices - high @ high.swapaxes(1, 2)) - (cross + cross.swapaxes(1, 2))
    step = np.tril(inverse @ residual @ inverse.swapaxes(1, 2))
    step *= 1 - np.eye(matrices.shape[1]) / 2
    return lower + lower @ step
