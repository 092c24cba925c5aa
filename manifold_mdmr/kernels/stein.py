"""The determinant of A + B for `WIDTH` pairs of positive definite matrices at once."""

import numpy as np

from . import Floats
from .compiling import entry_point
from .lanes import WIDTH, exponent, load, normaliser, splat, store
from .panels import aligned_empty


def in_lanes(triangles: Floats) -> Floats:
    """Put `WIDTH` rows side by side in each group, filling the last group with copies."""
    count, size = triangles.shape
    groups = aligned_empty(-(-count // WIDTH), size)
    rows = np.minimum(np.arange(len(groups) * WIDTH), count - 1)
    groups[...] = triangles[rows].reshape(-1, WIDTH, size).swapaxes(1, 2)
    return groups


@entry_point
def _eliminate(first: Floats, second: Floats, n: int, lead: int, work: Floats, out: Floats) -> None:
    for group in range(len(second)):
        lanes = second[group]
        for i in range(min(len(first), lead + (group + 1) * WIDTH - 1)):
            for k in range(len(work)):
                store(work, k, load(lanes, k) + splat(first[i, k]))
            product, twos = splat(1.0), splat(0.0)
            for last in range(n - 1, -1, -1):
                pivots = last * (last + 1) // 2
                pivot = load(work, pivots + last)
                product = product * pivot
                product, twos = product * normaliser(product), twos + exponent(product)
                inverse, at = splat(1.0) / pivot, 0
                for row in range(last):
                    factor = load(work, pivots + row) * inverse
                    for k in range(row + 1):
                        store(work, at + k, load(work, at + k) - factor * load(work, pivots + k))
                    at += row + 1
            store(out[0], i * len(second) + group, product)
            store(out[1], i * len(second) + group, twos)


def log_determinants(
    triangles: Floats, groups: Floats, n: int, rows: slice, columns: slice
) -> Floats:
    """Give log det(A + B) for those pairs of a tile that are above the diagonal, from lower triangles."""
    first, skipped = divmod(columns.start, WIDTH)
    second = groups[first : -(-columns.stop // WIDTH)]
    out = np.ones((2, rows.stop - rows.start, len(second) * WIDTH))
    lead = columns.start - skipped - rows.start
    _eliminate(triangles[rows], second, n, lead, aligned_empty(triangles.shape[1]), out)
    product, twos = out[:, :, skipped : skipped + columns.stop - columns.start]
    with np.errstate(all="ignore"):
        return np.log(product) + twos * np.log(2)
