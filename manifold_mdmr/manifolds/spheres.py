"""Arcs of great circles."""

from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

import numpy as np
from geomstats.geometry.euclidean import CanonicalEuclideanMetric
from geomstats.geometry.functions import HilbertSphereMetric
from geomstats.geometry.hypersphere import Hypersphere, HypersphereMetric
from scipy.spatial.distance import cdist

from .._types import Floats, Points, Shape
from ..geometry.blocks import Blocks
from ..geometry.defaults import calls_geomstats, inherited_fault, is_plain
from ..geometry.errors import Labels, refuse
from ..geometry.points import LAST_AXIS, ROUNDING, real
from ..geometry.record import Family, Geometry, Maps, Name


def to_unit_length(vectors: Floats) -> Floats:
    """Normalise rows, leaving alone those of length 1, to whose angles that would only add noise."""
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(np.abs(norms - 1) < 1e-15, 1, norms)


def arcs(vectors: Floats) -> Blocks:
    """Compute 2 atan(‖x − y‖ / ‖x + y‖), which unlike arccos is accurate near 0 and near π."""
    units = to_unit_length(vectors)
    return Blocks(
        lambda i, j: 2 * np.arctan2(cdist(units[i], units[j]), cdist(units[i], -units[j]))
    )


def _check(space: Hypersphere, points: Points) -> Floats:
    points = real(space, points)
    if space.intrinsic:
        return points
    norms = np.linalg.norm(points, axis=1)
    off = np.abs(norms - 1) > ROUNDING
    if off.any() and np.allclose(np.linalg.norm(points, axis=0), 1, atol=ROUNDING):
        raise ValueError(f"The columns are unit vectors, but the rows are not. {LAST_AXIS}")
    refuse(
        off,
        "has length {:.6g}, but a point of a sphere is a unit vector. If only directions matter, "
        "divide each vector by its length. Angles, such as latitude and longitude, must first be turned "
        "into vectors.",
        norms,
    )
    return to_unit_length(points)


def _as_quaternions(units: Points, labels: Labels) -> list[str]:
    """Find 4-vectors that gather at both ends of one axis."""
    if units.shape[1:] != (4,) or len(units) < 8:
        return []
    shares, axes = np.linalg.eigh(units.real.T @ units.real / len(units))
    if shares[-1] < 0.75 or not np.ptp(np.sign(along := units.real @ axes[:, -1])):
        return []
    if min(along.max(), -along.min()) < 0.8:
        return []
    return [
        "These 4-vectors gather at two opposite poles. If they are quaternions, q and -q are one rotation, "
        "which a sphere puts as far apart as can be. Convert them with SciPy's Rotation.from_quat(q)"
        ".as_matrix(), and use SpecialOrthogonal(3)."
    ]


def _round(metric: HypersphereMetric, geometry: Geometry) -> Geometry:
    space = metric._space
    if not space.intrinsic:
        plain = is_plain(space.embedding_space.metric, CanonicalEuclideanMetric)
        return replace(geometry, blocks=lambda points, _: arcs(points)) if plain else geometry
    if space.dim > 2:
        raise ValueError(
            "geomstats defines intrinsic coordinates for the circle and the 2-sphere alone. "
            f"Pass unit vectors and Hypersphere({space.dim})."
        )
    return replace(
        geometry, blocks=lambda angles, _: arcs(space.intrinsic_to_extrinsic_coords(angles))
    )


def _hilbert(metric: HilbertSphereMetric, geometry: Geometry) -> Geometry:
    """Give the angle under the metric's own inner product, which geomstats' `dist` is not."""
    steps = np.diff(metric._space._sinf.domain)
    trapezoid = (np.append(steps, 0) + np.append(0, steps)) / 2
    return replace(geometry, blocks=lambda points, _: arcs(points * np.sqrt(trapezoid)))


def _if_intrinsic(metric: HypersphereMetric, geometry: Geometry) -> Geometry:
    """Keep geomstats from taking the angles for a vector."""

    def wrong(what: str) -> Callable[..., NoReturn]:
        def fail(*_: object) -> NoReturn:
            raise ValueError(
                f"geomstats has no right {what} in a sphere's intrinsic coordinates. Convert the points "
                "with intrinsic_to_extrinsic_coords, and pass a sphere that is not intrinsic."
            )

        return fail

    if not getattr(metric._space, "intrinsic", False):
        return geometry
    dist = wrong("distance") if calls_geomstats(geometry) else geometry.dist
    return replace(geometry, dist=dist, maps=Maps(wrong("exp"), wrong("log"), wrong("norm")))


def _sphere(shape: Shape) -> Hypersphere:
    if len(shape) != 2 or shape[1] < 2:
        raise ValueError(
            f"'sphere' takes unit vectors, one a row, but the points have shape {shape}. "
            "For angles, pass Hypersphere(1, intrinsic=True)."
        )
    return Hypersphere(shape[1] - 1)


FAMILY = Family(
    names={"sphere": Name(_sphere, "unit vectors", "the great-circle distance")},
    checks={Hypersphere: _check},
    metrics={HypersphereMetric: _round, HilbertSphereMetric: _hilbert},
    caveats={
        "HypersphereMetric": _if_intrinsic,
        "Hypersphere": lambda _, geometry: geometry.with_review(_as_quaternions),
    }
    | inherited_fault(
        "HilbertSphereMetric", "is not the arc length, and breaks the triangle inequality"
    ),
)
