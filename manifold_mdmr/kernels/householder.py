"""Reduce symmetric matrices, one a lane, to tridiagonal form. This is most of the kernel's time."""

from . import Floats
from .compiling import inlined, step
from .lanes import Vector, copysign, load, splat_like, sqrt, store
from .panels import load4, row_start


@inlined
def _update_and_multiply(matrix: Floats, vectors: Floats, size: int) -> Vector:
    """Apply S ← S − vwᵀ − wvᵀ and form p = Su in one pass over the leading rows, two at a time.

    `vectors` interleaves v, w, u and p. An odd size takes in one row too many, where u is zero.
    Returns uᵀSu.
    """
    quadratic = splat_like(0.0, matrix)
    for row in range(0, size, 2):
        start = row_start(row)
        v0, w0, u0, _ = load4(vectors, 4 * row)
        v1, w1, u1, _ = load4(vectors, 4 * row + 4)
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
            v, w, u, p = load4(vectors, k)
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


@step
def tridiagonalise(matrix: Floats, vectors: Floats, bands: Floats, n: int) -> None:
    """Reduce S by Householder reflections, from the last row up.

    `bands` receives, for each row, the diagonal entry and the square of the one to its left.
    """
    zero = splat_like(0.0, matrix)
    nudge = splat_like(1e-100 if matrix.itemsize == 8 else 1e-15, matrix)
    for k in range(len(vectors)):
        store(vectors, k, zero)
    beta = shift = zero
    for row in range(n - 1, -1, -1):
        # Turn the previous reflection's u and p into v and w, and apply it to this row as we go.
        start, end = row_start(row), 4 * row
        v_row = load(vectors, end + 2)
        w_row = beta * load(vectors, end + 3) - shift * v_row
        store(bands, 2 * row, load(matrix, start + end) - v_row * w_row - w_row * v_row)
        if row == 0:
            store(bands, 1, zero)
            break
        rest, last = zero, zero
        for k in range(0, end, 4):
            rest = rest + last * last
            v = load(vectors, k + 2)
            w = beta * load(vectors, k + 3) - shift * v
            last = load(matrix, start + k) - v_row * w - w_row * v
            store(vectors, k, v)
            store(vectors, k + 1, w)
            store(vectors, k + 2, last)
        # The nudge is far below rounding, and leaves a zero row something to reflect.
        last = last + copysign(nudge, last)
        squared_norm = rest + last * last
        store(bands, 2 * row + 1, squared_norm)
        norm = copysign(sqrt(squared_norm), last)
        store(vectors, end - 2, last + norm)
        store(vectors, end + 2, zero)
        beta = splat_like(1.0, matrix) / (squared_norm + norm * last)
        shift = splat_like(0.5, matrix) * beta * (beta * _update_and_multiply(matrix, vectors, row))
