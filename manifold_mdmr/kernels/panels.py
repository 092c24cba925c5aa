"""Triangular matrices in lanes: their layout, Cholesky factors, inverses and products.

A matrix is stored as panels of four rows, each panel column by column up to the end of its diagonal
block, so that entry (i, j) is at ``row_start(i) + 4 * j``. Rows of zeros fill the last panel.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from . import Floats, Ints
from .compiling import inlined, step
from .lanes import ROOMY, WIDTH, Vector, Vectors, load, splat, splat_like, sqrt, store

_Block = tuple[Vectors, ...]


def panel_layout(size: int) -> tuple[Ints, Ints]:
    """List the row and the column of each stored entry, for a size that is a multiple of four."""
    panels, columns, rows = np.indices((size // 4, size, 4)).reshape(3, -1)
    stored = columns < 4 * panels + 4
    return (4 * panels + rows)[stored], columns[stored]


def aligned_empty(*shape: int, dtype: DTypeLike = np.float64) -> Floats:
    """Allocate groups of lanes that never straddle a cache line."""
    size = 8 * WIDTH * math.prod(shape)
    buffer = np.empty(size + 64, dtype=np.uint8)
    start = -buffer.ctypes.data % 64
    return buffer[start : start + size].reshape(*shape, 8 * WIDTH).view(dtype)


@inlined
def row_start(row: int) -> int:
    """Find a row's first entry."""
    panel = row >> 2
    return 8 * panel * (panel + 1) + (row & 3)


@inlined
def load4(array: Floats, at: int) -> Vectors:
    """Read four consecutive groups of lanes."""
    return load(array, at), load(array, at + 1), load(array, at + 2), load(array, at + 3)


@inlined
def _add4(total: Vectors, column: Vectors, factor: Vector, top: int) -> Vectors:
    return (
        total[0] + column[0] * factor if top <= 0 else total[0],
        total[1] + column[1] * factor if top <= 1 else total[1],
        total[2] + column[2] * factor if top <= 2 else total[2],
        total[3] + column[3] * factor,
    )


@inlined
def _store4(array: Floats, at: int, column: Vectors) -> None:
    store(array, at, column[0])
    store(array, at + 1, column[1])
    store(array, at + 2, column[2])
    store(array, at + 3, column[3])


@inlined
def _add_outer(block: _Block, a: Vectors, b: Vectors, top: int, left: int, right: int) -> _Block:
    """Add abᵀ from row `top` down, in columns `left` to `right`: the rest is known to be zero.

    The limits are constants once inlined, so no branch survives compilation.
    """
    return (
        _add4(block[0], a, b[0], top) if left <= 0 <= right else block[0],
        _add4(block[1], a, b[1], top) if left <= 1 <= right else block[1],
        _add4(block[2], a, b[2], top) if left <= 2 <= right else block[2],
        _add4(block[3], a, b[3], top) if left <= 3 <= right else block[3],
    )


@inlined
def _zero_block(like: Floats) -> _Block:
    zero = splat_like(0.0, like)
    column = zero, zero, zero, zero
    return column, column, column, column


@inlined
def _store_block(array: Floats, at: int, block: _Block, left: int, right: int) -> None:
    if left == 0:
        _store4(array, at, block[0])
        _store4(array, at + 4, block[1])
    if right == 3:
        _store4(array, at + 8, block[2])
        _store4(array, at + 12, block[3])


@inlined
def _splat4(array: Floats, at: int) -> Vectors:
    return splat(array[at]), splat(array[at + 1]), splat(array[at + 2]), splat(array[at + 3])


@inlined
def _load_across(array: Floats, at: int) -> Vectors:
    return load(array, at), load(array, at + 4), load(array, at + 8), load(array, at + 12)


@inlined
def _load_row(array: Floats, row: int, column: int) -> Vectors:
    return _load_across(array, row_start(row) + 4 * column)


@inlined
def _product_block(
    inverse: Floats, factors: Floats, out: Floats, row: int, column: int, left: int, right: int
) -> None:
    panel, block = row_start(row), _zero_block(out)
    if column < row:
        for k in range(4):  # through K's diagonal block
            a, b = (
                _splat4(inverse, panel + 4 * (column + k)),
                _load_row(factors, column + k, column),
            )
            block = _add_outer(block, a, b, 0, left, min(k, right))
    for top in range(column + 4, row, 4):
        at = row_start(top) + 4 * column
        for k in range(4):
            a, b = _splat4(inverse, panel + 4 * (top + k)), _load_across(factors, at + k)
            block = _add_outer(block, a, b, 0, left, right)
    for k in range(4):  # through L⁻¹'s diagonal block
        a, b = _splat4(inverse, panel + 4 * (row + k)), _load_row(factors, row + k, column)
        block = _add_outer(block, a, b, k, left, right)
    _store_block(out, panel + 4 * column, block, left, right)


@step
def triangular_product(inverse: Floats, factors: Floats, out: Floats, n: int) -> None:
    """Set `out` to M = L⁻¹K, in blocks of 4 × 4, or of 4 × 2, that stay in registers."""
    for row in range(0, n, 4):
        for column in range(0, row + 4, 4):
            if ROOMY:
                _product_block(inverse, factors, out, row, column, 0, 3)
            else:
                _product_block(inverse, factors, out, row, column, 0, 1)
                _product_block(inverse, factors, out, row, column, 2, 3)


@inlined
def _gram_block(matrix: Floats, row: int, column: int, left: int, right: int) -> None:
    panel, other, block = row_start(row), row_start(column), _zero_block(matrix)
    for k in range(column):
        a, b = load4(matrix, panel + 4 * k), load4(matrix, other + 4 * k)
        block = _add_outer(block, a, b, 0, left, right)
    for k in range(4):  # through the other panel's diagonal block
        at = 4 * (column + k)
        a, b = load4(matrix, panel + at), load4(matrix, other + at)
        block = _add_outer(block, a, b, 0, max(k, left), right)
    _store_block(matrix, panel + 4 * column, block, left, right)


@step
def gram(matrix: Floats, n: int) -> None:
    """Replace M by MMᵀ, from the last block back so that nothing is lost before it is read."""
    for row in range((n - 1) & ~3, -1, -4):
        for column in range(row, -1, -4):
            if ROOMY:
                _gram_block(matrix, row, column, 0, 3)
            else:
                _gram_block(matrix, row, column, 2, 3)
                _gram_block(matrix, row, column, 0, 1)


@step
def cholesky(matrix: Floats, inverse: Floats, n: int) -> None:
    """Replace A's lower triangle by L, and put L⁻¹ in `inverse`, which starts as zeros."""
    for i in range(n):
        row = row_start(i)
        for j in range(i + 1):
            other = row_start(j)
            total = load(matrix, row + 4 * j)
            for k in range(0, 4 * j, 4):
                total = total - load(matrix, row + k) * load(matrix, other + k)
            entry = total * load(inverse, other + 4 * j) if j < i else sqrt(total)
            store(matrix, row + 4 * j, entry)
        reciprocal = splat(1.0) / load(matrix, row + 4 * i)
        store(inverse, row + 4 * i, reciprocal)
        for j in range(i):
            factor, other = load(matrix, row + 4 * j) * reciprocal, row_start(j)
            for k in range(0, 4 * j + 4, 4):
                store(inverse, row + k, load(inverse, row + k) - factor * load(inverse, other + k))
