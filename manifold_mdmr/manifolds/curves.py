"""Curves, by their square-root velocities."""

from dataclasses import replace

import numpy as np
from geomstats.geometry.discrete_curves import (
    DiscreteCurvesStartingAtOrigin,
    L2CurvesMetric,
    SRVMetric,
    SRVTransform,
)
from geomstats.geometry.euclidean import CanonicalEuclideanMetric
from geomstats.geometry.quotient_metric import QuotientMetric

from .._types import Floats, Points
from ..geometry.defaults import calls_geomstats, is_plain
from ..geometry.record import Family, Geometry
from .composite import through
from .euclidean import FLAT


def root_velocities(curves: Floats) -> Floats:
    """Give each step from the origin on, over the root of its length. A step of length 0 stays 0."""
    steps = np.diff(curves, axis=1, prepend=0)
    lengths = np.linalg.norm(steps, axis=2, keepdims=True)
    return steps / np.sqrt(np.where(lengths > 0, lengths, 1))


def integrated(roots: Floats) -> Floats:
    """Undo `root_velocities`."""
    return np.cumsum(roots * np.linalg.norm(roots, axis=2, keepdims=True), axis=1)


def _square_root_velocity(metric: SRVMetric, geometry: Geometry) -> Geometry:
    """Do as geomstats does, which however gives NaN where a curve repeats a point."""
    plain = (
        is_plain(metric.diffeo, SRVTransform)
        and is_plain(metric.image_space.metric, L2CurvesMetric)
        and is_plain(metric._space.ambient_manifold.metric, CanonicalEuclideanMetric)
    )
    return through(geometry, FLAT, root_velocities, integrated) if plain else geometry


def _from_the_origin(space: DiscreteCurvesStartingAtOrigin, geometry: Geometry) -> Geometry:
    def check(points: Points) -> Points:
        if points.shape[1:] == (space.k_sampling_points, space.shape[1]):
            raise ValueError(
                "This space takes each curve moved to start at the origin, and without that first point. "
                "These curves are whole: pass space.projection(curves)."
            )
        return geometry.check(points)

    return replace(geometry, check=check)


def _if_reparametrized(metric: QuotientMetric, geometry: Geometry) -> Geometry:
    action = repr(getattr(getattr(metric, "_total_space", None), "group_action", ""))
    if "reparam" not in action.lower() or not calls_geomstats(geometry):
        return geometry
    return geometry.with_caveat(
        "Distances between curves modulo reparametrization are approximate, and can differ by "
        "several percent between the two directions."
    )


FAMILY = Family(
    metrics={SRVMetric: _square_root_velocity},
    caveats={
        "QuotientMetric": _if_reparametrized,
        "DiscreteCurvesStartingAtOrigin": _from_the_origin,
    },
)
