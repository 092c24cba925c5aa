"""The Bures–Wasserstein distance for all pairs: d² = tr A + tr B − 2 Σ √λ, over the eigenvalues of AB."""

import functools
from collections.abc import Callable

import numpy as np

from ..._runtime import Job
from ..._types import Floats, Ints, Points
from ...geometry.blocks import Blocks
from ...geometry.record import Maps
from ...kernels.cholesky import factorise
from ..euclidean import sum_of_squares
from ..symmetric import adjoint, spectral
from .routes import involved, kernel_pays, pair_by_pair, quick_then_careful


def bures_wasserstein(matrices: Floats, job: Job) -> Blocks:
    """Prepare a stack of matrices that are known to be SPD."""
    careful = functools.partial(_with_care, matrices)
    if not kernel_pays(len(matrices), matrices.shape[1], job):
        return quick_then_careful(
            matrices.shape, _by_lapack(np.linalg.cholesky(matrices)), careful, job
        )
    from ...kernels.spd_pairs import WIDTH, for_products, pack, sums_over_tile  # Slow to import.

    packed, traces = for_products(pack(matrices), matrices), np.trace(matrices, axis1=1, axis2=2)
    size = np.exp(packed.log_scale / 2)

    def quick(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        roots, error = sums_over_tile(packed, rows, columns, roots=True)
        scale = 2 * size[rows, None] * size[columns]
        with np.errstate(all="ignore"):
            return traces[rows, None] + traces[columns] - scale * roots, scale * np.abs(error)

    return quick_then_careful(matrices.shape, quick, careful, job, WIDTH)


def between_factors(factors: Points, job: Job) -> Blocks:
    """Prepare the matrices FFᵀ, which may be singular."""

    def careful(i: Ints, j: Ints) -> Floats:
        return sum_of_squares(factors[i] - factors[j] @ _alignment(factors[i], factors[j]))

    return quick_then_careful(factors.shape, _by_lapack(factors), careful, job)


def _by_lapack(factors: Points) -> Callable[[slice, slice], tuple[Floats, Floats]]:
    traces = sum_of_squares(factors)

    def squared(i: Ints, j: Ints) -> tuple[Floats, Floats]:
        roots = np.linalg.svd(adjoint(factors[i]) @ factors[j], compute_uv=False).sum(axis=1)
        return traces[i] + traces[j] - 2 * roots, 8e-15 * roots

    return functools.partial(pair_by_pair, squared)


def _alignment(first: Points, second: Points) -> Points:
    """Give the orthogonal R for which ‖F − GR‖ is least. That is the distance, and no traces cancel in it."""
    left, _, right = np.linalg.svd(adjoint(second) @ first)
    return left @ right


def _with_care(matrices: Floats, first: Ints, second: Ints) -> Floats:
    """Compute d² for pairs that are ill-conditioned or nearly equal."""
    matrices, i, j = involved(matrices, first, second)
    factors = factorise(matrices)
    size = np.exp(factors.log_scale / 2)[:, None, None]
    lower, inverse = factors.lower * size, factors.inverse / size
    squared = sum_of_squares(lower[i] - lower[j] @ _alignment(lower[i], lower[j]))

    # Subtracting first keeps the digits in which two nearly equal matrices differ.
    change = inverse[i] @ (matrices[j] - matrices[i]) @ adjoint(inverse[i])
    near = sum_of_squares(change) < 1e-4
    step = lower[i[near]] @ spectral(change[near], lambda values: np.expm1(np.log1p(values) / 2))
    squared[near] = sum_of_squares(_least_step(lower[i[near]], step))
    return squared


def _least_step(factors: Floats, step: Floats) -> Floats:
    """Turn the factor L + step towards L, by Newton's method on the step alone, so that L never cancels."""
    left, sizes, right = np.linalg.svd(factors)
    step, identity = adjoint(left) @ step @ adjoint(right), np.eye(factors.shape[1])
    for _ in range(4):
        pull = sizes[:, :, None] * step
        half = (adjoint(pull) - pull) / (sizes[:, :, None] ** 2 + sizes[:, None] ** 2) / 2
        step += (sizes[:, :, None] * identity + step) @ np.linalg.solve(identity - half, 2 * half)
    return step


def _horizontal(vectors: Points, base: Points) -> Points:
    """Give S √A for the S that solves SA + AS = V, which moves the factor √A as V moves A."""
    values, axes = np.linalg.eigh(base)
    inner = adjoint(axes) @ vectors @ axes / (values[:, None] + values)
    return axes @ (inner * np.sqrt(values)) @ adjoint(axes)


def _exp(vectors: Points, base: Points) -> Points:
    factors = spectral(base, np.sqrt) + _horizontal(vectors, base)
    return factors @ adjoint(factors)


def _log(points: Points, base: Points) -> Points:
    root, factors = spectral(base, np.sqrt), np.linalg.cholesky(points)
    half = (factors @ _alignment(root, factors) - root) @ root
    return half + adjoint(half)


BURES_MAPS = Maps(_exp, _log, lambda vectors, base: sum_of_squares(_horizontal(vectors, base)))
