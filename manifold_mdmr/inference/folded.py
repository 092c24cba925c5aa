"""Half a Gower matrix, kept in the redundant half of the distance matrix.

That takes no further memory, and half the arithmetic of the full matrix.
"""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._types import Floats

_HEIGHT = 192


@dataclass(frozen=True, eq=False)
class Folded:
    """G = L + Lᵀ, with L in strips of rows that each end with half of their diagonal block."""

    strips: list[tuple[slice, Floats]]

    def __len__(self) -> int:
        return self.strips[-1][0].stop

    def __matmul__(self, columns: Floats) -> Floats:
        product = np.zeros(columns.shape)
        for rows, strip in self.strips:
            product[rows] += strip @ columns[: rows.stop]
            product[: rows.stop] += strip.T @ columns[rows]
        return product

    def diagonal(self) -> Floats:
        return 2 * np.concatenate([strip[:, rows].diagonal() for rows, strip in self.strips])

    def trace(self) -> float:
        return float(self.diagonal().sum())

    def forms(self, vectors: Floats, /) -> Floats:
        total = np.zeros(len(vectors))
        for rows, strip in self.strips:
            total += np.einsum("ij,ij->i", vectors[:, : rows.stop] @ strip.T, vectors[:, rows])
        return 2 * total

    @functools.cached_property
    def energy(self) -> float:
        parts = (part for rows, strip in self.strips for part in (strip, strip[:, rows]))
        return 2 * sum(float(np.einsum("ij,ij->", part, part)) for part in parts)

    def in_full(self) -> Floats:
        gower = np.zeros((len(self), len(self)))
        for rows, strip in self.strips:
            gower[rows, : rows.stop] += strip
            gower[: rows.stop, rows] += strip.T
        return gower


@contextlib.contextmanager
def folded(distances: Floats) -> Iterator[Folded]:
    """Borrow the lower half of a symmetric matrix of distances, and put it back afterwards."""
    count = len(distances)
    spans = [slice(top, min(top + _HEIGHT, count)) for top in range(0, count, _HEIGHT)]
    means = np.einsum("ij,ij->i", distances, distances) / count
    means -= means.mean() / 2
    blocks = [distances[rows, rows].copy() for rows in spans]
    strips = [(rows, distances[rows, : rows.stop]) for rows in spans]
    for rows, strip in strips:
        strip *= strip
        strip -= means[rows, None]
        strip -= means[: rows.stop]
        strip *= -0.5
        strip[:, rows] /= 2
    yield Folded(strips)
    for k, (rows, block) in enumerate(zip(spans, blocks, strict=True)):
        distances[rows, rows] = block
        for columns in spans[:k]:
            distances[rows, columns] = distances[columns, rows].T
