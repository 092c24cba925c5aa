"""The smallest and the largest eigenvalue of A⁻¹B, for `WIDTH` pairs of matrices at once."""

import numpy as np

from . import Floats
from .compiling import entry_point, step
from .householder import tridiagonalise
from .lanes import WIDTH, Vector, Vectors, all_below, copysign, load, splat, sqrt, store
from .panels import gram, triangular_product
from .spd_pairs import Packed, tile_of, workspace

_MAX_STEPS = 20


@step
def _laguerre(bands: Floats, n: int, x: Vector, outward: Vector) -> Vectors:
    """Close in on the nearest root of det(T − xI) from outside, and give it with a bound on its error.

    Each step stops `outward` short of its goal, so that rounding never takes x past the root.
    """
    one, size, margin = splat(1.0), splat(float(n)), copysign(outward, splat(1.0))
    error = size * margin
    for _ in range(_MAX_STEPS):
        # The pivots' logarithmic derivatives add up to the determinant's.
        inverse = slope = bend = first = second = splat(0.0)
        for k in range(n):
            ratio = load(bands, 2 * k + 1) * inverse
            inverse = one / (load(bands, 2 * k) - x - ratio)
            bend = ratio * (bend - splat(2.0) * slope * slope) * inverse
            slope = (ratio * slope - one) * inverse
            first, second = first + slope, second + slope * slope - bend
        spread = sqrt(copysign((size - one) * (size * second - first * first), one))
        move = outward - size / (first + copysign(spread, first))
        x, error = x + move, size * copysign(move, one)
        if all_below(error, size * margin):
            break
    return x - outward, error + margin


@entry_point
def _extremes(
    inverse: Floats, lower: Floats, n: int, lead: int, work: tuple[Floats, ...], out: Floats
) -> None:
    matrix, vectors, bands, _ = work
    for group in range(len(lower)):
        for i in range(min(len(inverse), lead + (group + 1) * WIDTH - 1)):
            triangular_product(inverse[i], lower[group], matrix, n)
            gram(matrix, n)
            tridiagonalise(matrix, vectors, bands, n)
            squares = splat(0.0)
            for k in range(n):
                diagonal, off = load(bands, 2 * k), load(bands, 2 * k + 1)
                squares = squares + diagonal * diagonal + off + off
            bound, at = sqrt(squares), i * len(lower) + group
            margin = splat(2e-15) * bound
            low, low_error = _laguerre(bands, n, splat(0.0) - margin, splat(0.0) - margin)
            high, high_error = _laguerre(bands, n, bound + margin + margin, margin)
            store(out[0], at, low)
            store(out[1], at, high)
            store(out[2], at, low_error / low + high_error / high)


def extremes_over_tile(packed: Packed, rows: slice, columns: slice) -> Floats:
    """Give both eigenvalues and their relative error, for those pairs that are above the diagonal."""
    lower, lead, wanted = tile_of(packed, rows, columns)
    out = np.ones((3, rows.stop - rows.start, len(lower) * WIDTH))
    _extremes(packed.inverse[rows], lower, packed.n, lead, workspace(lower, packed.n), out)
    return out[:, :, wanted]
