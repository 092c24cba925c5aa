"""d(A, B) = ‖log(A^−½ B A^−½)‖ for all pairs: a quick route first, then care where it is needed."""

from collections.abc import Callable

import numpy as np

from ..._types import Floats, Ints
from ..job import current_job
from ..tiles import fill_by_tiles
from .factors import Factors, factorise

#: Takes rows and columns, and gives Σ log²λ of the scaled matrices with its estimated error.
_Route = Callable[[slice, slice], tuple[Floats, Floats]]

_TOLERANCE = 4e-10  # in d², relative
_NEARLY_EQUAL = 1e-3
_LARGEST_FOR_KERNEL = 400


def affine_invariant_distances(matrices: Floats) -> Floats:
    """Compute all distances in a stack of matrices that are known to be SPD."""
    count, n, _ = matrices.shape
    factors = factorise(matrices)
    route = _kernel_route(factors) if _kernel_pays(count, n) else _lapack_route(factors)

    def tile(rows: slice, columns: slice) -> Floats:
        squared, error = route(rows, columns)
        squared = squared + n * (factors.log_scale[rows, None] - factors.log_scale[columns]) ** 2
        i, j = np.nonzero(~(error < _TOLERANCE * squared) | np.isinf(squared))
        squared[i, j] = 0.0
        wanted = i + rows.start < j + columns.start
        if wanted.any():
            i, j = i[wanted], j[wanted]
            squared[i, j] = _with_care(factors, i + rows.start, j + columns.start)
        return np.sqrt(squared)

    # Tiles of some tens of milliseconds keep the threads level and Ctrl-C prompt.
    return fill_by_tiles(count, tile, height=int(np.clip(3e7 / n**3, 1, 2048)), width=8)


def _kernel_pays(count: int, n: int) -> bool:
    """Choose by the job alone, never by what is already compiled, so that results repeat."""
    pairs = count * (count - 1) / 2
    lapack_seconds = pairs * (2e-6 + 3e-8 * n**2 + 1e-10 * n**3)
    small = pairs < 5000 and lapack_seconds < 0.5
    return 1 < n <= _LARGEST_FOR_KERNEL and (current_job().repeated or not small)


def _kernel_route(factors: Factors) -> _Route:
    from .kernel import panel_layout, squared_log_norms  # Numba is slow to import.

    count, n, _ = factors.lower.shape
    row, column = panel_layout(-(-n // 4) * 4)
    # Padding reads the top right corner, which is zero.
    entries = np.where((row < n) & (column < n), row * n + column, n - 1)
    lower = factors.lower.reshape(count, -1).take(entries, axis=1)
    inverse = factors.inverse.reshape(count, -1).take(entries, axis=1)
    return lambda rows, columns: squared_log_norms(inverse[rows], lower[columns], n)


def _lapack_route(factors: Factors) -> _Route:
    def route(rows: slice, columns: slice) -> tuple[Floats, Floats]:
        product = factors.inverse[rows, None] @ factors.lower[columns]
        values = np.linalg.eigvalsh(product @ product.swapaxes(-1, -2))
        with np.errstate(all="ignore"):
            squared = np.sum(np.log(values) ** 2, axis=-1)
            condition = values[..., -1] / values[..., 0]
            error = 2e-16 * condition * np.log(condition) + 1e-14 * values.shape[-1]
        return squared, error

    return route


def _with_care(factors: Factors, i: Ints, j: Ints) -> Floats:
    """Compute d² for pairs that are ill-conditioned or nearly equal."""
    n = factors.lower.shape[1]
    # Singular values of M, since forming MMᵀ squares the condition number.
    singular = np.linalg.svd(factors.inverse[i] @ factors.lower[j], compute_uv=False)
    squared = 4 * np.sum(np.log(singular) ** 2, axis=-1)
    squared += n * (factors.log_scale[i] - factors.log_scale[j]) ** 2

    # Subtracting first keeps the digits in which two nearly equal matrices differ.
    near = squared < _NEARLY_EQUAL**2
    i, j = i[near], j[near]
    whiten = factors.inverse[i] * np.exp(-factors.log_scale[i] / 2)[:, None, None]
    change = whiten @ (factors.matrices[j] - factors.matrices[i]) @ whiten.swapaxes(1, 2)
    squared[near] = np.sum(np.log1p(np.linalg.eigvalsh(change)) ** 2, axis=-1)
    return squared
