"""Positive definite and semidefinite matrices."""

from dataclasses import replace

import numpy as np
from geomstats.geometry import hpd_matrices as hpd
from geomstats.geometry import spd_matrices as spd
from geomstats.geometry.matrices import MatricesMetric
from geomstats.geometry.positive_lower_triangular_matrices import CholeskyMetric
from geomstats.geometry.rank_k_psd_matrices import PSDBuresWassersteinMetric
from geomstats.geometry.spd_matrices import SPDMatrices

from ..._runtime import Job
from ..._types import Floats, Points
from ...geometry.blocks import Blocks
from ...geometry.defaults import by_belongs, inherited_fault, is_plain
from ...geometry.errors import Labels
from ...geometry.points import real
from ...geometry.record import Family, Geometry, Name
from ...geometry.resolve import check_for
from ..composite import pulled_back
from ..euclidean import frobenius, upper_triangle
from ..symmetric import equipped
from .affine import AFFINE_MAPS, affine_invariant
from .bures import BURES_MAPS, between_factors, bures_wasserstein
from .checks import check_spd


def _log_cholesky(factors: Floats) -> Floats:
    return np.hstack([np.log(factors.diagonal(0, 1, 2)), upper_triangle(factors.swapaxes(1, 2))])


def _low_rank(metric: PSDBuresWassersteinMetric, geometry: Geometry) -> Geometry:
    """Align by rotations and reflections. geomstats leaves out the reflections."""

    def blocks(matrices: Floats, job: Job) -> Blocks:
        rank, (values, vectors) = metric._total_space.k, np.linalg.eigh(matrices)
        return between_factors(vectors[:, :, -rank:] * np.sqrt(values[:, None, -rank:]), job)

    plain = is_plain(metric._total_space.metric, MatricesMetric)
    return replace(geometry, blocks=blocks) if plain else geometry


def _review_units(matrices: Points, labels: Labels) -> list[str]:
    diagonal = matrices.diagonal(0, 1, 2).real
    if not (diagonal.max(axis=1) > 1e12 * diagonal.min(axis=1)).any():
        return []
    return [
        "The variances within a matrix span more than 12 orders of magnitude, so this metric "
        "may lose the small ones. Bring the variables to similar units, or use 'spd-affine'."
    ]


def _power(metric: spd.SPDPowerMetric, geometry: Geometry) -> Geometry:
    """Show the power in the name: geomstats takes it from the image's scale, which loses its sign."""
    power = getattr(metric.diffeo, "power", None)
    return (
        geometry
        if power is None
        else replace(geometry, name=f"{geometry.name}, power {power:+.6g}")
    )


def _any_metric(space: SPDMatrices, geometry: Geometry) -> Geometry:
    if check_for(space) is by_belongs:  # A subclass's `belongs` may let singular matrices through.
        own = geometry.check
        geometry = replace(geometry, check=lambda points: check_spd(own(points)))
    exact = is_plain(geometry.metric, spd.SPDAffineMetric)
    return geometry if exact else geometry.with_review(_review_units)


def _name(metric_class: type, distance: str) -> Name:
    return Name(equipped(SPDMatrices, metric_class), "SPD matrices", distance)


FAMILY = Family(
    names={
        "spd-affine": _name(spd.SPDAffineMetric, "the affine-invariant geodesic distance"),
        "spd-log-euclidean": _name(spd.SPDLogEuclideanMetric, "the log-Euclidean distance"),
        "spd-bures-wasserstein": _name(
            spd.SPDBuresWassersteinMetric, "the Bures–Wasserstein distance"
        ),
    },
    checks={
        SPDMatrices: lambda space, points: check_spd(real(space, points)),
        hpd.HPDMatrices: lambda space, points: check_spd(points.astype(complex)),
    },
    metrics={
        spd.SPDAffineMetric: lambda _, it: replace(
            it, blocks=affine_invariant, screens=True, maps=AFFINE_MAPS
        ),
        spd.SPDBuresWassersteinMetric: lambda _, it: replace(
            it, blocks=bures_wasserstein, maps=BURES_MAPS
        ),
        spd.SPDEuclideanMetric: frobenius,
        spd.SPDLogEuclideanMetric: pulled_back,
        spd.SPDPowerMetric: pulled_back,
        hpd.HPDEuclideanMetric: frobenius,
        hpd.HPDLogEuclideanMetric: pulled_back,
        CholeskyMetric: lambda _, it: replace(it, coordinates=_log_cholesky),
        PSDBuresWassersteinMetric: _low_rank,
    },
    caveats={"SPDMatrices": _any_metric, "SPDPowerMetric": _power}
    | inherited_fault(
        "PSDBuresWassersteinMetric", "ignores reflections, and so can be up to 3 times too large"
    ),
)
