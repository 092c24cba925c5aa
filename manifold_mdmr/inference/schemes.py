"""Ways to resample a hypothesis. To add one, write its two functions and list it in `SCHEMES`.

Each works on the design's columns, so that a batch of resamples is one matrix product with G.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Floats, Ints
from ..design.hypotheses import Hypothesis
from .gower import Gower, quadratic_forms
from .statistic import pseudo_f, residual_sum_of_squares


@dataclass(frozen=True)
class Scorer:
    """A statistic, bound to one Gower matrix."""

    #: From resampled columns of shape (batch, k, N) to scores that rise with the evidence.
    score: Callable[[Floats], Floats]
    #: Scores this close are tied.
    tolerance: float
    #: From scores to the statistic that a user sees.
    report: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Scheme:
    """What is resampled, and how a resample is scored."""

    name: str
    #: The columns whose rows move.
    moving: Callable[[Hypothesis], Floats]
    resample: Callable[[Hypothesis, Any], Floats]
    scorer: Callable[[Hypothesis, Gower], Scorer]


def off_nuisance(vectors: Floats, nuisance: Floats) -> Floats:
    """Project Z out of every vector along the last axis."""
    flat = vectors.reshape(-1, len(nuisance))
    return (flat - flat @ nuisance @ nuisance.T).reshape(vectors.shape)


def orthonormalise(batch: Floats) -> Floats:
    """Orthonormalise each set of rows. A direction that the nuisance swallowed becomes zero."""
    values, vectors = np.linalg.eigh(batch @ batch.swapaxes(1, 2))
    scale = np.where(values > 1e-9, values, np.inf) ** -0.5
    return (vectors * scale[:, None, :]).swapaxes(1, 2) @ batch


def _permuted(columns: Floats, orders: Ints) -> Floats:
    batch = np.empty((len(orders), *columns.shape[::-1]))
    for k, column in enumerate(columns.T):
        batch[:, k] = column.take(orders)
    return batch


def in_sums_of_squares(
    hypothesis: Hypothesis, gower: Gower, score: Callable[[Floats, float], Floats]
) -> Scorer:
    """Compare resamples as sums of squares, in which ties can be judged also near F = 0."""
    left = residual_sum_of_squares(gower, hypothesis.nuisance)

    def report(ss: Floats) -> Floats:
        residual = np.where(np.abs(left - ss) > 1e-14 * gower.trace(), left - ss, 0.0)
        return pseudo_f(ss, hypothesis.df, residual, hypothesis.residual_df)

    tolerance = 1e-10 * abs(left) + 1e-14 * float(gower.trace())
    return Scorer(lambda batch: score(batch, left), tolerance, report)


def dekker(hypothesis: Hypothesis, orders: Ints) -> Floats:
    """Permute the rows of Q, project Z out again, and orthonormalise (Dekker et al. 2007)."""
    batch, nuisance = _permuted(hypothesis.tested, orders), hypothesis.nuisance
    return batch if nuisance.shape[1] == 1 else orthonormalise(off_nuisance(batch, nuisance))


def _dekker_scorer(hypothesis: Hypothesis, gower: Gower) -> Scorer:
    return in_sums_of_squares(
        hypothesis, gower, lambda batch, _: quadratic_forms(gower, batch).sum(axis=1)
    )


def freedman_lane(hypothesis: Hypothesis, orders: Ints) -> Floats:
    """Permute the whole model against the residuals from Z (Freedman and Lane 1983)."""
    return off_nuisance(_permuted(hypothesis.model, orders), hypothesis.nuisance)


def _freedman_lane_scorer(hypothesis: Hypothesis, gower: Gower) -> Scorer:
    def score(batch: Floats, left: float) -> Floats:
        forms = quadratic_forms(gower, batch)
        term, rest = forms[:, : hypothesis.df].sum(axis=1), forms[:, hypothesis.df :].sum(axis=1)
        # The SS that would give the same F if the permuted nuisance had taken nothing.
        usable = np.abs(left - rest) > 1e-10 * abs(left)
        return np.divide(term * left, left - rest, out=np.zeros_like(term), where=usable)

    return in_sums_of_squares(hypothesis, gower, score)


SCHEMES = {
    "dekker": Scheme("Dekker", lambda h: h.tested, dekker, _dekker_scorer),
    "freedman-lane": Scheme(
        "Freedman-Lane", lambda h: h.model, freedman_lane, _freedman_lane_scorer
    ),
}
