"""The Bures–Wasserstein distance for all pairs: d² = tr A + tr B − 2 Σ √λ, over the eigenvalues of AB."""

import functools

import numpy as np

from ..._runtime import Job
from ..._types import Floats, Ints
from ...geometry.blocks import Blocks
from .routes import kernel_pays, pair_by_pair, quick_then_careful


def bures_wasserstein(matrices: Floats, job: Job) -> Blocks:
    """Prepare a stack of matrices that are known to be SPD."""
    factors = np.linalg.cholesky(matrices)
    if not kernel_pays(len(matrices), matrices.shape[1], job):
        return between_factors(factors, job)
    from ...kernels.spd_pairs import WIDTH, for_products, pack, sums_over_tile  # Slow to import.

    packed, traces = for_products(pack(matrices), matrices), np.trace(matrices, axis1=1, axis2=2)
    size = np.exp(packed.log_scale / 2)

    def quick(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        roots, error = sums_over_tile(packed, rows, columns, roots=True)
        scale = 2 * size[rows, None] * size[columns]
        with np.errstate(all="ignore"):
            return traces[rows, None] + traces[columns] - scale * roots, scale * np.abs(error)

    return quick_then_careful(
        matrices.shape, quick, functools.partial(_aligned, factors), job, WIDTH
    )


def between_factors(factors: Floats, job: Job) -> Blocks:
    """Prepare the matrices FFᵀ, which may be singular."""
    traces = np.einsum("kij,kij->k", factors, factors)

    def by_lapack(i: Ints, j: Ints) -> tuple[Floats, Floats]:
        roots = np.linalg.svd(factors[i].swapaxes(1, 2) @ factors[j], compute_uv=False).sum(axis=1)
        return traces[i] + traces[j] - 2 * roots, 8e-15 * roots

    quick = functools.partial(pair_by_pair, by_lapack)
    return quick_then_careful(factors.shape, quick, functools.partial(_aligned, factors), job)


def _aligned(factors: Floats, i: Ints, j: Ints) -> Floats:
    """Give min ‖F − GR‖² over orthogonal R, in which no traces cancel."""
    left, _, right = np.linalg.svd(factors[j].swapaxes(1, 2) @ factors[i])
    return np.sum((factors[i] - factors[j] @ (left @ right)) ** 2, axis=(1, 2))
