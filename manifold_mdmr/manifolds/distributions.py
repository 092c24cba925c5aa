"""Probability distributions, under the Fisher–Rao metric."""

from dataclasses import replace

import numpy as np
from geomstats.information_geometry.normal import UnivariateNormalMetric
from geomstats.information_geometry.poisson import PoissonMetric

from ..geometry.defaults import ancestry
from ..geometry.record import Family, Geometry
from .composite import pulled_back


def _if_a_product(space: object, geometry: Geometry) -> Geometry:
    if "ProductRiemannianMetric" not in ancestry(geometry.metric):
        return geometry
    return geometry.with_caveat(
        "The metric of GeneralNormalDistributions is a product metric, not Fisher-Rao: the "
        "distance between the means ignores the covariances."
    )


FAMILY = Family(
    metrics={
        PoissonMetric: lambda _, it: replace(it, coordinates=lambda rates: 2 * np.sqrt(rates)),
        UnivariateNormalMetric: pulled_back,
    },
    caveats={"GeneralNormalDistributions": _if_a_product},
)
