"""Ways to resample a hypothesis.

To add one, write a module here with a `SCHEME`, and list its name among the choices in `options`.
Each works on the design's columns, so that a batch of resamples is one matrix product with G.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._types import Floats, Ints
from ...design.hypotheses import Hypothesis


@dataclass(frozen=True)
class Scheme:
    """What is resampled, and how."""

    name: str
    #: The columns whose rows move, the tested ones first.
    moving: Callable[[Hypothesis], Floats]
    #: From a batch of arrangements to resampled columns, of shape (batch, columns, N).
    resample: Callable[[Hypothesis, Ints], Floats]
    #: The most arrangements of a large design that are worth taking at once.
    batch: int = 128


def scheme_named(name: str) -> Scheme:
    """Give the scheme that an option names."""
    return importlib.import_module(f".{name.replace('-', '_')}", __name__).SCHEME


def permuted(columns: Floats, orders: Ints) -> Floats:
    """Put the rows of some columns in each order."""
    batch = np.empty((len(orders), *columns.shape[::-1]))
    for k, column in enumerate(columns.T):
        batch[:, k] = column.take(orders)
    return batch


def off_nuisance(vectors: Floats, nuisance: Floats) -> Floats:
    """Project Z out of every vector along the last axis."""
    flat = vectors.reshape(-1, len(nuisance))
    return (flat - flat @ nuisance @ nuisance.T).reshape(vectors.shape)


def orthonormalise(batch: Floats) -> Floats:
    """Orthonormalise each set of rows. A direction that the nuisance swallowed becomes zero."""
    values, vectors = np.linalg.eigh(batch @ batch.swapaxes(1, 2))
    scale = np.where(values > 1e-9, values, np.inf) ** -0.5
    return (vectors * scale[:, None, :]).swapaxes(1, 2) @ batch
