"""The permutations or sign flips of a test: all of them where they are few, else a random sample."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln

from .._memory import require_memory
from .._types import Floats, Ints
from ..kernels import can_compile, is_loaded

_WORTH_KEEPING = 2**19
_WORTH_COMPILING = 200_000
_MOST = 10**9


@dataclass(frozen=True, eq=False)
class Arrangements:
    """`batches(size)` yields the same rows, one an arrangement, whatever the size."""

    identity: Ints
    batches: Callable[[int], Iterator[Ints]]
    count: int
    #: Every distinct arrangement is there once, the observed one included.
    exact: bool


def _all_of(identity: Ints, rows: Ints) -> Arrangements:
    def batches(size: int) -> Iterator[Ints]:
        return (rows[start : start + size] for start in range(0, len(rows), size))

    return Arrangements(identity, batches, len(rows), exact=True)


def _sample_of(
    identity: Ints, draw: Callable[[np.random.Generator, int], Ints], count: int, seed: int
) -> Arrangements:
    def batches(size: int) -> Iterator[Ints]:
        rng = np.random.default_rng(seed)
        return (draw(rng, min(size, count - start)) for start in range(0, count, size))

    return Arrangements(identity, batches, count, exact=False)


def check_draws(count: int, length: int) -> None:
    """Refuse too many arrangements, of which `length` numbers each are held beside their scores."""
    way_out = "Use fewer: permutations=9999 gives a p-value of 0.05 to within 0.005."
    if count > _MOST:
        raise ValueError(f"permutations can be at most {_MOST:,}. {way_out}")
    require_memory(count * (8 + 3 * length), f"{count:,} permutations", way_out)


def row_classes(columns: Floats) -> Ints:
    """Label the rows of an orthonormal basis so that equal rows share a label."""
    classes = np.zeros(len(columns), dtype=np.int64)
    for column in columns.T:
        order = np.lexsort([column, classes])
        new = (np.diff(classes[order]) != 0) | (np.diff(column[order]) > 1e-11)
        classes[order] = np.append(0, np.cumsum(new))
    return classes


def log_count(classes: Ints, strata: Ints) -> float:
    """Give the logarithm of the number of distinct arrangements of classes within strata."""
    cells = np.unique(strata * len(classes) + classes, return_counts=True)[1]
    return float(gammaln(np.bincount(strata) + 1).sum() - gammaln(cells + 1).sum())


def _shuffles(length: int, count: int, rng: np.random.Generator) -> Ints:
    # Only beside the grouped sums, whose batches are this large, does the drawing repay the compiler.
    pays = count > 256 or (count > 64 and is_loaded())
    if pays and count * length > _WORTH_COMPILING and length > 1 and can_compile():
        from ..kernels.shuffling import shuffles

        return shuffles(length, count, rng)
    return rng.permuted(np.tile(np.arange(length), (count, 1)), axis=1)


@functools.lru_cache(maxsize=1)
def _kept_shuffles(length: int, count: int, seed: int) -> Ints:
    """Draw once for all the terms of a small design, where drawing costs as much as testing."""
    rng = np.random.default_rng(seed)
    if length > 1 and count * length > _WORTH_COMPILING // 4 and is_loaded() and can_compile():
        from ..kernels.shuffling import shuffles

        return shuffles(length, count, rng, spend=True)
    return _shuffles(length, count, rng)


def permutations(classes: Ints, strata: Ints, count: int, seed: int) -> Arrangements:
    """Permute within strata. Two orders are one arrangement if they put the same classes everywhere."""
    identity = np.arange(len(classes))
    by_stratum = np.argsort(strata, kind="stable")
    distinct = log_count(classes, strata)
    exact = distinct < math.log(2 * count + 1) - math.log(2)
    check_draws(round(math.exp(min(distinct, 700))) if exact else count, exact * len(classes))
    if exact:
        rows = identity[None]
        for members in np.split(by_stratum, np.cumsum(np.bincount(strata))[:-1]):
            orders = members[_distinct_orders(classes[members])]
            rows = np.repeat(rows, len(orders), axis=0)
            rows[:, members] = np.tile(orders, (len(rows) // len(orders), 1))
        return _all_of(identity, rows)

    if not strata.any() and count * len(classes) <= _WORTH_KEEPING:
        return replace(_all_of(identity, _kept_shuffles(len(classes), count, seed)), exact=False)

    def draw(rng: np.random.Generator, size: int) -> Ints:
        shuffled = _shuffles(len(classes), size, rng)
        if not strata.any():
            return shuffled
        grouped = np.take_along_axis(
            shuffled, strata[shuffled].argsort(axis=1, kind="stable"), axis=1
        )
        shuffled[:, by_stratum] = grouped
        return shuffled

    return _sample_of(identity, draw, count, seed)


def _distinct_orders(classes: Ints) -> Ints:
    """List one permutation for each distinct arrangement, by placing one class after another."""
    orders = np.full((1, len(classes)), -1)
    for label in np.unique(classes):
        members = np.flatnonzero(classes == label)
        free = np.nonzero(orders < 0)[1].reshape(len(orders), -1)
        choices = np.array(list(itertools.combinations(range(free.shape[1]), len(members))))
        places = free[:, choices].reshape(-1, len(members))
        orders = np.repeat(orders, len(choices), axis=0)
        np.put_along_axis(orders, places, members[None], axis=1)
    return orders


def sign_flips(units: Ints, count: int, seed: int) -> Arrangements:
    """Give all the rows of a unit one sign."""
    identity, size = np.ones(len(units), dtype=int), int(units.max()) + 1
    exact = 2**size <= count
    check_draws(min(2**size, count), exact * len(units))
    if exact:
        return _all_of(identity, 1 - 2 * (np.arange(2**size)[:, None] >> units & 1))

    def draw(rng: np.random.Generator, rows: int) -> Ints:
        return np.where(rng.random((rows, size)) < 0.5, -1, 1)[:, units]

    return _sample_of(identity, draw, count, seed)
