"""The compiled route: Σ log²λ for `WIDTH` pairs of matrices at once.

With A = LLᵀ and B = KKᵀ, both of determinant 1, the λ are the eigenvalues of S = MMᵀ, M = L⁻¹K.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from .compiling import entry_point
from .factors import factorise, is_ill_conditioned
from .householder import tridiagonalise
from .lanes import WIDTH, store
from .panels import aligned_empty, cholesky, gram, panel_layout, row_start, triangular_product
from .quadrature import integrate


@dataclass(frozen=True)
class Packed:
    """Factors in `panel_layout`. The first group of lanes starts with `padding` spare copies."""

    n: int
    padding: int
    #: K, of shape (groups, entries, WIDTH).
    lower: Floats
    #: L⁻¹, of shape (matrices, entries).
    inverse: Floats
    log_scale: Floats


@entry_point
def _factorise(matrices: Floats, lower: Floats, inverse: Floats, work: Floats, out: Floats) -> None:
    """Fill `lower` and `inverse`, and `out` with each log scale and tr C⁻¹."""
    count, n, _ = matrices.shape
    padding = len(lower) * WIDTH - count
    for group in range(len(lower)):
        factors = lower[group]
        for entry in range(len(work)):
            for lane in range(WIDTH):
                factors[entry, lane] = work[entry, lane] = 0.0
        for lane in range(WIDTH):
            k = max(group * WIDTH + lane - padding, 0)
            for i in range(n):
                for j in range(i + 1):
                    factors[row_start(i) + 4 * j, lane] = matrices[k, i, j]
        cholesky(factors, work, n)
        for lane in range(WIDTH):
            k = max(group * WIDTH + lane - padding, 0)
            log_size = precision = 0.0
            for i in range(n):
                log_size += np.log(factors[row_start(i) + 4 * i, lane]) / n
                for j in range(i + 1):
                    precision += work[row_start(i) + 4 * j, lane] ** 2 * matrices[k, j, j]
            size, shrink = np.exp(log_size), np.exp(-log_size)
            for entry in range(len(work)):
                factors[entry, lane] *= shrink
                inverse[k, entry] = work[entry, lane] * size
            out[0, k], out[1, k] = 2 * log_size, precision


def pack(matrices: Floats) -> Packed:
    """Factor a stack of SPD matrices for the kernel."""
    count, n, _ = matrices.shape
    rows, columns = panel_layout(-(-n // 4) * 4)
    padding = -count % WIDTH
    lower = aligned_empty((count + padding) // WIDTH, len(rows))
    inverse, out = np.empty((count, len(rows))), np.empty((2, count))
    readonly = np.ascontiguousarray(matrices).view()
    readonly.flags.writeable = False  # Numba would compile again for a writable array.
    _factorise(readonly, lower, inverse, aligned_empty(len(rows)), out)

    log_scale, precision = out
    poor = np.flatnonzero(is_ill_conditioned(precision))
    if len(poor):
        polished = factorise(matrices[poor])
        inside = np.flatnonzero((rows < n) & (columns < n))
        groups, lanes = np.divmod(poor[:, None] + padding, WIDTH)
        lower[groups, inside, lanes] = polished.lower[:, rows[inside], columns[inside]]
        inverse[poor[:, None], inside] = polished.inverse[:, rows[inside], columns[inside]]
        log_scale[poor] = polished.log_scale
    return Packed(n, padding, lower, inverse, log_scale)


@entry_point
def _compare(
    inverse: Floats,
    lower: Floats,
    n: int,
    lead: int,
    work: tuple[Floats, Floats, Floats],
    out: Floats,
) -> None:
    """Fill `out` above the diagonal, which the first column crosses at row `lead`."""
    matrix, vectors, bands = work
    groups = len(lower)
    for group in range(groups):
        for i in range(min(len(inverse), lead + (group + 1) * WIDTH - 1)):
            triangular_product(inverse[i], lower[group], matrix, n)
            gram(matrix, n)
            tridiagonalise(matrix, vectors, bands, n)
            squared, error = integrate(bands, n)
            store(out, i * groups + group, squared)
            store(out, (len(inverse) + i) * groups + group, error)


def squared_log_norms(packed: Packed, rows: slice, columns: slice) -> tuple[Floats, Floats]:
    """Give Σ log²λ and its estimated error, for those pairs of a tile that are above the diagonal."""
    n, inverse = packed.n, packed.inverse[rows]
    first, skipped = divmod(columns.start + packed.padding, WIDTH)
    lower = packed.lower[first : -(-(columns.stop + packed.padding) // WIDTH)]
    work = aligned_empty(inverse.shape[1]), aligned_empty(4 * n + 4), aligned_empty(2 * n)
    out = np.zeros((2, len(inverse), len(lower) * WIDTH))
    _compare(inverse, lower, n, columns.start - skipped - rows.start, work, out)
    squared, error = out[:, :, skipped : skipped + columns.stop - columns.start]
    return squared, error
