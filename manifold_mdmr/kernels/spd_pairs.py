"""The compiled route: Σ log²λ for `WIDTH` pairs of matrices at once.

With A = LLᵀ and B = KKᵀ, both of determinant 1, the λ are the eigenvalues of S = MMᵀ, M = L⁻¹K.
With A = XᵀX for a lower triangular X in the place of L⁻¹, they are those of AB.
"""

from dataclasses import dataclass, replace

import numpy as np

from . import Floats
from .cholesky import factorise, is_ill_conditioned
from .compiling import entry_point
from .householder import tridiagonalise
from .lanes import WIDTH, load_doubles, store
from .panels import aligned_empty, cholesky, gram, panel_layout, row_start, triangular_product
from .quadrature import DOUBLE, SINGLE, Rule, integrate, integrate_roots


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
    #: tr C⁻¹, with C the correlation matrix.
    precision: Floats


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
    return Packed(n, padding, lower, inverse, log_scale, precision)


@entry_point
def _compare(
    inverse: Floats,
    lower: Floats,
    n: int,
    lead: int,
    rule: Rule,
    roots: bool,
    work: tuple[Floats, ...],
    out: Floats,
) -> None:
    matrix, vectors, bands, doubles = work
    groups, _, width = lower.shape
    for group in range(groups):
        for i in range(min(len(inverse), lead + (group + 1) * width - 1)):
            triangular_product(inverse[i], lower[group], matrix, n)
            gram(matrix, n)
            tridiagonalise(matrix, vectors, bands, n)
            for lane in range(0, width, WIDTH):  # The integral is always in double precision.
                for k in range(2 * n):
                    store(doubles, k, load_doubles(bands, k * width + lane))
                if roots:
                    total, error = integrate_roots(doubles, n, rule)
                else:
                    total, error = integrate(doubles, n, rule)
                at = ((i * groups + group) * width + lane) // WIDTH
                store(out[0], at, total)
                store(out[1], at, error)


def workspace(lower: Floats, n: int) -> tuple[Floats, ...]:
    """Make room for a matrix, its reflections' vectors, and its bands in its own and double precision."""
    sizes = lower.shape[1], 4 * n + 4, 2 * n
    return *(aligned_empty(size, dtype=lower.dtype) for size in sizes), aligned_empty(2 * n)


def compare(inverse: Floats, lower: Floats, n: int, lead: int, roots: bool = False) -> Floats:
    """Give Σ log²λ, or Σ √λ, and its estimated error, for each L⁻¹ against each lane of K.

    Pairs below the diagonal, which the first lane meets at row `lead`, may be left at 0.
    """
    groups, _, width = lower.shape
    out = np.zeros((2, len(inverse), groups * width))
    _compare(
        inverse,
        lower,
        n,
        lead,
        DOUBLE if width == WIDTH else SINGLE,
        roots,
        workspace(lower, n),
        out,
    )
    return out


def for_products(packed: Packed, matrices: Floats) -> Packed:
    """Put X in the place of L⁻¹."""
    n = packed.n
    rows, columns = panel_layout(-(-n // 4) * 4)
    inside = (rows < n) & (columns < n)
    left = np.zeros_like(packed.inverse)
    flipped = np.linalg.cholesky(matrices[:, ::-1, ::-1])
    left[:, inside] = flipped[:, n - 1 - columns[inside], n - 1 - rows[inside]]
    return replace(packed, inverse=left * np.exp(-packed.log_scale / 2)[:, None])


def tile_of(packed: Packed, rows: slice, columns: slice) -> tuple[Floats, int, slice]:
    """Give the groups that hold some columns, the row at which they meet the diagonal, and their lanes."""
    first, skipped = divmod(columns.start + packed.padding, WIDTH)
    lower = packed.lower[first : -(-(columns.stop + packed.padding) // WIDTH)]
    lanes = slice(skipped, skipped + columns.stop - columns.start)
    return lower, columns.start - skipped - rows.start, lanes


def sums_over_tile(
    packed: Packed, rows: slice, columns: slice, *, roots: bool = False
) -> tuple[Floats, Floats]:
    """Give `compare`'s sums and errors, for those pairs of a tile that are above the diagonal."""
    lower, lead, lanes = tile_of(packed, rows, columns)
    total, error = compare(packed.inverse[rows], lower, packed.n, lead, roots)[:, :, lanes]
    return total, error
