"""Probability distributions, under the Fisher–Rao metric."""

import functools
from dataclasses import replace

import numpy as np
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.information_geometry.binomial import BinomialDistributions, BinomialMetric
from geomstats.information_geometry.categorical import CategoricalMetric
from geomstats.information_geometry.multinomial import MultinomialDistributions, MultinomialMetric
from geomstats.information_geometry.normal import UnivariateNormalMetric
from geomstats.information_geometry.poisson import PoissonDistributions, PoissonMetric

from .._types import Floats, Points
from ..geometry.defaults import ancestry
from ..geometry.errors import refuse
from ..geometry.points import ROUNDING, real
from ..geometry.record import Family, Geometry
from ..geometry.resolve import of_metric
from .composite import pulled_back, through


def _check_shares(space: object, points: Points) -> Floats:
    """Take shares of zero too: the Fisher–Rao distance reaches the edge of the simplex."""
    shares = real(space, points)
    refuse(shares.min(axis=1) < -1e-12, "has the share {:.6g}, below zero.", shares.min(axis=1))
    totals = shares.sum(axis=1)
    refuse(
        np.abs(totals - 1) > ROUNDING,
        "has shares that add up to {:.6g}, not 1. Divide counts or percentages by each sample's total.",
        totals,
    )
    return np.maximum(shares, 0) / totals[:, None]


def _fisher_rao(metric: MultinomialMetric, geometry: Geometry) -> Geometry:
    """Go to the sphere of square roots, since geomstats divides by the shares."""
    sphere = of_metric(Hypersphere(metric._space.dim).metric)
    return through(geometry, sphere, np.sqrt, np.square, 4 * metric._space.n_draws)


def _check_within(low: float, high: float, space: object, points: Points) -> Floats:
    values = real(space, points)
    fault = f"is {{:.6g}}, but a parameter of {type(space).__name__} lies from {low:g} to {high:g}."
    refuse((values[:, 0] < low) | (values[:, 0] > high), fault, values[:, 0])
    return values


def _binomial(metric: BinomialMetric, geometry: Geometry) -> Geometry:
    scale = 2 * np.sqrt(metric._space.n_draws)
    return replace(geometry, coordinates=lambda p: scale * np.arcsin(np.sqrt(p)))


def _if_a_product(space: object, geometry: Geometry) -> Geometry:
    if "ProductRiemannianMetric" not in ancestry(geometry.metric):
        return geometry
    return geometry.with_caveat(
        "The metric of GeneralNormalDistributions is a product metric, not Fisher-Rao: the "
        "distance between the means ignores the covariances."
    )


FAMILY = Family(
    checks={
        MultinomialDistributions: _check_shares,
        BinomialDistributions: functools.partial(_check_within, 0, 1),
        PoissonDistributions: functools.partial(_check_within, 0, np.inf),
    },
    metrics={
        BinomialMetric: _binomial,
        CategoricalMetric: _fisher_rao,
        MultinomialMetric: _fisher_rao,
        PoissonMetric: lambda _, it: replace(it, coordinates=lambda rates: 2 * np.sqrt(rates)),
        UnivariateNormalMetric: pulled_back,
    },
    caveats={"GeneralNormalDistributions": _if_a_product},
)
