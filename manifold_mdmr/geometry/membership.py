"""Do the points lie on the space?

geomstats' `dist` checks nothing, and its `belongs` rejects float32 data yet accepts singular
matrices. So the common spaces have a check of their own, and the rest get a tolerant `belongs`.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from geomstats.geometry.euclidean import Euclidean
from geomstats.geometry.full_rank_correlation_matrices import FullRankCorrelationMatrices
from geomstats.geometry.hermitian import Hermitian
from geomstats.geometry.hpd_matrices import HPDMatrices
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.matrices import Matrices
from geomstats.geometry.nfold_manifold import NFoldManifold
from geomstats.geometry.poincare_ball import PoincareBall
from geomstats.geometry.poincare_half_space import PoincareHalfSpace
from geomstats.geometry.pre_shape import PreShapeSpace
from geomstats.geometry.product_manifold import ProductManifold
from geomstats.geometry.siegel import Siegel
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.symmetric_matrices import SymmetricMatrices
from numpy.typing import NDArray

from .culprits import refuse
from .points import LAST_AXIS, as_array, as_points, check_finite, fit_shape, to_unit_length
from .spd.checks import check_spd, check_symmetric, normalise

#: How far off its space a point may be. Saving four decimals stays well inside this.
ROUNDING = 1e-3

_Points = NDArray[Any]


def check_points(space: Any, points: Any) -> _Points | list[Any]:
    """Refuse points that are off the space, and take away any error that is only rounding."""
    if not hasattr(space, "shape"):
        points = as_points(points, ragged=True)
        if isinstance(points, np.ndarray):
            check_finite(points)
        return points
    points = fit_shape(as_array(points), tuple(space.shape), type(space).__name__)
    check_finite(points)
    return _on(space, points)


def _on(space: Any, points: _Points) -> _Points:
    # A subclass that has its own `belongs` describes another set than its parent does.
    for kind in type(space).__mro__:
        if kind in _CHECKS:
            return _CHECKS[kind](space, points)
        if "belongs" in vars(kind):
            break
    if isinstance(space, SPDMatrices):
        points = _spd(space, points)
    return _by_belongs(space, points)


def _real(space: Any, points: _Points) -> _Points:
    if np.iscomplexobj(points):
        refuse(
            points.imag.reshape(len(points), -1).any(axis=1),
            f"is complex, but {type(space).__name__} is a real space. Use a complex one, such as "
            "HPDMatrices or Hermitian.",
        )
    return points.real


def _spd(space: Any, points: _Points) -> _Points:
    return check_spd(_real(space, points))


def _correlations(space: Any, points: _Points) -> _Points:
    points = _spd(space, points)
    refuse(
        np.abs(np.diagonal(points, axis1=1, axis2=2) - 1).max(axis=1) > ROUNDING,
        "is not a correlation matrix: its diagonal is not 1. Divide each covariance by the two "
        "standard deviations, or use an SPD geometry.",
    )
    return normalise(points)


def _sphere(space: Any, points: _Points) -> _Points:
    points = _real(space, points)
    if space.intrinsic:
        return points
    norms = np.linalg.norm(points, axis=1)
    off = np.abs(norms - 1) > ROUNDING
    if off.any() and np.allclose(np.linalg.norm(points, axis=0), 1, atol=ROUNDING):
        raise ValueError(f"The columns are unit vectors, but the rows are not. {LAST_AXIS}")
    refuse(
        off,
        "has length {:.6g}, but a point of a sphere is a unit vector. If only directions matter, "
        "divide each vector by its length.",
        norms,
    )
    return to_unit_length(points)


def _shapes(space: Any, points: _Points) -> _Points:
    """Centre and scale: position and size are no part of a shape."""
    points = _real(space, points)
    centred = points - points.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=(1, 2))
    refuse(
        sizes <= 1e-13 * np.abs(points).max(axis=(1, 2)),
        "has all its landmarks in one place, so it has no shape. Leave it out.",
    )
    return centred / sizes[:, None, None]


def _hyperboloid(space: Any, points: _Points) -> _Points:
    points = _real(space, points)
    height = np.sqrt(1 + np.sum(points[:, 1:] ** 2, axis=1))
    refuse(
        np.abs(points[:, 0] / height - 1) > ROUNDING,
        "is not on the hyperboloid: its first coordinate is {:.6g}, where the others call for "
        "{:.6g}. Check the model of hyperbolic space.",
        points[:, 0],
        height,
    )
    return np.column_stack([height, points[:, 1:]])


def _inside_unit_ball(norms: Any) -> None:
    fault = "has norm {:.6g}, but this space holds only norms below 1. Check the coordinates."
    refuse(norms >= 1, fault, norms)


def _ball(space: Any, points: _Points) -> _Points:
    _inside_unit_ball(np.linalg.norm(points, axis=1))
    return _real(space, points)


def _siegel(space: Any, points: _Points) -> _Points:
    _inside_unit_ball(np.linalg.norm(points, ord=2, axis=(1, 2)))
    return points.astype(complex)


def _half_space(space: Any, points: _Points) -> _Points:
    points = _real(space, points)
    fault = "has {:.6g} as its last coordinate, which must be positive in this space."
    refuse(points[:, -1] <= 0, fault, points[:, -1])
    return points


def _product(space: Any, points: _Points) -> _Points:
    parts = zip(space.factors, space.project_from_product(points), strict=True)
    return space.embed_to_product([_on(factor, part) for factor, part in parts])


def _copies(space: Any, points: _Points) -> _Points:
    parts = [_on(space.base_manifold, points[:, k]) for k in range(points.shape[1])]
    return np.stack(parts, axis=1)


def _belongs(space: Any, point: _Points, **tolerance: float) -> bool | None:
    """Ask the space about one point. None means that it cannot tell."""
    try:
        with np.errstate(all="ignore"):
            return bool(np.all(space.belongs(point.copy(), **tolerance)))
    except np.linalg.LinAlgError:
        return False
    except (NotImplementedError, TypeError, AttributeError, ValueError):
        return None


def _by_belongs(space: Any, points: _Points) -> _Points:
    points = points.copy()
    off = np.zeros(len(points), dtype=bool)
    for k, point in enumerate(points):
        if _belongs(space, point) is not False:
            continue
        # Both tolerances are needed, since an open set's `belongs` gets stricter as atol grows.
        off[k] = not _belongs(space, point, atol=ROUNDING)
        # geomstats' iterative logarithms stall on points that are off by mere rounding.
        with contextlib.suppress(NotImplementedError, AttributeError, ValueError):
            nearest = space.projection(point.copy())
            if not off[k] and np.abs(nearest - point).max() <= ROUNDING * np.abs(point).max():
                points[k] = nearest
    refuse(
        off,
        f"does not belong to {type(space).__name__}, even allowing for rounding (atol={ROUNDING}). "
        "Check the coordinates against the space's conventions.",
    )
    return points


_CHECKS: dict[type, Callable[[Any, _Points], _Points]] = {
    Euclidean: _real,
    Matrices: _real,
    Hermitian: lambda space, points: points,
    SymmetricMatrices: lambda space, points: check_symmetric(_real(space, points)),
    SPDMatrices: _spd,
    HPDMatrices: lambda space, points: check_spd(points.astype(complex)),
    FullRankCorrelationMatrices: _correlations,
    Hypersphere: _sphere,
    PreShapeSpace: _shapes,
    Hyperboloid: _hyperboloid,
    PoincareBall: _ball,
    PoincareHalfSpace: _half_space,
    Siegel: _siegel,
    ProductManifold: _product,
    NFoldManifold: _copies,
}
