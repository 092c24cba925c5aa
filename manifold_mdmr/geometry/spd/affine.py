"""d(A, B) = ‖log(A^−½ B A^−½)‖ for all pairs: a quick route first, then care where it is needed."""

import functools

import numpy as np

from ..._types import Floats, Ints
from ..job import current_job
from ..tiles import fill_by_tiles
from .factors import Factors, factorise

_TOLERANCE = 4e-10  # in d², relative
_NEARLY_EQUAL = 1e-3
_LARGEST_FOR_KERNEL = 400


def affine_invariant_distances(matrices: Floats) -> Floats:
    """Compute all distances in a stack of matrices that are known to be SPD."""
    count, n, _ = matrices.shape
    if current_job().screening and 16 <= n <= 100 and 32 <= count <= 1000:
        from .screening import screened_distances

        if (screened := screened_distances(matrices)) is not None:
            return screened
    # Tiles of some milliseconds keep the threads level and Ctrl-C prompt.
    if _kernel_pays(count, n):
        from .kernel import WIDTH, pack, squared_log_norms  # Numba is slow to import.

        packed = pack(matrices)
        route, log_scale = functools.partial(squared_log_norms, packed), packed.log_scale
        height = int(np.clip(1e8 / (n + 8) ** 3, 2, 256))
        width = WIDTH * int(np.clip(2e7 / (n + 8) ** 3 / min(count, height) * 3, 1, 8))
    else:
        factors = factorise(matrices)
        route, log_scale = functools.partial(_by_lapack, factors), factors.log_scale
        height, width = int(np.clip(5e4 / n**2, 1, 256)), int(np.clip(1000 / n, 1, 8))

    def tile(rows: slice, columns: slice) -> Floats:
        squared, error = route(rows, columns)
        squared = squared + n * (log_scale[rows, None] - log_scale[columns]) ** 2
        doubtful = ~(error < _TOLERANCE * squared) | np.isinf(squared)
        squared[doubtful] = 0.0
        i, j = np.nonzero(np.triu(doubtful, rows.start - columns.start + 1))
        for start in range(0, len(i), step := max(1, 2**19 // n**2)):
            a, b = i[start : start + step], j[start : start + step]
            squared[a, b] = _with_care(matrices, a + rows.start, b + columns.start)
        return np.sqrt(squared)

    return fill_by_tiles(count, tile, height=height, width=width)


def _kernel_pays(count: int, n: int) -> bool:
    """Choose by the job alone, never by what is already compiled, so that results repeat."""
    pairs = count * (count - 1) / 2
    lapack_seconds = pairs * (2e-6 + 3e-8 * n**2 + 1e-10 * n**3)
    small = pairs < 5000 and lapack_seconds < 0.5
    return n <= _LARGEST_FOR_KERNEL and (current_job().repeated or not small)


def _by_lapack(factors: Factors, rows: slice, columns: slice) -> tuple[Floats, Floats]:
    """Give Σ log²λ of the scaled matrices, and its estimated error."""
    product = factors.inverse[rows, None] @ factors.lower[columns]
    values = np.linalg.eigvalsh(product @ product.swapaxes(-1, -2))
    with np.errstate(all="ignore"):
        squared = np.sum(np.log(values) ** 2, axis=-1)
        condition = values[..., -1] / values[..., 0]
        error = 2e-16 * condition * np.log(condition) + 1e-14 * values.shape[-1]
    return squared, error


def _with_care(matrices: Floats, first: Ints, second: Ints) -> Floats:
    """Compute d² for pairs that are ill-conditioned or nearly equal."""
    involved, places = np.unique([*first, *second], return_inverse=True)
    i, j = np.split(places, 2)
    matrices = matrices[involved]
    factors, n = factorise(matrices), matrices.shape[1]
    # Singular values of M, since forming MMᵀ squares the condition number.
    singular = np.linalg.svd(factors.inverse[i] @ factors.lower[j], compute_uv=False)
    squared = 4 * np.sum(np.log(singular) ** 2, axis=-1)
    squared += n * (factors.log_scale[i] - factors.log_scale[j]) ** 2

    # Subtracting first keeps the digits in which two nearly equal matrices differ.
    near = squared < _NEARLY_EQUAL**2
    i, j = i[near], j[near]
    whiten = factors.inverse[i] * np.exp(-factors.log_scale[i] / 2)[:, None, None]
    change = whiten @ (matrices[j] - matrices[i]) @ whiten.swapaxes(1, 2)
    squared[near] = np.sum(np.log1p(np.linalg.eigvalsh(change)) ** 2, axis=-1)
    return squared
