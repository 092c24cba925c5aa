"""Exact moments of tr(A P B Pᵀ) over all permutations P, for doubly centred A and B.

The k-th power is a sum over 2k indices. Group its terms by which indices are equal, a partition π.
A permutation sends |π| distinct indices to any |π| distinct ones alike, so

    E[Tᵏ] = Σ_π D_π(A) D_π(B) / (N (N − 1) ⋯ (N − |π| + 1)),

where D_π sums over distinct indices. Möbius inversion gives D_π from unrestricted sums, and centring
makes all but a few of those zero. Kazi-Aoual et al. (1995) print the result in closed form.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from .._runtime import slabs
from .._types import Floats


def _partitions(size: int) -> Iterator[tuple[int, ...]]:
    """List the partitions of `size` items, as each item's block."""
    if size == 0:
        yield ()
        return
    for blocks in _partitions(size - 1):
        yield from ((*blocks, block) for block in range(max(blocks, default=-1) + 2))


def _subscripts(blocks: list[int]) -> str:
    """Write an unrestricted sum for einsum, in one way for all that are equal."""
    pairs = list(zip(blocks[::2], blocks[1::2], strict=True))
    return min(
        ",".join(sorted("".join(sorted(letters[a] + letters[b])) for a, b in pairs))
        for letters in itertools.permutations("ijk")
    )


@functools.cache
def _expansions(power: int) -> list[tuple[int, Counter[str]]]:
    """Give each partition's number of blocks, and D_π as a combination of unrestricted sums."""
    expansions = []
    for blocks in _partitions(2 * power):
        weights: Counter[str] = Counter()
        for merged in _partitions(max(blocks) + 1):
            coarser = [merged[block] for block in blocks]
            if min(Counter(coarser).values()) > 1:  # An index on its own sums to zero.
                sizes = Counter(merged).values()
                weights[_subscripts(coarser)] += math.prod(
                    (-1) ** (m - 1) * math.factorial(m - 1) for m in sizes
                )
        expansions.append((max(blocks) + 1, weights))
    return expansions


def _distinct_sums(matrix: Floats, power: int) -> list[float]:
    needed = {subscripts for _, weights in _expansions(power) for subscripts in weights}
    sums = {
        subscripts: sum(np.vdot(matrix[k] @ matrix, matrix[k]) for k in slabs(matrix, 2**20))
        if subscripts == "ij,ik,jk"
        else np.einsum(
            f"{subscripts}->", *(matrix for _ in range(power)), optimize=len(matrix) > 30
        )
        for subscripts in needed
    }
    return [
        sum(weight * sums[s] for s, weight in weights.items()) for _, weights in _expansions(power)
    ]


def permutation_moment(a: Floats, b: Floats, power: int) -> float:
    """Give E[tr(A P B Pᵀ)ᵏ] for k up to 3."""
    terms = zip(_expansions(power), _distinct_sums(a, power), _distinct_sums(b, power), strict=True)
    return float(
        sum(x * y / math.perm(len(a), blocks) for (blocks, _), x, y in terms if blocks <= len(a))
    )
