"""Correlation matrices of full rank."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from geomstats.geometry import full_rank_correlation_matrices as correlation
from geomstats.geometry.full_rank_correlation_matrices import FullRankCorrelationMatrices
from geomstats.geometry.symmetric_matrices import (
    HollowMatricesPermutationInvariantMetric,
    NullRowSumsPermutationInvariantMetric,
)

from .._types import Floats, Points
from ..geometry.errors import refuse
from ..geometry.points import ROUNDING, real
from ..geometry.record import Family, Geometry, Name
from .composite import pulled_back
from .euclidean import symmetric_entries
from .spd.checks import check_spd, normalise
from .symmetric import equipped


def _check(space: FullRankCorrelationMatrices, points: Points) -> Floats:
    points = check_spd(real(space, points))
    refuse(
        np.abs(np.diagonal(points, axis1=1, axis2=2) - 1).max(axis=1) > ROUNDING,
        "is not a correlation matrix: its diagonal is not 1. Divide each covariance by the two "
        "standard deviations, or use an SPD geometry.",
    )
    return normalise(points)


def _weighted(
    geometry: Geometry, weights: dict[str, float], vectors: Callable[[Floats], Floats]
) -> Geometry:
    """Lay out a‖X‖² + b‖v‖² + c(Σv)² as a sum of squares."""
    *others, last = weights
    for name in others:
        if weights[name] < 0:
            geometry = geometry.with_caveat(
                f"geomstats ignores a negative {name}, so these distances are those for {name} = 0."
            )
    if weights[last] < 0 or any(0 < weight <= 1e-8 for weight in weights.values()):
        return geometry  # That is no sum of squares, or else is up to geomstats' tolerance.
    roots = np.sqrt(np.maximum(list(weights.values()), 0))

    def coordinates(matrices: Floats) -> Floats:
        v = vectors(matrices)
        terms = symmetric_entries(matrices), v, v.sum(axis=1, keepdims=True)
        return np.hstack([root * term for root, term in zip(roots, terms, strict=True)])

    return replace(geometry, coordinates=coordinates)


FAMILY = Family(
    names={
        "correlation-off-log": Name(
            equipped(FullRankCorrelationMatrices, correlation.OffLogMetric, least=2),
            "correlation matrices",
            "the off-log distance between correlation matrices, with geomstats' default weights",
        )
    },
    checks={FullRankCorrelationMatrices: _check},
    metrics={
        correlation.OffLogMetric: pulled_back,
        correlation.LogScaledMetric: pulled_back,
        correlation.EuclideanCholeskyMetric: pulled_back,
        correlation.LogEuclideanCholeskyMetric: pulled_back,
        correlation.PolyHyperbolicCholeskyMetric: pulled_back,
        HollowMatricesPermutationInvariantMetric: lambda m, geometry: _weighted(
            geometry, {"alpha": m.alpha, "beta": m.beta, "gamma": m.gamma}, lambda x: x.sum(axis=2)
        ),
        NullRowSumsPermutationInvariantMetric: lambda m, geometry: _weighted(
            geometry,
            {"alpha": m.alpha, "delta": m.delta, "zeta": m.zeta},
            lambda x: x.diagonal(0, 1, 2),
        ),
    },
)
