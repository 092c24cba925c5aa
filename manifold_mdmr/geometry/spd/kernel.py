"""The compiled kernel: Σ log²λ for one matrix against `WIDTH` others at once.

With A = LLᵀ and B = KKᵀ, both of determinant 1, the λ are the eigenvalues of S = MMᵀ, M = L⁻¹K.
S is reduced to a tridiagonal T, and the sum is read from determinants of T through

    log²λ = 2 ∫₀^∞ log[(λ + t)(1 + tλ) / (λ (1 + t)²)] ds,    t = exp(−s),

so no eigenvalue is ever computed.

Triangular and symmetric matrices are stored as panels of four rows, each panel column by column up
to the end of its diagonal block. `panel_layout` is the definition.
"""

import contextlib
import inspect
import math
import zlib
from typing import Any

import numba
import numpy as np

from ..._types import Floats, Ints
from . import lanes
from .lanes import WIDTH, all_below, copysign, exponent, load, normaliser, splat, sqrt, store

# The midpoint rule's relative error is about 50 exp(−2π² / _STEP).
_STEP = 0.7
_RATIO = math.exp(-_STEP)
# Nodes stop once both t and the integrand are below this. The tail's error is its cube.
_TAIL_STARTS = 2e-4
_MAX_NODES = 64
# Past that point the integrand is c₁t + c₂t², so the last two nodes give the sum of all the rest.
_TAIL_OF_SECOND_LAST = -(_RATIO**3) / ((1 - _RATIO) * (1 - _RATIO**2))
_TAIL_OF_LAST = (_RATIO + _RATIO**2 - _RATIO**3) / ((1 - _RATIO) * (1 - _RATIO**2))

# No reference counting: nothing here allocates.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "_nrt": False}
_step: Any = numba.njit(**_OPTIONS)
_inlined: Any = numba.njit(**_OPTIONS, forceinline=True)


def panel_layout(size: int) -> tuple[Ints, Ints]:
    """List the row and the column of each stored entry, for a size that is a multiple of four."""
    panels, columns, rows = np.indices((size // 4, size, 4)).reshape(3, -1)
    stored = columns < 4 * panels + 4
    return (4 * panels + rows)[stored], columns[stored]


def aligned_empty(*shape: int) -> Floats:
    """Allocate groups of lanes that never straddle a cache line."""
    size = math.prod(shape) * WIDTH
    buffer = np.empty(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(*shape, WIDTH)


@_inlined
def _row_start(row: int) -> int:
    panel = row >> 2
    return 8 * panel * (panel + 1) + (row & 3)


@_inlined
def _load4(array: Floats, at: int) -> Any:
    return load(array, at), load(array, at + 1), load(array, at + 2), load(array, at + 3)


@_inlined
def _add4(total: Any, column: Any, factor: Any, top: int) -> Any:
    return (
        total[0] + column[0] * factor if top <= 0 else total[0],
        total[1] + column[1] * factor if top <= 1 else total[1],
        total[2] + column[2] * factor if top <= 2 else total[2],
        total[3] + column[3] * factor,
    )


@_inlined
def _store4(array: Floats, at: int, column: Any) -> None:
    store(array, at, column[0])
    store(array, at + 1, column[1])
    store(array, at + 2, column[2])
    store(array, at + 3, column[3])


@_inlined
def _add_outer(block: Any, a: Any, b: Any, top: int, left: int, right: int) -> Any:
    """Add abᵀ from row `top` down, in columns `left` to `right`: the rest is known to be zero.

    The limits are constants once inlined, so no branch survives compilation.
    """
    return (
        _add4(block[0], a, b[0], top) if left <= 0 <= right else block[0],
        _add4(block[1], a, b[1], top) if left <= 1 <= right else block[1],
        _add4(block[2], a, b[2], top) if left <= 2 <= right else block[2],
        _add4(block[3], a, b[3], top) if left <= 3 <= right else block[3],
    )


@_inlined
def _zero_block() -> Any:
    zero = splat(0.0)
    column = zero, zero, zero, zero
    return column, column, column, column


@_inlined
def _store_block(array: Floats, at: int, block: Any) -> None:
    _store4(array, at, block[0])
    _store4(array, at + 4, block[1])
    _store4(array, at + 8, block[2])
    _store4(array, at + 12, block[3])


@_inlined
def _splat4(array: Floats, at: int) -> Any:
    return splat(array[at]), splat(array[at + 1]), splat(array[at + 2]), splat(array[at + 3])


@_inlined
def _load_row(array: Floats, row: int, column: int) -> Any:
    at = _row_start(row) + 4 * column
    return load(array, at), load(array, at + 4), load(array, at + 8), load(array, at + 12)


@_step
def _triangular_product(inverse: Floats, factors: Floats, out: Floats, n: int) -> None:
    """Set `out` to M = L⁻¹K, in 4 × 4 blocks that stay in registers."""
    for row in range(0, n, 4):
        panel = _row_start(row)
        for column in range(0, row + 4, 4):
            block = _zero_block()
            if column < row:
                for k in range(4):  # through K's diagonal block
                    a = _splat4(inverse, panel + 4 * (column + k))
                    block = _add_outer(block, a, _load_row(factors, column + k, column), 0, 0, k)
            for k in range(column + 4, row):
                a = _splat4(inverse, panel + 4 * k)
                block = _add_outer(block, a, _load_row(factors, k, column), 0, 0, 3)
            for k in range(4):  # through L⁻¹'s diagonal block
                a = _splat4(inverse, panel + 4 * (row + k))
                block = _add_outer(block, a, _load_row(factors, row + k, column), k, 0, 3)
            _store_block(out, panel + 4 * column, block)


@_step
def _gram(matrix: Floats, n: int) -> None:
    """Replace M by MMᵀ, from the last block back so that nothing is lost before it is read."""
    for row in range((n - 1) & ~3, -1, -4):
        panel = _row_start(row)
        for column in range(row, -1, -4):
            other = _row_start(column)
            block = _zero_block()
            for k in range(column):
                a, b = _load4(matrix, panel + 4 * k), _load4(matrix, other + 4 * k)
                block = _add_outer(block, a, b, 0, 0, 3)
            for k in range(4):  # through the other panel's diagonal block
                at = 4 * (column + k)
                a, b = _load4(matrix, panel + at), _load4(matrix, other + at)
                block = _add_outer(block, a, b, 0, k, 3)
            _store_block(matrix, panel + 4 * column, block)


@_inlined
def _update_and_multiply(matrix: Floats, vectors: Floats, size: int) -> Any:
    """Apply S ← S − vwᵀ − wvᵀ and form p = Su in one pass over the leading rows, two at a time.

    `vectors` interleaves v, w, u and p. An odd size takes in one row too many, where u is zero.
    Returns uᵀSu.
    """
    quadratic = splat(0.0)
    for row in range(0, size, 2):
        start = _row_start(row)
        v0, w0, u0, _ = _load4(vectors, 4 * row)
        v1, w1, u1, _ = _load4(vectors, 4 * row + 4)
        at = start + 4 * row
        s00 = load(matrix, at) - v0 * w0 - w0 * v0
        s10 = load(matrix, at + 1) - v1 * w0 - w1 * v0
        s11 = load(matrix, at + 5) - v1 * w1 - w1 * v1
        store(matrix, at, s00)
        store(matrix, at + 1, s10)
        store(matrix, at + 5, s11)
        p0 = corner0 = s00 * u0 + s10 * u1
        p1 = corner1 = s10 * u0 + s11 * u1
        for k in range(0, 4 * row, 4):
            v, w, u, p = _load4(vectors, k)
            s0 = load(matrix, start + k) - v0 * w - w0 * v
            s1 = load(matrix, start + k + 1) - v1 * w - w1 * v
            store(matrix, start + k, s0)
            store(matrix, start + k + 1, s1)
            store(vectors, k + 3, p + s0 * u0 + s1 * u1)
            p0 = p0 + s0 * u
            p1 = p1 + s1 * u
        store(vectors, 4 * row + 3, p0)
        store(vectors, 4 * row + 7, p1)
        quadratic = quadratic + (u0 * (p0 + p0 - corner0) + u1 * (p1 + p1 - corner1))
    return quadratic


@_step
def _tridiagonalise(matrix: Floats, vectors: Floats, bands: Floats, n: int) -> None:
    """Reduce S by Householder reflections, from the last row up.

    `bands` receives, for each row, the diagonal entry and the square of the one to its left.
    """
    zero = splat(0.0)
    for k in range(len(vectors)):
        store(vectors, k, zero)
    for row in range(n - 1, -1, -1):
        # This row has yet to receive the previous reflection, which is held in v and w.
        start, end = _row_start(row), 4 * row
        v_row, w_row = load(vectors, end), load(vectors, end + 1)
        store(bands, 2 * row, load(matrix, start + end) - v_row * w_row - w_row * v_row)
        if row == 0:
            store(bands, 1, zero)
            break
        rest, last = zero, zero
        for k in range(0, end, 4):
            rest = rest + last * last
            last = load(matrix, start + k) - v_row * load(vectors, k + 1) - w_row * load(vectors, k)
            store(vectors, k + 2, last)
        # The nudge is far below rounding, and leaves a zero row something to reflect.
        last = last + copysign(splat(1e-100), last)
        squared_norm = rest + last * last
        store(bands, 2 * row + 1, squared_norm)
        norm = copysign(sqrt(squared_norm), last)
        store(vectors, end - 2, last + norm)
        store(vectors, end + 2, zero)
        beta = splat(1.0) / (squared_norm + norm * last)

        shift = splat(0.5) * beta * _update_and_multiply(matrix, vectors, row)
        for k in range(0, end, 4):
            u = load(vectors, k + 2)
            store(vectors, k, u)
            store(vectors, k + 1, beta * (load(vectors, k + 3) - shift * u))


@_inlined
def _recur(state: Any, diagonal: Any, squared_off_diagonal: Any) -> Any:
    current, previous, twos = state
    return diagonal * current - squared_off_diagonal * previous, current, twos


@_inlined
def _rescale(state: Any) -> Any:
    current, previous, twos = state
    factor = normaliser(current)
    return current * factor, previous * factor, twos + exponent(current)


@_inlined
def _log(state: Any) -> Any:
    """Take the logarithm of a rescaled determinant, by the series of artanh around √2."""
    mantissa, _, twos = state
    root = splat(math.sqrt(2.0))
    z = (mantissa - root) / (mantissa + root)
    series = splat(0.0)
    for power in range(19, 0, -2):
        series = series * (z * z) + splat(2.0 / power)
    return z * series + (twos + splat(0.5)) * splat(math.log(2.0))


@_step
def _log_determinants(bands: Floats, n: int, first: float, second: float) -> Any:
    """Give log det(T + tI) + log det(I + tT) for two values of t, side by side to hide latency."""
    one, s, t = splat(1.0), splat(first), splat(second)
    a = b = c = d = one, one, splat(0.0)
    for start in range(0, n, 14):
        for k in range(start, min(start + 14, n)):
            diagonal, off = load(bands, 2 * k), load(bands, 2 * k + 1)
            a = _recur(a, diagonal + s, off)
            b = _recur(b, one + s * diagonal, s * s * off)
            c = _recur(c, diagonal + t, off)
            d = _recur(d, one + t * diagonal, t * t * off)
        a, b, c, d = _rescale(a), _rescale(b), _rescale(c), _rescale(d)
    return (
        _log(_rescale((a[0] * b[0], one, a[2] + b[2]))),
        _log(_rescale((c[0] * d[0], one, c[2] + d[2]))),
    )


@_step
def _integrate(bands: Floats, n: int, nodes: Floats, out: Floats, at: int) -> None:
    """Store Σ log²λ, the computed log det T, tr T, and about tr T + tr T⁻¹ − 2n."""
    log_det, _ = _log_determinants(bands, n, 0.0, 0.0)
    total = before = last = trace = splat(0.0)
    t = 1.0
    for k in range(0, _MAX_NODES, 2):
        t = nodes[k + 1, 0]
        before, last = _log_determinants(bands, n, nodes[k, 0], t)
        before = before - log_det - splat(n * nodes[k, 1])
        last = last - log_det - splat(n * nodes[k + 1, 1])
        total = total + before + last
        if t < _TAIL_STARTS and all_below(last, splat(_TAIL_STARTS)):
            break
    total = total + splat(_TAIL_OF_SECOND_LAST) * before + splat(_TAIL_OF_LAST) * last
    for k in range(n):
        trace = trace + load(bands, 2 * k)
    _store4(out, at, (splat(2 * _STEP) * total, log_det, trace, last / splat(t)))


def _compiled(function: Any) -> Any:
    """Compile on first use, and keep the result on disk where that is possible."""
    # Numba's cache watches this file alone. The name makes it notice a change of `lanes` too.
    function.__qualname__ += f"_{zlib.crc32(inspect.getsource(lanes).encode()):x}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return dispatcher


@_compiled
def _against_lanes(
    inverses: Floats,
    factors: Floats,
    n: int,
    nodes: Floats,
    work: tuple[Floats, Floats, Floats],
    out: Floats,
) -> None:
    matrix, vectors, bands = work
    for i in range(len(inverses)):
        _triangular_product(inverses[i], factors, matrix, n)
        _gram(matrix, n)
        _tridiagonalise(matrix, vectors, bands, n)
        _integrate(bands, n, nodes, out, 4 * i)


_T = np.exp(-_STEP * (np.arange(_MAX_NODES) + 0.5))
_NODES = np.column_stack([_T, 2 * np.log1p(_T)])


def squared_log_norms(inverses: Floats, factors: Floats, n: int) -> tuple[Floats, Floats]:
    """Compare many matrices with up to `WIDTH` others.

    Parameters
    ----------
    inverses, factors : ndarray
        L⁻¹ of the many and K of the few, one row a matrix, in `panel_layout`.
    n : int
        The matrices' size, before padding with zeros.

    Returns
    -------
    squared, error : ndarray of shape (many, few)
        Σ log²λ, and an estimate of its absolute error that is NaN or infinite after a breakdown.
    """
    few, entries = factors.shape
    interleaved = aligned_empty(entries)
    interleaved[:, :few] = factors.T
    interleaved[:, few:] = factors[:1].T
    work = aligned_empty(entries), aligned_empty(4 * n + 4), aligned_empty(2 * n)
    out = aligned_empty(len(inverses), 4)
    _against_lanes(inverses, interleaved, n, _NODES, work, out)

    squared, log_det, trace, both_traces = np.moveaxis(out[..., :few], 1, 0)
    with np.errstate(all="ignore"):
        condition = trace * np.maximum(both_traces + 2 * n - trace, n)
        # log det T should be 0. What it is instead is the sum of the eigenvalues' relative errors;
        # the second term covers their cancelling by chance, and the third the recurrences' rounding.
        error = np.log(condition) * (np.abs(log_det) + 1e-19 * condition) + 1e-14 * n
    return squared, error
